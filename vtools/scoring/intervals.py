"""Cluster-robust confidence intervals: one speaker's tokens are not independent of each other.

tests/scoring/test_intervals.py shows their coverage by simulation.
"""

from __future__ import annotations

import math

import numpy as np

from vtools.core.archive import Archive, factorize
from vtools.core.lazy import special
from vtools.core.units import Array

# Near 0 or 100%, most errors come from a rare poor speaker whom a small sample may well have missed.
# This is the weight of the term in `accuracy_interval` that widens the interval to allow for that.
_UNSEEN_SPEAKER = 0.06
_TYPICAL_SPREAD = 0.7  # the standard deviation of speakers' log odds of a right answer


def clusters_of(predictions: Archive, rows: Array | slice = slice(None)) -> tuple[Array, str]:
    """Each token's cluster number, and what the clusters are: speakers, recordings or tokens.

    A token without a speaker is clustered by recording. If that leaves one cluster, tokens are
    used.
    """
    speakers = predictions.tokens["speaker"][rows]
    recordings = predictions.recordings["id"][predictions.tokens["recording"][rows]]
    names, clusters = factorize(np.where(speakers == "", recordings, speakers))
    if len(names) > 1:
        return clusters, "speakers" if (speakers != "").all() else "recordings"
    return factorize(predictions.tokens["id"][rows])[1], "tokens"  # a token's noisy copies are one


def accuracy_interval(correct: Array, clusters: Array, level: float = 0.95) -> list[float]:
    """Wilson's interval, with the effective sample size of Korn and Graubard (1998).

    A few speakers may agree by chance. So their design effect is at least 1, and is moderated as
    in Smyth (2004): it is averaged with that of typical speakers, which counts as one more degree
    of freedom. `correct` has a truth value for each token, and `clusters` comes from `clusters_of`.
    """
    accuracy, tokens = float(correct.mean()), len(correct)
    error, dof, concentration = _jackknife(correct, clusters)
    variance = accuracy * (1 - accuracy)
    # k is a critical value squared, over an effective number of tokens.
    k = _critical_value(0, level) ** 2 / tokens
    if dof:
        observed = max(1.0, tokens * error**2 / variance) if variance else 1.0
        between_speakers = _TYPICAL_SPREAD**2 * variance  # as a share of the variance within one
        correlation = between_speakers / (1 + between_speakers)
        typical = 1 + (tokens * concentration - 1) * correlation
        design_effect = (dof * observed + typical) / (dof + 1)
        k = _critical_value(dof + 1, level) ** 2 * design_effect / tokens
    k += _UNSEEN_SPEAKER * (1 - 4 * variance) ** 4 * concentration
    centre, half_width = accuracy + k / 2, math.sqrt(k * variance + k * k / 4)
    return [
        float(np.clip((centre - half_width) / (1 + k), 0, accuracy)),
        float(np.clip((centre + half_width) / (1 + k), accuracy, 1)),
    ]


def difference_interval(differences: Array, clusters: Array, level: float = 0.95) -> list[float]:
    """Student's t confidence interval of a paired difference in accuracy.

    `differences` has a value for each token: 1 if only the first system is right, -1 if only the
    second is, and otherwise 0. The interval is never narrower than for independent tokens.
    """
    mean = float(differences.mean())
    error, dof, _ = _jackknife(differences, clusters)
    # A pseudo-count of one disagreement keeps the width above zero if the systems always agree.
    z, t = _critical_value(0, level), _critical_value(dof, level)
    by_tokens = z * math.sqrt(differences.var() * len(differences) + 1) / len(differences)
    half_width = float(max(t * error, by_tokens))
    return [max(mean - half_width, -1.0), min(mean + half_width, 1.0)]


def _critical_value(dof: float, level: float) -> float:
    """Student's two-sided critical value, or the normal one if `dof` is 0."""
    quantile = (1 + level) / 2
    return float(special.stdtrit(dof, quantile) if dof else special.ndtri(quantile))


def _jackknife(values: Array, clusters: Array) -> tuple[float, float, float]:
    """The leave-one-cluster-out standard error, its degrees of freedom, and the concentration.

    The concentration is the sum of the clusters' squared shares of the tokens. Its inverse is the
    effective number of clusters (Kish, 1965).
    """
    sums, sizes = np.bincount(clusters, values), np.bincount(clusters)
    count, concentration = len(sizes), float(np.square(sizes / len(values)).sum())
    if count < 2:
        return 0.0, 0.0, concentration
    shifts = (sums.sum() - sums) / (len(values) - sizes) - values.mean()
    dof = min(1 / concentration, count - 1)
    error = math.sqrt((count - 1) / count * np.square(shifts).sum())
    return error, dof, concentration
