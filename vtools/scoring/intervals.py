"""Intervals by the bootstrap over speakers, since one speaker's tokens are not independent."""

from __future__ import annotations

import numpy as np

from vtools.core.units import Array

RESAMPLES = 4000


def resampled_means(values: Array, groups: Array, resamples: int = RESAMPLES) -> Array:
    """The mean of `values` over all tokens, for each of many draws of whole groups.

    With a single group there is nothing to draw, so tokens are drawn instead.
    """
    if len(np.unique(groups)) < 2:
        groups = np.arange(len(values))
    totals = np.column_stack([np.bincount(groups, values), np.bincount(groups)])
    # Groups with the same sum and size are interchangeable, which keeps a million of them quick.
    kinds, counts = np.unique(totals[totals[:, 1] > 0], axis=0, return_counts=True)
    draws = np.random.default_rng(0).multinomial(counts.sum(), counts / counts.sum(), resamples)
    sums, sizes = (draws @ kinds).T
    return np.asarray(sums / sizes)


def interval(values: Array, groups: Array, level: float = 0.95) -> list[float]:
    tail = (1 - level) / 2
    return [
        float(bound) for bound in np.quantile(resampled_means(values, groups), [tail, 1 - tail])
    ]
