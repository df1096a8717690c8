"""Measures tokens' formants in two passes.

`measure_candidates` analyses each token under every ceiling. Once all of a speaker's tokens are
analysed, `select_formants` picks a ceiling for each, and estimates the chance of a gross error.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vtools.core.level import robust_peak
from vtools.core.sampling import RATE, excerpt
from vtools.core.units import Array, Hertz, Samples, Seconds
from vtools.phonetics.formants import design, selection
from vtools.phonetics.formants.design import FORMANTS
from vtools.phonetics.formants.lpc import Tracks, lpc_tracks
from vtools.phonetics.pitch import PitchTracker

_HOP: Seconds = 0.01  # between the frames that score a ceiling, over a token's middle 80%
_MIN_FRAMES, _MAX_FRAMES = 7, 23
# A value is the median of three frames, this many seconds apart, or this fraction of a short token.
_SPREAD, _SHORT_SPREAD = 0.012, 0.08

_PITCH_POINTS = np.linspace(0.2, 0.8, 7)
# An unvoiced token has no formants if its level is below this fraction of the recording's peak,
# or if its mean bandwidth is above this many Hz.
_MIN_LEVEL, _MAX_BANDWIDTH = 0.02, 450.0
_GROSS = 0.15  # in log frequency: values further apart come from different poles
_TEMPERATURE = 8.0  # of the softmax that turns costs into weights


class Candidates(NamedTuple):
    """One token's measurements under every ceiling; or many tokens', with one more axis in front."""

    features: Array  # ceilings x selection.COST_FEATURES
    frequencies: Array  # ceilings x time points x formants, NaN where there is none
    bandwidths: Array
    pitch: Array  # Hz, or NaN

    @staticmethod
    def shapes(ceilings: int, points: int) -> list[tuple[int, ...]]:
        values = (ceilings, points, FORMANTS)
        return [(ceilings, len(selection.COST_FEATURES)), values, values, ()]

    def row(self) -> Array:
        """All fields as one flat vector, which is how they pass between processes."""
        return np.concatenate([np.ravel(part) for part in self], dtype=np.float32)

    @classmethod
    def from_rows(cls, rows: Array, ceilings: int, points: int) -> Candidates:
        shapes = cls.shapes(ceilings, points)
        parts = np.split(rows, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=1)
        return cls(*(p.reshape(len(rows), *s) for p, s in zip(parts, shapes, strict=True)))


class Measurements(NamedTuple):
    """A row for each token. Whatever could not be measured is NaN."""

    frequencies: Array  # tokens x time points x formants
    bandwidths: Array
    ceilings: Array
    doubts: Array  # the probability of a gross error


def measure_candidates(
    samples: Samples, bounds: Array, points: Array, configs: design.LpcConfigs
) -> Iterator[Candidates]:
    """Analyse each token under every ceiling.

    `samples` are at 16 kHz. `bounds` is tokens x (start, end) in seconds, and `points` are the
    times to measure, as fractions of a token's duration.
    """
    peak = robust_peak(samples)
    if peak and not 1e-4 < peak < 1e4:  # squares of such samples would leave float32's range
        samples, peak = samples / np.float32(peak), 1.0
    times = bounds[:, :1] + np.diff(bounds) * _PITCH_POINTS
    pitches = PitchTracker().median_f0(samples, (times * RATE).astype(int))
    for (start, end), pitch in zip(bounds.tolist(), pitches, strict=True):
        features, values = _analyse_token(samples, start, end - start, points, configs)
        if math.isnan(pitch):
            sound = excerpt(samples, int(start * RATE), int(end * RATE) + 1)
            mean_bandwidth = math.exp(features[:, selection.LOG_BANDWIDTH].min() / FORMANTS)
            if np.ptp(sound) / 2 <= _MIN_LEVEL * peak or mean_bandwidth > _MAX_BANDWIDTH:
                values[:] = np.nan
        yield Candidates(features, values[0], values[1], np.array(pitch))


def _analyse_token(
    samples: Samples, start: Seconds, duration: Seconds, points: Array, configs: design.LpcConfigs
) -> tuple[Array, Array]:
    """The cost features, and values that are (frequency, bandwidth) x ceilings x points x formants."""
    scored = min(max(round(0.8 * duration / _HOP) + 1, _MIN_FRAMES), _MAX_FRAMES)
    spread = min(_SPREAD, _SHORT_SPREAD * duration)
    grid = duration * (0.1 + np.arange(scored) * (0.8 / (scored - 1)))
    around = duration * points[:, None] + (-spread, 0, spread)
    centres = ((start + np.append(grid, around)) * RATE + 0.5).astype(int)
    measured = lpc_tracks(samples, centres, configs)
    scored_tracks = Tracks(*(track[..., :scored] for track in measured))
    features = selection.cost_features(scored_tracks, configs)
    values = np.array([track[:, :FORMANTS, scored:] for track in measured])
    return features, np.sort(values.reshape(*values.shape[:3], -1, 3))[..., 1].swapaxes(-1, -2)


def select_formants(tokens: Candidates, ceilings: Sequence[Hertz]) -> Measurements:
    """Pick the cheapest ceiling for each of one speaker's tokens."""
    has_formants = np.asarray(~np.isnan(tokens.frequencies).all(axis=(1, 2, 3)))
    costs = selection.ceiling_costs(tokens.features, ceilings, has_formants)
    best = np.arange(len(costs)), costs.argmin(axis=1)
    frequencies = tokens.frequencies[best]
    lacks_f1_or_f2 = np.isnan(frequencies[..., :2]).any(axis=(1, 2))
    doubts = np.where(lacks_f1_or_f2, 1, _error_probabilities(tokens, costs))
    best_ceilings = np.where(has_formants, np.array(ceilings)[best[1]], np.nan)
    return Measurements(frequencies, tokens.bandwidths[best], best_ceilings, doubts)


def _error_probabilities(tokens: Candidates, costs: Array) -> Array:
    """The `doubt` column: P(gross error), by a logistic model fitted on the same data as the costs.

    It grows when likely ceilings disagree, and when the chosen tracks are rough or broad.
    """
    best = np.arange(len(costs)), costs.argmin(axis=1)
    weights = np.exp((costs[best][:, None] - costs) / _TEMPERATURE)
    differing = np.abs(np.log(tokens.frequencies / tokens.frequencies[best][:, None])) > _GROSS
    against = np.einsum("ta,tapf->tpf", weights, differing)  # tokens x points x formants
    disagreement = against.max(axis=(1, 2)) / weights.sum(axis=1)
    broadest = np.nan_to_num(tokens.bandwidths[best]).max(axis=(1, 2))
    roughness, log_bandwidth, _ = tokens.features[best].T
    logit = 0.8 * np.log(disagreement + 0.02) + 1.4 * roughness + 0.64 * log_bandwidth
    return np.asarray(1 / (1 + np.exp(7.95 - logit - 0.4 * np.log(broadest + 50))))
