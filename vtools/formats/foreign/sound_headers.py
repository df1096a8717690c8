"""Headers that libsndfile would misread or does not know, and the files that it gets instead."""

from __future__ import annotations

import io
import os
import re
import struct
from typing import IO, Any, NamedTuple

from vtools.core.messages import warn_aggregated

UNKNOWN_LENGTH = 0x7F000000  # programs that write to a pipe claim this much or more
_MOST_CHUNKS = 1000
_PADDING = 4096  # bytes of zeros that may round a file up to a disk's block
_MP3_SEARCH = 8192  # bytes; a cut may leave most of a frame before the first whole one
_MP3_SYNC = re.compile(rb"(?=\xff[\xe2\xe3\xf2\xf3\xfa\xfb]..)", re.S)
_MPEG1_KBITS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG2_KBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)


class Spliced(io.RawIOBase):
    """`head`, and then a file from `offset` on."""

    def __init__(self, head: bytes, file: IO[bytes], offset: int) -> None:
        self._head, self._file, self._offset, self._at = head, file, offset, 0
        self._size = len(head) + file.seek(0, os.SEEK_END) - offset

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, self._size)[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        piece = self._head[self._at : self._at + len(buffer)]
        if self._at < self._size:
            self._file.seek(self._offset + max(0, self._at - len(self._head)))
            piece += self._file.read(len(buffer) - len(piece))
        buffer[: len(piece)] = piece
        self._at += len(piece)
        return len(piece)


def _bytes_at(file: IO[bytes], offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)


def finished_wav(file: IO[bytes], size: int, name: str) -> Spliced | None:
    """For a WAV whose samples go on past the size in its header, one that reads to the end."""
    at = 12
    for _ in range(_MOST_CHUNKS):
        if len(chunk := _bytes_at(file, at, 8)) < 8:
            return None
        kind, claimed = struct.unpack("<4sI", chunk)
        at += 8
        if kind == b"data":
            break
        at += claimed + claimed % 2
    else:
        return None
    rest = size - at - claimed
    if rest < 8 or claimed >= UNKNOWN_LENGTH:
        return None
    tail = _bytes_at(file, at + claimed, _PADDING)
    if claimed and rest < _PADDING and not any(tail):
        return None
    if any(_is_metadata(tail[pad:], rest) for pad in {0, claimed % 2}):
        return None
    warn_aggregated(
        "a WAV's header was never finished, so its samples are read to the file's end", name
    )
    unknown = b"\xff" * 4
    return Spliced(b"RIFF" + unknown + _bytes_at(file, 8, at - 12) + unknown, file, at)


def _is_metadata(tail: bytes, room: int) -> bool:
    is_chunk = re.match(rb"[\w ]{4}", tail) and int.from_bytes(tail[4:8], "little") <= room
    return bool(is_chunk) or tail.startswith((b"ID3", b"TAG", b"APETAGEX", b"LIST"))


def after_id3(head: bytes) -> int:
    """Where the sound begins, after any tag."""
    if not head.startswith(b"ID3") or len(head) < 10:
        return 0
    size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[9:5:-1]))
    return size + (20 if head[5] & 0x10 else 10)


class _Mp3Frame(NamedTuple):
    size: int  # bytes
    samples: int


def _mp3_frame(header: bytes) -> _Mp3Frame | None:
    if not _MP3_SYNC.match(header):
        return None
    version, speed, rate = header[1] >> 3 & 3, header[2] >> 4, header[2] >> 2 & 3
    if speed in (0, 15) or rate == 3:
        return None
    hertz = (44100, 48000, 32000)[rate] // {3: 1, 2: 2, 0: 4}[version]
    samples, kbits = (1152, _MPEG1_KBITS) if version == 3 else (576, _MPEG2_KBITS)
    return _Mp3Frame(125 * samples * kbits[speed - 1] // hertz + (header[2] >> 1 & 1), samples)


def whole_mp3(file: IO[bytes], head: bytes, name: str) -> tuple[Spliced, int] | None:
    """For an MP3 with no true count of its frames: what to decode, and how many samples to drop.

    libsndfile would guess the length from the first frame's size, and stop there. After a silent
    frame of the smallest size, its guess is never too short.
    """
    start = after_id3(head)
    search = _bytes_at(file, start, 2 * _MP3_SEARCH)
    may_be_cut = bool(start) or name.lower().endswith(".mp3")
    for sync in _MP3_SYNC.finditer(search, 0, _MP3_SEARCH if may_be_cut else 4):
        at = sync.start()
        frame = _mp3_frame(search[at : at + 4])
        if frame and _mp3_frame(search[at + frame.size : at + frame.size + 4]):
            break
    else:
        return None
    first = search[at : at + frame.size]
    if counts := re.search(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})", first[:64], re.S):
        beyond = _bytes_at(file, start + at + int.from_bytes(counts[1]), 132)
        beyond = beyond[128:] if beyond.startswith(b"TAG") else beyond
        if not (beyond.startswith(b"ID3") or _mp3_frame(beyond[:4])):
            return None
        warn_aggregated(
            "an MP3 goes on past the length in its header, and is read to its end", name
        )
        at += frame.size
    elif re.search(rb"(Xing|Info)\0\0\0", first[:64]):
        return None
    smallest = bytes([0xFF, first[1] | 1, first[2] & 0x0C | 0x10, first[3]])
    silent = _mp3_frame(smallest) or frame
    return Spliced(smallest.ljust(silent.size, b"\0"), file, start + at), silent.samples


def adc_samples(file: IO[bytes], head: bytes, size: int) -> tuple[Spliced, str] | None:
    """The samples of an .adc file of CMU or OGI, and their parameters as --raw spells them."""
    for order, ending in ((">", "be"), ("<", "le")) if len(head) >= 16 else ():
        shorts, _version, channels, period, samples = struct.unpack_from(f"{order}hhhHi", head)
        fits = size - 2 * shorts in (2 * samples, 2 * samples * channels)
        if fits and 6 <= shorts <= 512 and channels in (1, 2) and 40 <= period <= 1000:
            rate = round(4e6 / period)  # it counts quarters of a microsecond
            ending = "le" if shorts >= 8 and any(head[12:16]) else ending
            return Spliced(b"", file, 2 * shorts), f"{rate},s16{ending},{channels}"
    return None
