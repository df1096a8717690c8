"""The formants of tokens: every analysis of each token, then a choice among one speaker's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vtools.core.sampling import RATE, excerpt
from vtools.core.units import Array, Hertz, Samples, Seconds
from vtools.frontends.extractor import robust_peak
from vtools.frontends.formants import choosing, design
from vtools.frontends.formants.design import FORMANTS
from vtools.frontends.formants.runner import Tracks, tracks
from vtools.frontends.pitch import Pitch

_STEP: Seconds = 0.01  # between the frames that judge an analysis, over the middle 80%
_FEWEST_FRAMES, _MOST_FRAMES = 7, 23
# A value is the median of three frames, this far apart, or this share of a short token.
_SPREAD, _SHORT_SPREAD = 0.012, 0.08
_PITCH = Pitch()
_PITCH_PLACES = np.linspace(0.2, 0.8, 7)
# Unvoiced sound has no formants if it is this faint beside the recording's peak, or this diffuse.
_FAINT, _DIFFUSE = 0.02, 450.0
_GROSS = 0.15  # values that differ by this much are different readings
_TEMPERATURE = 8.0  # of the costs, when they are taken as odds


class Candidates(NamedTuple):
    """What each analysis makes of one token or, with one more axis in front, of many."""

    traits: Array  # analyses x choosing.TRAITS
    frequencies: Array  # analyses x places x formants, NaN where there is none
    bandwidths: Array
    pitch: Array  # Hz, or NaN

    @staticmethod
    def shapes(analyses: int, places: int) -> list[tuple[int, ...]]:
        values = (analyses, places, FORMANTS)
        return [(analyses, len(choosing.TRAITS)), values, values, ()]

    def row(self) -> Array:
        return np.concatenate([np.ravel(part) for part in self], dtype=np.float32)

    @classmethod
    def from_rows(cls, rows: Array, analyses: int, places: int) -> Candidates:
        shapes = cls.shapes(analyses, places)
        parts = np.split(rows, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=1)
        return cls(*(p.reshape(len(rows), *s) for p, s in zip(parts, shapes, strict=True)))


class Measured(NamedTuple):
    """A row for each token. Whatever could not be measured is NaN."""

    frequencies: Array  # tokens x places x formants
    bandwidths: Array
    ceilings: Array
    doubts: Array


def candidates(
    samples: Samples, bounds: Array, places: Array, analyses: design.Analyses
) -> Iterator[Candidates]:
    """For each start and end in `bounds`. `places` are shares of a token's duration."""
    peak = robust_peak(samples)
    if peak and not 1e-4 < peak < 1e4:  # squares of such samples would leave float32's range
        samples, peak = samples / np.float32(peak), 1.0
    times = bounds[:, :1] + np.diff(bounds) * _PITCH_PLACES
    pitches = _PITCH.typical(samples, (times * RATE).astype(int))
    for (start, end), pitch in zip(bounds.tolist(), pitches, strict=True):
        traits, values = _analysed(samples, start, end - start, places, analyses)
        if math.isnan(pitch):
            sound = excerpt(samples, int(start * RATE), int(end * RATE) + 1)
            breadth = math.exp(traits[:, choosing.BREADTH].min() / FORMANTS)
            if np.ptp(sound) / 2 <= _FAINT * peak or breadth > _DIFFUSE:
                values[:] = np.nan
        yield Candidates(traits, values[0], values[1], np.array(pitch))


def _analysed(
    samples: Samples, start: Seconds, duration: Seconds, places: Array, analyses: design.Analyses
) -> tuple[Array, Array]:
    """The traits; and the frequencies and bandwidths at `places`."""
    judged = min(max(round(0.8 * duration / _STEP) + 1, _FEWEST_FRAMES), _MOST_FRAMES)
    spread = min(_SPREAD, _SHORT_SPREAD * duration)
    grid = duration * (0.1 + np.arange(judged) * (0.8 / (judged - 1)))
    around = duration * places[:, None] + (-spread, 0, spread)
    centres = ((start + np.append(grid, around)) * RATE + 0.5).astype(int)
    found = tracks(samples, centres, analyses)
    traits = choosing.traits(Tracks(*(each[..., :judged] for each in found)), analyses)
    values = np.array([each[:, :FORMANTS, judged:] for each in found])
    return traits, np.sort(values.reshape(*values.shape[:3], -1, 3))[..., 1].swapaxes(-1, -2)


def chosen(found: Candidates, ceilings: Sequence[Hertz]) -> Measured:
    """For the tokens of one speaker."""
    heard = np.asarray(~np.isnan(found.frequencies).all(axis=(1, 2, 3)))
    costs = choosing.costs(found.traits, ceilings, heard)
    best = np.arange(len(costs)), costs.argmin(axis=1)
    frequencies = found.frequencies[best]
    doubts = np.where(np.isnan(frequencies[..., :2]).any(axis=(1, 2)), 1, _doubts(found, costs))
    return Measured(
        frequencies,
        found.bandwidths[best],
        np.where(heard, np.array(ceilings)[best[1]], np.nan),
        doubts,
    )


def _doubts(found: Candidates, costs: Array) -> Array:
    """A logistic model of a gross error, fitted on the same tokens as the costs.

    It grows when likely analyses disagree, and when the chosen one is rough or has broad poles.
    """
    best = np.arange(len(costs)), costs.argmin(axis=1)
    odds = np.exp((costs[best][:, None] - costs) / _TEMPERATURE)
    differing = np.abs(np.log(found.frequencies / found.frequencies[best][:, None])) > _GROSS
    dissent = np.einsum("ta,tapf->tpf", odds, differing).max(axis=(1, 2)) / odds.sum(axis=1)
    broadest = np.nan_to_num(found.bandwidths[best]).max(axis=(1, 2))
    roughness, breadth, _ = found.traits[best].T
    logit = 0.8 * np.log(dissent + 0.02) + 1.4 * roughness + 0.64 * breadth
    return np.asarray(1 / (1 + np.exp(7.95 - logit - 0.4 * np.log(broadest + 50))))
