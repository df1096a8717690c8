"""Pitch by autocorrelation, with a path through each frame's candidates (Boersma, 1993)."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from vtools.core.errors import UsageError
from vtools.core.lazy import fft, np
from vtools.core.sampling import RATE, to_samples
from vtools.core.settings import setting
from vtools.core.spectrum import frame_blocks, frames_at
from vtools.core.units import Array, Frames, Hertz, Samples, Seconds
from vtools.frontends.base import FrontEnd

_CANDIDATES = 5
_OCTAVE_COST = 0.02  # favours the shortest of a period's multiples
_JUMP_COST = 0.35  # for an octave in 10 ms
VOICED = 0.5
_SILENT = 0.03  # of the loudest frame's amplitude
_ROWS_AT_ONCE = 16
_BAND: Hertz = 1500.0  # periodicity is clearest in the low harmonics


@dataclass(frozen=True)
class Pitch(FrontEnd):
    """The natural logarithm of F0 in Hz, carried through unvoiced frames, and voicing from 0 to 1."""

    floor: Hertz = setting(60.0, "lowest pitch", unit="Hz", at_least=20)
    ceiling: Hertz = setting(500.0, "highest pitch", unit="Hz", at_most=1500)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ceiling < 1.5 * self.floor:
            raise UsageError("ceiling must be at least 1.5 times floor")

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        found = [self._candidates(block) for block in frame_blocks(samples, self._length, hop)]
        lags, heights, levels = map(np.concatenate, zip(*found, strict=True))
        return self._tracked(lags, heights, levels, hop)

    def typical(self, samples: Samples, centres: Array) -> Iterator[Hertz]:
        """For each row of evenly spaced sample numbers, the median F0 of the voiced ones, or NaN."""
        for first in range(0, len(centres), _ROWS_AT_ONCE):
            rows = centres[first : first + _ROWS_AT_ONCE]
            found = self._candidates(frames_at(samples, rows.ravel(), self._length))
            lags, heights, levels = (x.reshape(*rows.shape, *x.shape[1:]) for x in found)
            for row, own in enumerate(rows):
                hop = max(int(own[1] - own[0]), 1) / RATE
                track, voicing = self._tracked(lags[row], heights[row], levels[row], hop).T
                voiced = track[voicing > VOICED].tolist()
                yield math.exp(statistics.median(voiced)) if voiced else math.nan

    def _tracked(self, lags: Array, heights: Array, levels: Array, hop: Seconds) -> Frames:
        loud = np.clip(levels / (_SILENT * levels.max() + 1e-30) - 0.5, 0, 1)
        voicing = heights.max(axis=1).clip(0, 1) * loud
        voiced = np.flatnonzero(voicing > VOICED)
        track = np.full(len(lags), math.log(self.floor * self.ceiling) / 2)
        if len(voiced):
            octaves = np.log2(RATE / lags[voiced])
            merits = heights[voiced] + _OCTAVE_COST * octaves
            path = _best_path(octaves, merits, _JUMP_COST * 0.01 / (hop * np.diff(voiced)))
            track = np.interp(np.arange(len(lags)), voiced, path * math.log(2))
        return np.column_stack([track, voicing])

    def columns(self) -> list[str]:
        return ["log-f0", "voicing"]

    @property
    def _length(self) -> int:
        return to_samples(3 / self.floor)

    def _candidates(self, frames: Frames) -> tuple[Array, Array, Array]:
        """The lags and heights of each frame's best peaks, and its amplitude."""
        shortest, longest = int(RATE / self.ceiling), math.ceil(RATE / self.floor)
        correlation, power = normalised_autocorrelation(frames, longest + 2, _BAND)
        before, middle, after = (correlation[:, shortest + k : longest + k + 1] for k in (-1, 0, 1))
        is_peak = (middle > before) & (middle >= after)
        offset = np.where(
            is_peak, 0.5 * (before - after) / np.minimum(before - 2 * middle + after, -1e-9), 0
        )
        heights = np.where(is_peak, np.minimum(middle - 0.25 * (before - after) * offset, 1), -1)
        lags = np.arange(shortest, longest + 1) + offset
        merits = heights - _OCTAVE_COST * np.log2(lags)
        best = np.argpartition(-merits, _CANDIDATES - 1, axis=1)[:, :_CANDIDATES]
        return (
            np.take_along_axis(lags, best, 1),
            np.take_along_axis(heights, best, 1),
            np.sqrt(power),
        )


def normalised_autocorrelation(frames: Frames, lags: int, band: Hertz) -> tuple[Frames, Array]:
    """Of each frame's content below `band`, with the window's own taper divided out; and its power."""
    size, window, low_pass, untapering = _design(frames.shape[1], lags, band)
    centred = (frames - frames.mean(axis=1, keepdims=True)) * window
    correlation = fft.irfft(np.abs(fft.rfft(centred, size)) ** 2 * low_pass, size)[:, :lags]
    power = correlation[:, 0].clip(0)
    return correlation / (power[:, None] + 1e-20) * untapering, power


@lru_cache(maxsize=16)
def _design(length: int, lags: int, band: Hertz) -> tuple[int, Array, Array, Array]:
    size, window = fft.next_fast_len(length + lags, real=True), np.hanning(length + 2)[1:-1]
    low_pass = 1 / (1 + (fft.rfftfreq(size, 1 / RATE) / band) ** 4).astype(np.float32)
    taper = fft.irfft(np.abs(fft.rfft(window, size)) ** 2, size)[:lags]
    return size, window.astype(np.float32), low_pass, (taper[0] / taper).astype(np.float32)


def _best_path(octaves: Array, merits: Array, jump_costs: Array) -> Array:
    """Viterbi's algorithm over frames x candidates."""
    came_from = np.zeros(octaves.shape, np.int8)
    total = merits[0]
    for frame in range(1, len(octaves)):
        options = total - jump_costs[frame - 1] * np.abs(
            octaves[frame, :, None] - octaves[frame - 1]
        )
        came_from[frame] = options.argmax(axis=1)
        total = options.max(axis=1) + merits[frame]
    path, choice = np.empty(len(octaves)), total.argmax()
    for frame in range(len(octaves) - 1, -1, -1):
        path[frame], choice = octaves[frame, choice], came_from[frame, choice]
    return path
