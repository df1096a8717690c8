"""Pitch (F0) tracking by the autocorrelation method of Boersma (1993).

The peaks of each frame's normalised autocorrelation are its F0 candidates. A Viterbi search picks
one in each voiced frame, with a penalty on jumps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

from vtools.core.lazy import fft, np
from vtools.core.sampling import RATE, to_samples
from vtools.core.spectrum import frame_blocks
from vtools.core.units import Array, Frames, Hertz, Samples, Seconds

_CANDIDATES = 5
_OCTAVE_COST = 0.02  # favours the shortest of a period's multiples
_JUMP_COST = 0.35  # the cost of jumping one octave in 10 ms
VOICED = 0.5  # a frame is voiced if its voicing strength is above this
_SILENT = 0.03  # of the loudest frame's amplitude
_CUTOFF: Hertz = 1500.0  # periodicity is clearest in the low harmonics


@dataclass(frozen=True)
class PitchTracker:
    """Tracks F0 between `floor` and `ceiling`, in audio at 16 kHz."""

    floor: Hertz = 60.0
    ceiling: Hertz = 500.0

    def track(self, samples: Samples, hop: Seconds) -> Frames:
        """Frames x 2: ln F0, interpolated through unvoiced frames, and voicing from 0 to 1."""
        blocks = frame_blocks(samples, self._window_length, hop)
        lags, heights, levels = map(
            np.concatenate, zip(*map(self._candidates, blocks), strict=True)
        )
        return self._decode(lags, heights, levels, hop)

    def _decode(self, lags: Array, heights: Array, levels: Array, hop: Seconds) -> Frames:
        """The result of `track`, from the frames' candidates. Quiet frames count as unvoiced."""
        loud = np.clip(levels / (_SILENT * levels.max() + 1e-30) - 0.5, 0, 1)
        voicing = heights.max(axis=1).clip(0, 1) * loud
        voiced = np.flatnonzero(voicing > VOICED)
        track = np.full(len(lags), math.log(self.floor * self.ceiling) / 2)
        if len(voiced):
            octaves = np.log2(RATE / lags[voiced])
            scores = heights[voiced] + _OCTAVE_COST * octaves
            path = _viterbi(octaves, scores, _JUMP_COST * 0.01 / (hop * np.diff(voiced)))
            track = np.interp(np.arange(len(lags)), voiced, path * math.log(2))
        return np.column_stack([track, voicing])

    @property
    def _window_length(self) -> int:
        return to_samples(3 / self.floor)  # three of the longest periods

    def _candidates(self, frames: Frames) -> tuple[Array, Array, Array]:
        """The best autocorrelation peaks' lags (in samples) and heights, and each frame's
        amplitude.

        The first two are frames x candidates. Peaks are refined by parabolic interpolation.
        """
        shortest, longest = int(RATE / self.ceiling), math.ceil(RATE / self.floor)
        correlation, power = normalised_autocorrelation(frames, longest + 2, _CUTOFF)
        before, middle, after = (correlation[:, shortest + k : longest + k + 1] for k in (-1, 0, 1))
        is_peak = (middle > before) & (middle >= after)
        curvature = np.minimum(before - 2 * middle + after, -1e-9)
        offset = np.where(is_peak, 0.5 * (before - after) / curvature, 0)
        heights = np.where(is_peak, np.minimum(middle - 0.25 * (before - after) * offset, 1), -1)
        lags = np.arange(shortest, longest + 1) + offset
        scores = heights - _OCTAVE_COST * np.log2(lags)
        best = np.argpartition(-scores, _CANDIDATES - 1, axis=1)[:, :_CANDIDATES]
        lags, heights = (np.take_along_axis(values, best, 1) for values in (lags, heights))
        return lags, heights, np.sqrt(power)


def normalised_autocorrelation(frames: Frames, lags: int, cutoff: Hertz) -> tuple[Frames, Array]:
    """Frames x lags of autocorrelation, 1 at lag zero, and each frame's power.

    Frames are low-passed at `cutoff`. The Hann window's own autocorrelation is divided out, so a
    periodic signal peaks near 1 at any lag.
    """
    size, window, low_pass, window_correction = _design(frames.shape[1], lags, cutoff)
    centred = (frames - frames.mean(axis=1, keepdims=True)) * window
    correlation = fft.irfft(np.abs(fft.rfft(centred, size)) ** 2 * low_pass, size)[:, :lags]
    power = correlation[:, 0].clip(0)
    return correlation / (power[:, None] + 1e-20) * window_correction, power


@lru_cache(maxsize=16)
def _design(length: int, lags: int, cutoff: Hertz) -> tuple[int, Array, Array, Array]:
    size, window = fft.next_fast_len(length + lags, real=True), np.hanning(length + 2)[1:-1]
    low_pass = 1 / (1 + (fft.rfftfreq(size, 1 / RATE) / cutoff) ** 4).astype(np.float32)
    taper = fft.irfft(np.abs(fft.rfft(window, size)) ** 2, size)[:lags]
    return size, window.astype(np.float32), low_pass, (taper[0] / taper).astype(np.float32)


def _viterbi(octaves: Array, scores: Array, jump_costs: Array) -> Array:
    """The best track of log2 F0. `octaves` and `scores` are frames x candidates.

    `jump_costs` is the cost per octave of moving between each frame and the next.
    """
    backpointers = np.zeros(octaves.shape, np.int8)
    total = scores[0]
    for frame in range(1, len(octaves)):
        jumps = np.abs(octaves[frame, :, None] - octaves[frame - 1])
        path_scores = total - jump_costs[frame - 1] * jumps
        backpointers[frame] = path_scores.argmax(axis=1)
        total = path_scores.max(axis=1) + scores[frame]
    path, choice = np.empty(len(octaves)), total.argmax()
    for frame in range(len(octaves) - 1, -1, -1):
        path[frame], choice = octaves[frame, choice], backpointers[frame, choice]
    return path
