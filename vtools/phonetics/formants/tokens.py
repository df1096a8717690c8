"""The first pass over tokens: their poles under every ceiling, their F0 and their flags.

Which poles are the formants is decided in `assignment`, once all of a speaker's tokens are analysed.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vtools.core.level import remove_dc_offset, robust_peak
from vtools.core.sampling import RATE, excerpt, resample
from vtools.core.units import Array, Hertz, Samples
from vtools.phonetics import flags, token_f0
from vtools.phonetics.background import estimate_background
from vtools.phonetics.flags import Flag
from vtools.phonetics.formants import design, selection
from vtools.phonetics.formants.bandwidth import usable_bandwidth
from vtools.phonetics.formants.design import FORMANTS, TOKEN_CEILINGS, TRACKED
from vtools.phonetics.formants.lpc import Tracks, lpc_tracks

_GRID = np.linspace(0.1, 0.9, 11)  # of a token's duration: the frames that describe its tracks
# A pole is the median of three frames, this many seconds apart, or this fraction of a short token.
_SPREAD, _SHORT_SPREAD = 0.012, 0.08
# An aperiodic token has no formants if its level is below this fraction of the recording's peak,
# or if its mean bandwidth is above this many Hz.
_MIN_PERIODICITY, _MIN_LEVEL, _MAX_BANDWIDTH = 0.3, 0.02, 450.0
_TOKENS_PER_BATCH = 32


class Candidates(NamedTuple):
    """Tokens' measurements under every ceiling. Each field has an axis of tokens in front."""

    features: Array  # ceilings x selection.COST_FEATURES
    tracks: Array  # ceilings x (mean, mean step) x poles, in log frequency
    poles: Array  # ceilings x time points x (frequency, bandwidth) x poles; NaN if there is none
    trends: Array  # ceilings x time points x poles: a parabola through each track, in log frequency
    given: Array  # time points x (frequency, bandwidth) x formants, under `given_ceiling`
    given_ceiling: Array  # the user's, or NaN
    top: Array  # the highest frequency analysed
    duration: Array
    f0: Array  # Hz, or NaN
    periodicity: Array
    flags: Array  # a sum of Flags

    @staticmethod
    def shapes(points: int) -> list[tuple[int, ...]]:
        ceilings = len(TOKEN_CEILINGS)
        return [
            (ceilings, len(selection.COST_FEATURES)),
            (ceilings, 2, TRACKED),
            (ceilings, points, 2, TRACKED),
            (ceilings, points, TRACKED),
            (points, 2, FORMANTS),
            *[()] * 6,
        ]

    def rows(self) -> Array:
        """Each token as one flat vector, which is how they pass between processes."""
        return np.concatenate([part.reshape(len(part), -1) for part in self], 1, dtype=np.float32)

    @classmethod
    def from_rows(cls, rows: Array, points: int) -> Candidates:
        shapes = cls.shapes(points)
        parts = np.split(rows, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=1)
        return cls(*(p.reshape(len(rows), *s) for p, s in zip(parts, shapes, strict=True)))

    def take(self, rows: Array | slice) -> Candidates:
        return Candidates(*(part[rows] for part in self))


def measure_candidates(
    audio: Samples, rate: float, bounds: Array, points: Array, given_ceilings: Array
) -> Candidates:
    """Analyse one recording's tokens.

    `bounds` is tokens x (start, end) in seconds, and `points` are the times to measure, as fractions
    of a token's duration. `given_ceilings` has NaN for each token whose ceiling is to be searched.
    """
    samples, peak = prepare_samples(audio, rate)
    top = usable_bandwidth(samples, rate)
    configs = design.lpc_configs(TOKEN_CEILINGS, top)
    batches = (bounds[n : n + _TOKENS_PER_BATCH] for n in range(0, len(bounds), _TOKENS_PER_BATCH))
    analyses = (_analyse(samples, batch, points, configs) for batch in batches)
    features, tracks, poles, trends = map(np.concatenate, zip(*analyses, strict=True))
    given = np.full((len(bounds), len(points), 2, FORMANTS), np.nan, np.float32)
    for token in np.isfinite(given_ceilings).nonzero()[0]:
        given[token] = _under_one_ceiling(
            samples, bounds[token], points, given_ceilings[token], top
        )

    background = estimate_background(samples, token_f0.WINDOW)
    f0, periodicity, spectra = token_f0.measure_f0(samples, bounds, background)
    durations = bounds[:, 1] - bounds[:, 0]
    marks = flags.background_flags(spectra, background)
    marks[durations.round(6) < flags.SHORT] |= int(Flag.SHORT)
    marks[f0 < flags.CREAK] |= int(Flag.CREAK)
    low, high = float(audio.min()), float(audio.max())
    for row, (start, end) in enumerate((bounds * rate).astype(int).tolist()):
        marks[row] |= int(Flag.CLIPPED) * flags.is_clipped(audio[max(start, 0) : end], low, high)
    for token in np.isnan(f0).nonzero()[0]:
        start, end = (bounds[token] * RATE).astype(int)
        sound = excerpt(samples, start, end + 1)
        bandwidth = math.exp(features[token, :, selection.LOG_BANDWIDTH].min() / FORMANTS)
        is_weak = np.ptp(sound) / 2 <= _MIN_LEVEL * peak or bandwidth > _MAX_BANDWIDTH
        if is_weak and periodicity[token] < _MIN_PERIODICITY:
            poles[token] = given[token] = np.nan
        elif flags.has_pulses(sound):
            marks[token] |= int(Flag.CREAK)
    tops = np.full(len(bounds), top)
    return Candidates(
        features,
        tracks,
        poles,
        trends,
        given,
        given_ceilings,
        tops,
        durations,
        f0,
        periodicity,
        marks,
    )


def prepare_samples(audio: Samples, rate: float) -> tuple[Samples, float]:
    """The audio at 16 kHz without a DC offset, and its peak."""
    samples = resample(remove_dc_offset(audio), rate, RATE)
    peak = robust_peak(samples)
    if peak and not 1e-4 < peak < 1e4:  # squares of such samples would leave float32's range
        return samples / np.float32(peak), 1.0
    return samples, peak


def _analyse(
    samples: Samples, bounds: Array, points: Array, configs: design.LpcConfigs
) -> tuple[Array, Array, Array, Array]:
    """The `features`, `tracks`, `poles` and `trends` of Candidates."""
    starts, durations = bounds[:, :1], bounds[:, 1:] - bounds[:, :1]
    spreads = np.minimum(_SPREAD, _SHORT_SPREAD * durations)
    around = (durations * points)[..., None] + spreads[..., None] * (-1, 0, 1)
    times = starts + np.concatenate([durations * _GRID, around.reshape(len(bounds), -1)], axis=1)
    measured = np.array(lpc_tracks(samples, (times.ravel() * RATE + 0.5).astype(int), configs))
    # (frequency, bandwidth) x tokens x ceilings x poles x frames
    measured = measured.reshape(*measured.shape[:3], *times.shape).transpose(0, 3, 1, 2, 4)
    grid = Tracks(*np.ascontiguousarray(measured[..., : len(_GRID)]))
    logs = np.log(np.fmin(grid.frequencies, configs.bands[:, None, None]))
    tracks = np.empty((*logs.shape[:2], 2, TRACKED), np.float32)
    tracks[:, :, 0] = logs.sum(axis=-1) / len(_GRID)
    tracks[:, :, 1] = np.abs(logs[..., 1:] - logs[..., :-1]).sum(axis=-1) / (len(_GRID) - 1)
    before, middle, after = (measured[..., len(_GRID) + n :: 3] for n in range(3))
    # A missing pole counts as the highest, so the median is missing only if two are.
    lower, upper = np.fmin(before, middle), np.maximum(before, middle)
    medians = np.maximum(lower, np.fmin(upper, after))
    trends = (logs @ _parabola(tuple(points.tolist()))).swapaxes(2, 3)
    return selection.cost_features(grid, configs), tracks, medians.transpose(1, 2, 4, 0, 3), trends


@lru_cache(maxsize=4)
def _parabola(points: tuple[float, ...]) -> Array:
    """_GRID x points: from a track to the values there of its least-squares parabola."""
    inside = np.clip(points, _GRID[0], _GRID[-1])
    return np.asarray((np.vander(inside, 3) @ np.linalg.pinv(np.vander(_GRID, 3))).T, np.float32)


def _under_one_ceiling(
    samples: Samples, bounds: Array, points: Array, ceiling: Hertz, top: Hertz
) -> Array:
    """One token's lowest poles, which a user who fixes the ceiling expects to be the formants."""
    _, _, poles, _ = _analyse(samples, bounds[None], points, design.lpc_configs((ceiling,), top))
    return np.asarray(poles[0, 0, ..., :FORMANTS])
