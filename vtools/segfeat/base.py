"""The base class of poolings, and helpers that read a recording's frames by time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from vtools.core.lazy import np
from vtools.core.records import Recording, Token
from vtools.core.settings import Settings, setting
from vtools.core.units import Array, Frames, Seconds

_ROUNDING = 1e-6  # of a frame: a bound of 0.29 s must not miss the frame at 0.29 s


@dataclass(frozen=True)
class Pooling(Settings):
    """Turns a token's frames into a fixed number of parts, such as the mean of each third.

    Each part is a weighted sum of frames, with the same weights for every column. Pooling is thus
    linear, which is why PCA can be applied after it.
    """

    duration: bool = setting(False, "add the logarithm of the token's duration")

    needs_spans: ClassVar[bool] = False  # whether `pool` needs the broad-class segmentation

    def part_names(self) -> list[str]:
        raise NotImplementedError

    def pool(self, recording: Recording, token: Token) -> Frames:
        """The token's pooled frames, parts x columns."""
        raise NotImplementedError

    def select_columns(self, columns: Sequence[str]) -> list[int]:
        """Which of one front end's columns go into the vector."""
        return list(range(len(columns)))

    def measure_names(self) -> list[str]:
        return ["log-duration"] if self.duration else []

    def measures(self, recording: Recording, token: Token) -> list[float]:
        """Extra features, such as log duration, that are appended after the parts."""
        return [math.log(max(token.end - token.start, 0.001))] if self.duration else []


def frames_between(recording: Recording, start: Seconds, end: Seconds) -> Frames:
    """The frames centred from `start` up to `end`; if there is none, the one nearest the middle."""
    first, stop = (
        max(0, math.ceil((time - recording.t0) * recording.rate - _ROUNDING))
        for time in (start, end)
    )
    inside = recording.data[first:stop]
    return inside if len(inside) else nearest_frame(recording, (start + end) / 2)


def nearest_frame(recording: Recording, time: Seconds) -> Frames:
    index = min(max(round((time - recording.t0) * recording.rate), 0), len(recording.data) - 1)
    return recording.data[index : index + 1]


def part_means(recording: Recording, start: Seconds, end: Seconds, parts: int) -> Frames:
    """Parts x columns: the mean frame of each equal part of the time from `start` to `end`."""
    step = (end - start) / parts
    pieces = (
        frames_between(recording, start + i * step, start + (i + 1) * step) for i in range(parts)
    )
    return np.array([piece.sum(axis=0, dtype=np.float64) / len(piece) for piece in pieces])


def interpolate_frames(recording: Recording, times: Array) -> Frames:
    """Times x columns, by linear interpolation. Beyond either end, the edge frame is repeated."""
    last = len(recording.data) - 1
    position = np.clip((times - recording.t0) * recording.rate, 0, last)
    before = position.astype(int)
    fraction = (position - before)[:, None]
    after = np.minimum(before + 1, last)
    return np.asarray(recording.data[before] * (1 - fraction) + recording.data[after] * fraction)
