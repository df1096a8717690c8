"""The best path through frames' probabilities, when each change of phone has a cost."""

from __future__ import annotations

import numpy as np

from vtools.core.units import Array

_SLACK = 3  # frames


def best_path(merits: Array, costs: Array, bonuses: Array) -> Array:
    """Viterbi's algorithm over frames x phones.

    `costs` has a row for each phone that is entered, and a phone earns its bonus in every frame.
    """
    phones, costs = np.arange(merits.shape[1]), costs - bonuses[:, None]
    came_from = np.empty(merits.shape, np.min_scalar_type(len(phones)))
    totals, options = np.zeros(len(phones)), np.empty(costs.shape)
    for frame, row in enumerate(merits):
        came_from[frame] = best = np.subtract(totals, costs, out=options).argmax(axis=1)
        totals = options[phones, best] + row
    path, phone = np.empty(len(merits), np.int64), totals.argmax()
    for frame in range(len(merits) - 1, -1, -1):
        path[frame], phone = phone, came_from[frame, phone]
    return path


def settled(path: Array, merits: Array) -> Array:
    """The same phones, with each change moved to the frame near it that these merits prefer."""
    path, firsts = path.copy(), np.flatnonzero(np.diff(path)) + 1
    edges = np.concatenate([[0], firsts, [len(path)]])
    for before, at, after in zip(edges, firsts, edges[2:], strict=False):
        low, high = (
            at - min((at - before - 1) // 2, _SLACK),
            at + min((after - at - 1) // 2, _SLACK),
        )
        old, new = path[at - 1], path[at]
        best = low + np.append(0, np.cumsum(merits[low:high, old] - merits[low:high, new])).argmax()
        path[low:best], path[best:high] = old, new
    return path


def runs(path: Array, merits: Array) -> tuple[Array, Array]:
    """The first frame of each run of one phone; and their bounds in frames, where the merits cross."""
    firsts = np.flatnonzero(np.diff(path)) + 1
    old, new = path[firsts - 1], path[firsts]
    lead = (merits[firsts - 1, old] - merits[firsts - 1, new]).clip(1e-3)
    lag = (merits[firsts, new] - merits[firsts, old]).clip(1e-3)
    return np.append(0, firsts), np.concatenate([[0], firsts - lag / (lead + lag), [len(path)]])
