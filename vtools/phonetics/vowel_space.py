"""How far two vowels are merged, and how large a vowel space is.

Pillai's trace (as used by Hay, Warren and Drager, 2006) is 0 for a merger and 1 for vowels that are
wholly apart. Bhattacharyya's (1943) affinity is 1 for a merger and 0 for no overlap.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from vtools.core.units import Array

STATISTICS = ("pillai", "bhattacharyya", "distance")
RESAMPLES = 2000
_LEVEL = 0.95
_CELLS_PER_BATCH = 1 << 21  # resamples x tokens
_SINGULAR = 1e-12  # a determinant of standardised measures


class Contrast(NamedTuple):
    """Two vowels compared. What the tokens are too few or too alike to show is NaN."""

    values: Array  # of the STATISTICS
    intervals: Array  # STATISTICS x (low, high)
    chance: float  # a true merger's Pillai trace stays below this 95% of the time
    p: float  # of so large a trace, if the vowels were merged


class _Moments(NamedTuple):
    """Of one vowel's tokens, for each of several resamples."""

    tokens: int
    means: Array  # resamples x measures
    scatter: Array  # resamples x measures x measures: the sums of squares and products


def fewest_tokens(measures: int) -> int:
    """Of each vowel, for its covariance to have full rank."""
    return measures + 1


def compare_vowels(first: Array, second: Array, seed: int) -> Contrast:
    """Compare two vowels' tokens x measures.

    The intervals are percentiles of a bootstrap within each vowel. `chance` and `p` come from
    shuffling the labels. The order of the tokens changes nothing.
    """
    if min(len(first), len(second)) < fewest_tokens(first.shape[1]):
        has_means = len(first) and len(second)
        distance = np.linalg.norm(first.mean(axis=0) - second.mean(axis=0)) if has_means else np.nan
        return Contrast(np.r_[np.nan, np.nan, distance], np.full((3, 2), np.nan), np.nan, np.nan)
    pooled = np.vstack([vowel[np.lexsort(vowel.T)] for vowel in (first, second)])
    units = np.where(pooled.std(axis=0) > 0, pooled.std(axis=0), 1)
    pooled = (pooled - pooled.mean(axis=0)) / units
    is_first = np.arange(len(pooled)) < len(first)

    def statistics(weights: Array, labels: Array) -> Array:
        moments = _moments(pooled, weights * labels), _moments(pooled, weights * ~labels)
        return _statistics(*moments, units)

    rng, once = np.random.default_rng(seed), np.ones((1, len(pooled)))
    values = statistics(once, is_first)[0]
    resampled, shuffled = [], []
    for size in _batch_sizes(len(pooled)):
        counts = np.hstack([_bootstrap_counts(len(vowel), size, rng) for vowel in (first, second)])
        resampled.append(statistics(counts, is_first))
        shuffled.append(statistics(once, rng.permuted(np.tile(is_first, (size, 1)), axis=1))[:, 0])
    intervals = np.full((3, 2), np.nan)
    for row, column in enumerate(np.vstack(resampled).T):
        if np.isfinite(values[row]) and len(defined := column[np.isfinite(column)]):
            intervals[row] = np.quantile(defined, [(1 - _LEVEL) / 2, (1 + _LEVEL) / 2])
    if np.isnan(values[0]):
        return Contrast(values, intervals, np.nan, np.nan)
    null = np.concatenate(shuffled)
    p = (1 + np.count_nonzero(null >= values[0] - 1e-12)) / (1 + RESAMPLES)
    return Contrast(values, intervals, float(np.quantile(null, _LEVEL)), float(p))


def _batch_sizes(tokens: int) -> Iterator[int]:
    size = max(1, _CELLS_PER_BATCH // tokens)
    return (min(size, RESAMPLES - done) for done in range(0, RESAMPLES, size))


def _bootstrap_counts(tokens: int, resamples: int, rng: Generator) -> Array:
    """Resamples x tokens: how often each token is drawn."""
    drawn = rng.integers(tokens, size=(resamples, tokens)) + tokens * np.arange(resamples)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


def _moments(points: Array, weights: Array) -> _Moments:
    count, measures = round(weights[0].sum()), points.shape[1]
    means = weights @ points / count
    products = weights @ (points[:, :, None] * points[:, None]).reshape(len(points), -1)
    scatter = products.reshape(-1, measures, measures) - count * means[:, :, None] * means[:, None]
    return _Moments(count, means, scatter)


def _statistics(first: _Moments, second: _Moments, units: Array) -> Array:
    """Resamples x STATISTICS. The affinity is that of two Gaussians."""
    gap, total = first.means - second.means, first.tokens + second.tokens
    weight = first.tokens * second.tokens / total
    between = weight * gap[:, :, None] * gap[:, None]
    pillai = weight / total * _mahalanobis(gap, (first.scatter + second.scatter + between) / total)
    covariances = np.array([vowel.scatter / (vowel.tokens - 1) for vowel in (first, second)])
    mean_covariance = covariances.mean(axis=0)
    shapes = _log_determinant(mean_covariance) - _log_determinant(covariances).mean(axis=0)
    affinity = np.exp(-_mahalanobis(gap, mean_covariance) / 8 - shapes / 2)
    return np.column_stack([pillai, affinity, np.linalg.norm(gap * units, axis=1)])


def _log_determinant(covariances: Array) -> Array:
    determinants = np.linalg.det(covariances)
    return np.log(np.where(determinants > _SINGULAR, determinants, np.nan))


def _mahalanobis(gap: Array, covariances: Array) -> Array:
    """The squared distance, or NaN where the covariance is singular."""
    is_regular = np.isfinite(_log_determinant(covariances))
    regular = np.where(is_regular[:, None, None], covariances, np.eye(gap.shape[1]))
    squares = (gap * np.linalg.solve(regular, gap[..., None])[..., 0]).sum(axis=1)
    return np.where(is_regular, squares, np.nan)


def hull(points: Array) -> tuple[Array, float]:
    """The corners of the convex hull of points x 2, in order, and its area; NaN if it is flat."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        polygon = ConvexHull(points)
    except (QhullError, ValueError):
        return points[:0], np.nan
    return points[polygon.vertices], float(polygon.volume)
