"""The sound of phones' recordings and of videos, through PyAV."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import chain
from typing import IO, Any

import numpy as np

from vtools.core.errors import BadRecording, reason
from vtools.core.messages import warn_aggregated
from vtools.core.units import Array
from vtools.formats.foreign.sound_stream import SoundStream

EXTENSIONS = ("m4a", "aac", "amr", "wma", "mka", "3gp", "mp4", "m4v", "mov", "webm", "mkv", "avi")
HOW_TO_INSTALL = "in a checkout of vtools, run pip install '.[video]'"
# FFmpeg is told the format. Left to guess, it would also follow playlists to other files and hosts.
_SIGNS = {
    "mov": rb"\0...(ftyp|moov|wide)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF....AVI ",
    "asf": rb"\x30\x26\xb2\x75",
    "amr": rb"#!AMR",
}
_CONTAINER = re.compile(
    b"|".join(b"(?P<%b>%b)" % (name.encode(), sign) for name, sign in _SIGNS.items()), re.S
)
_ADTS = re.compile(rb"\xff[\xf0\xf1\xf8\xf9]")
_IN_STEP = 0.03  # seconds
_SLACK = 0.15  # seconds of an encoder's delay and padding, which some headers count


def is_installed() -> bool:
    return find_spec("av") is not None


def container_of(head: bytes) -> str | None:
    match = _CONTAINER.match(head)
    return match.lastgroup if match else None


def is_bare_aac(head: bytes) -> bool:
    return bool(_ADTS.match(head))


@contextmanager
def opened(file: IO[bytes], container: str, name: str) -> Iterator[SoundStream]:
    try:
        import av
    except ImportError:
        raise BadRecording(f"{name} cannot be read without PyAV: {HOW_TO_INSTALL}") from None
    file.seek(0)
    # Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told to ignore them.
    is_old = int(av.__version__.partition(".")[0]) < 19
    options: dict[str, Any] = {"metadata_errors": "ignore"} if is_old else {}
    try:
        with av.open(file, "r", format=container, **options) as media:
            if not media.streams.audio:
                raise BadRecording(f"{name} has no sound track")
            if len(media.streams.audio) > 1:
                warn_aggregated("only the first of a file's sound tracks is read", name)
            track = media.streams.audio[0]
            frames = media.decode(track)
            if (first := next(frames, None)) is None:
                raise BadRecording(f"{name} holds no samples")
            rate, pictures = first.sample_rate, media.streams.video
            begins = (
                float((pictures[0].start_time or 0) * pictures[0].time_base) if pictures else None
            )
            if begins is not None and abs((first.time or 0) - begins) > _IN_STEP:
                warn_aggregated(
                    "a video's sound does not start with its picture; times count from the sound",
                    f"{name} ({(first.time or 0) - begins:+.3f} s)",
                )
            is_counted = container == "mov" and track.duration
            yield SoundStream(
                rate,
                len(first.layout.channels),
                _blocks(av, first, chain([first], frames), name),
                round(track.duration * track.time_base * rate) if is_counted else None,
                round(_SLACK * rate),
                loose_start=container == "aac",
            )
    except av.FFmpegError as error:
        raise BadRecording(f"{name} is damaged or cut short: {reason(error)}") from error


def _blocks(av: Any, first: Any, frames: Iterator[Any], name: str) -> Iterator[Array]:
    to_floats = av.AudioResampler("flt")
    form, done = (first.sample_rate, first.layout.name, first.format.name), 0
    for frame in frames:
        reached = done / first.sample_rate
        if (frame.sample_rate, frame.layout.name, frame.format.name) != form:
            raise BadRecording(f"{name} changes its rate or channels at {reached:.3f} s")
        if frame.time is not None and abs(frame.time - (first.time or 0) - reached) > _SLACK:
            warn_aggregated(
                "a file's sound has gaps, which are closed, so later times may be out", name
            )
        done += frame.samples
        for block in to_floats.resample(frame):
            yield np.asarray(block.to_ndarray()).reshape(block.samples, -1)
