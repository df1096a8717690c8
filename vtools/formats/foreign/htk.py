"""Reads and writes HTK's parameter files: a 12-byte header, then big-endian frames."""

from __future__ import annotations

import struct

import numpy as np

from vtools.core.errors import BadRecording
from vtools.core.units import Frames
from vtools.formats.foreign.label_files import HTK_TICKS

_HEADER = struct.Struct(">iihH")  # nSamples, sampPeriod (100 ns), sampSize (bytes), parmKind
_KIND, _COMPRESSED, _CHECKSUM = 0o77, 0o2000, 0o10000
_FEATURE_KINDS = {1, 2, 3, 4, 6, 7, 8, 9, 11}  # not waveforms, integer reflections or codebooks
_USER = 9
MAX_COLUMNS = 8191


def is_htk(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    frames, period, width, kind = _HEADER.unpack_from(head)
    sizes_fit = 0 < frames < 1 << 28 and 0 < period <= HTK_TICKS and width > 0
    value_size = 2 if kind & _COMPRESSED else 4
    return sizes_fit and kind & _KIND in _FEATURE_KINDS and width % value_size == 0


def parse_htk(content: bytes, name: str) -> tuple[Frames, float]:
    """Return the frames, of shape (frames, features), and the number of frames per second."""
    if not is_htk(content):
        raise BadRecording(f"{name} is not an HTK file of features")
    frames, period, width, kind = _HEADER.unpack_from(content)
    body = memoryview(content)[_HEADER.size : -2 if kind & _CHECKSUM else None]
    if len(body) != frames * width or (kind & _COMPRESSED and frames <= 4):
        raise BadRecording(
            f"{name} claims {frames * width:,} bytes of frames, but has {len(body):,}"
        )
    if not kind & _COMPRESSED:
        return np.frombuffer(body, ">f4").reshape(frames, -1), HTK_TICKS / period
    scale, bias = np.frombuffer(body[: 4 * width], ">f4").reshape(2, -1)
    with np.errstate(all="ignore"):
        values = (np.frombuffer(body[4 * width :], ">i2").reshape(frames - 4, -1) + bias) / scale
    return values, HTK_TICKS / period


def is_htk_analysis(content: bytes) -> bool:
    """Whether the parameter kind is one that HTK computes, such as MFCC, and not USER."""
    return bool(_HEADER.unpack_from(content)[3] & _KIND != _USER)


def htk_bytes(frames: Frames, rate: float) -> bytes:
    header = _HEADER.pack(len(frames), round(HTK_TICKS / rate), 4 * frames.shape[1], _USER)
    return header + frames.astype(">f4").tobytes()
