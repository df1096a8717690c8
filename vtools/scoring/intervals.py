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
_UNSEEN_SPEAKER = 0.06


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

    `correct` has a truth value for each token, and `clusters` comes from `clusters_of`.
    """
    accuracy = float(correct.mean())
    error, t, concentration = _jackknife(correct, clusters, level)
    variance = accuracy * (1 - accuracy)
    # Each term is a critical value squared, over an effective number of tokens.
    by_tokens = (special.ndtri((1 + level) / 2) if variance else t) ** 2 / len(correct)
    by_clusters = (t * error) ** 2 / variance if variance else 0.0
    k = max(by_tokens, by_clusters + _UNSEEN_SPEAKER * (1 - 4 * variance) ** 4 * concentration)
    centre, half_width = accuracy + k / 2, math.sqrt(k * variance + k * k / 4)
    return [
        float(np.clip((centre - half_width) / (1 + k), 0, accuracy)),
        float(np.clip((centre + half_width) / (1 + k), accuracy, 1)),
    ]


def difference_interval(gains: Array, clusters: Array, level: float = 0.95) -> list[float]:
    """Student's t interval of a paired difference in accuracy; `gains` are -1, 0 or 1 for each
    token.

    It is never narrower than if the tokens were independent.
    """
    mean = float(gains.mean())
    error, t, _ = _jackknife(gains, clusters, level)
    # One imagined disagreement gives systems that always agree an interval of some width.
    z = special.ndtri((1 + level) / 2)
    by_tokens = z * math.sqrt(gains.var() * len(gains) + 1) / len(gains)
    half_width = float(max(t * error, by_tokens))
    return [max(mean - half_width, -1.0), min(mean + half_width, 1.0)]


def _jackknife(values: Array, clusters: Array, level: float) -> tuple[float, float, float]:
    """The leave-one-cluster-out standard error, t's critical value, and the clusters'
    concentration.

    The concentration is the sum of their squared shares of the tokens. Its inverse is the effective
    number of clusters (Kish, 1965).
    """
    sums, sizes = np.bincount(clusters, values), np.bincount(clusters)
    count, concentration = len(sizes), float(np.square(sizes / len(values)).sum())
    if count < 2:
        return 0.0, float(special.ndtri((1 + level) / 2)), concentration
    shifts = (sums.sum() - sums) / (len(values) - sizes) - values.mean()
    dof = min(1 / concentration, count - 1)
    error = math.sqrt((count - 1) / count * np.square(shifts).sum())
    return error, float(special.stdtrit(dof, (1 + level) / 2)), concentration
