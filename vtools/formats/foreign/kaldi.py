"""Reads and writes Kaldi's archives (ark) of matrices and vectors: binary, compressed or text.

Only numbers are read. Other Python readers of this format also unpickle objects and run commands.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Iterator

import numpy as np

from vtools.core import limits
from vtools.core.errors import BadRecording, VtoolsError
from vtools.core.units import Array
from vtools.formats.files.source import ByteStream, open_input
from vtools.formats.files.text import nfc

_START = re.compile(rb"\s*[^\s\x00]{1,1000} (\x00B|\s*\[[\s\d.+-])")
_LONGEST_KEY = 1000


def is_ark(head: bytes) -> bool:
    return bool(_START.match(head))


def read_ark(source: ByteStream) -> Iterator[tuple[str, Array]]:
    while key := _read_token(source):
        yield nfc(key), read_array(source, f"{source.name}: {key}")


def read_array(source: ByteStream, place: str) -> Array:
    """Read the matrix or vector at the stream's position. `place` names it in errors."""
    if source.peek(2) != b"\0B":
        return _read_text(source, place)
    source.read(2)
    kind = _read_token(source)
    if kind in ("FM", "DM", "FV", "DV"):
        layout = "<" + "xi" * (2 if kind[1] == "M" else 1)
        sizes = _read_binary(source, "u1", (struct.calcsize(layout),), place)
        shape = struct.unpack(layout, sizes.tobytes())
        return _read_binary(source, "<f4" if kind[0] == "F" else "<f8", shape, place)
    if kind not in ("CM", "CM2", "CM3"):
        raise VtoolsError(f"{place}: not a matrix or vector of numbers")
    header = _read_binary(source, "u1", (16,), place).tobytes()
    low, span, rows, columns = struct.unpack("<ffii", header)
    with np.errstate(all="ignore"):
        if kind != "CM":
            code, steps = ("<u2", 65535) if kind == "CM2" else ("u1", 255)
            quantised = _read_binary(source, code, (rows, columns), place)
            return np.asarray(low + span / steps * quantised)
        # A byte is decoded by interpolating between its column's 0, 25, 75 and 100th percentiles.
        percentiles = low + span / 65535 * _read_binary(source, "<u2", (columns, 4), place)
        packed = zip(_read_binary(source, "u1", (columns, rows), place), percentiles, strict=True)
        return np.array([np.interp(codes, (0, 64, 192, 255), marks) for codes, marks in packed]).T


def wav_in_ark(location: str) -> bytes:
    """Return the bytes of the WAV file at FILE:OFFSET."""
    path, _, offset = location.rpartition(":")
    try:
        with open_input(path) as ark:
            ark.file.seek(int(offset))
            if not (head := ark.peek(8)).startswith(b"RIFF"):
                raise VtoolsError(f"{location}: no WAV file begins here")
            return b"".join(ark.pieces(8 + int.from_bytes(head[4:], "little")))
    except (VtoolsError, OSError) as error:
        raise BadRecording(str(error)) from error


def array_bytes(values: Array) -> bytes:
    """Encode a matrix or vector in Kaldi's binary float32 form."""
    sizes = b"".join(struct.pack("<bi", 4, size) for size in values.shape)
    return (b"\0BFM " if values.ndim == 2 else b"\0BFV ") + sizes + values.astype("<f4").tobytes()


def _read_token(source: ByteStream) -> str:
    while source.peek(1).isspace():
        source.read(1)
    head = source.peek(_LONGEST_KEY)
    word = re.match(rb"\S*", head)[0]  # type: ignore[index]
    if head and len(word) == len(head):
        raise VtoolsError(f"{source.name}: cut short, or not a Kaldi archive")
    source.read(len(word) + 1)
    return word.decode(errors="replace")


def _read_binary(source: ByteStream, dtype: str, shape: tuple[int, ...], place: str) -> Array:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if min(shape) < 0 or size > limits.BATCH_BYTES or max(shape) > limits.RECORDING_SAMPLES:
        raise VtoolsError(f"{place}: claims the shape {shape}, which is over the limit")
    content = b"".join(source.pieces(size))
    if len(content) < size:
        raise VtoolsError(f"{place}: cut short")
    return np.frombuffer(content, dtype).reshape(shape)


def _read_text(source: ByteStream, place: str) -> Array:
    content = bytearray()
    while (piece := source.peek(1 << 16)) and not content.endswith(b"]"):
        content += source.read(piece.find(b"]") + 1 or len(piece))
    opening, _, body = content.partition(b"[")
    try:
        if opening.strip() or not body.endswith(b"]"):
            raise ValueError
        lines = bytes(body[:-1]).splitlines()
        values = np.array([line.split() for line in lines if line.strip()], float)
    except ValueError:
        raise VtoolsError(f"{place}: expected rows of numbers, of one length, within [ ]") from None
    return values if b"\n" in body or not values.size else values[0]
