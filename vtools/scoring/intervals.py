"""Intervals by Student's t over speakers, since one speaker's tokens are not independent.

tests/scoring/test_intervals.py shows their coverage by simulation.
"""

from __future__ import annotations

import math

import numpy as np

from vtools.core.archive import Archive, factorize
from vtools.core.lazy import special
from vtools.core.units import Array

# Near 0 or 100%, most errors come from a rare poor speaker whom a small sample may well have missed.
_UNSEEN_SPEAKER = 0.06


def units_of(predictions: Archive, rows: Array | slice = slice(None)) -> tuple[Array, str]:
    """A number for each token's independent unit, and what the units are."""
    speakers = predictions.tokens["speaker"][rows]
    recordings = predictions.recordings["id"][predictions.tokens["recording"][rows]]
    names, units = factorize(np.where(speakers == "", recordings, speakers))
    if len(names) > 1:
        return units, "speakers" if (speakers != "").all() else "recordings"
    return factorize(predictions.tokens["id"][rows])[1], "tokens"  # a token's noisy copies are one


def accuracy_interval(right: Array, units: Array, level: float = 0.95) -> list[float]:
    """Wilson's form, with the number of tokens discounted as by Korn and Graubard (1998)."""
    accuracy = float(right.mean())
    error, t, concentration = _jackknife(right, units, level)
    spread = accuracy * (1 - accuracy)
    # Each term is a critical value squared, over an effective number of tokens.
    by_tokens = (special.ndtri((1 + level) / 2) if spread else t) ** 2 / len(right)
    by_units = (t * error) ** 2 / spread if spread else 0.0
    k = max(by_tokens, by_units + _UNSEEN_SPEAKER * (1 - 4 * spread) ** 4 * concentration)
    centre, half = accuracy + k / 2, math.sqrt(k * spread + k * k / 4)
    return [
        float(np.clip((centre - half) / (1 + k), 0, accuracy)),
        float(np.clip((centre + half) / (1 + k), accuracy, 1)),
    ]


def difference_interval(gains: Array, units: Array, level: float = 0.95) -> list[float]:
    """Of paired gains of -1, 0 or 1. It is never narrower than if the tokens were independent."""
    mean = float(gains.mean())
    error, t, _ = _jackknife(gains, units, level)
    # One imagined disagreement gives systems that always agree an interval of some width.
    by_tokens = (
        special.ndtri((1 + level) / 2) * math.sqrt(gains.var() * len(gains) + 1) / len(gains)
    )
    half = float(max(t * error, by_tokens))
    return [max(mean - half, -1.0), min(mean + half, 1.0)]


def _jackknife(values: Array, units: Array, level: float) -> tuple[float, float, float]:
    """The mean's standard error, t's critical value, and the sum of the units' squared shares.

    Unequal units count as fewer (Kish, 1965).
    """
    sums, sizes = np.bincount(units, values), np.bincount(units)
    count, concentration = len(sizes), float(np.square(sizes / len(values)).sum())
    if count < 2:
        return 0.0, float(special.ndtri((1 + level) / 2)), concentration
    shifts = (sums.sum() - sums) / (len(values) - sizes) - values.mean()
    freedom = min(1 / concentration, count - 1)
    error = math.sqrt((count - 1) / count * np.square(shifts).sum())
    return error, float(special.stdtrit(freedom, (1 + level) / 2)), concentration
