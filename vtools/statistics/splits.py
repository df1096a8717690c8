"""Speaker-independent splits: folds, held-out sets and subsamples. A group is usually a speaker."""

from __future__ import annotations

import numpy as np

from vtools.core.units import Array

_MAX_VALIDATION = 8000  # tokens


def assign_folds(n_groups: int, n_folds: int, seed: int) -> Array:
    """A random fold number for each group. The folds' sizes differ by at most one group."""
    return np.random.default_rng([seed, 1]).permutation(n_groups) % n_folds


def holdout_mask(groups: Array, labels: Array, share: float, seed: int) -> Array:
    """A mask of the tokens of about `share` of the groups, leaving some of every class outside it.

    A group is taken whole or not at all, so the mask may be empty.
    """
    names, groups = np.unique(groups, return_inverse=True)
    wanted = min(max(1, round(share * len(names))), len(names) - 1) if share else 0
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(len(names) + 1))
    remaining = np.bincount(labels)
    held = np.zeros(len(groups), bool)
    for group in np.random.default_rng([seed, 2]).permutation(len(names)):
        if not wanted:
            break
        rows = order[starts[group] : starts[group + 1]]
        taken = np.bincount(labels[rows], minlength=len(remaining))
        if (remaining > taken)[taken > 0].all():
            held[rows], remaining, wanted = True, remaining - taken, wanted - 1
    return held


def validation_split(
    speakers: Array, labels: Array, share: float, seed: int
) -> tuple[Array, Array]:
    """Training and validation rows for early stopping, with no speaker in both if possible."""
    held = holdout_mask(speakers, labels, share, seed)
    if share and not held.any():  # one speaker, or each with a class of their own
        held = holdout_mask(np.arange(len(labels)), labels, share, seed)
    rows = np.flatnonzero(held)
    if len(rows) > _MAX_VALIDATION:
        rng = np.random.default_rng([seed, 4])
        rows = np.sort(rng.choice(rows, _MAX_VALIDATION, replace=False))
    return np.flatnonzero(~held), rows


def subsample_groups(groups: Array, share: float, seed: int) -> Array:
    """A mask of the tokens of a random fraction of the groups. For one seed, the subsets are nested."""
    total = groups.max() + 1
    ranks = np.random.default_rng([seed, 5]).permutation(total)
    return np.asarray(ranks[groups] < max(1, round(share * total)))
