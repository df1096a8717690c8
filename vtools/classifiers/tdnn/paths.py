"""The best path through frames' probabilities, when each change of phone has a cost."""

from __future__ import annotations

import numpy as np

from vtools.core.units import Array


def best_path(merits: Array, change: float) -> Array:
    """Viterbi's algorithm over frames x phones. It keeps a bit for each, so hours fit."""
    switched = np.empty(merits.shape, bool)
    leaders = np.empty(len(merits), np.int64)
    totals = np.zeros(merits.shape[1])
    for frame, row in enumerate(merits):
        leaders[frame] = leader = totals.argmax()
        entering = totals[leader] - change
        np.less(totals, entering, out=switched[frame])
        np.maximum(totals, entering, out=totals)
        totals += row
    path, phone = np.empty(len(merits), np.int64), totals.argmax()
    for frame in range(len(merits) - 1, -1, -1):
        path[frame] = phone
        phone = leaders[frame] if switched[frame, phone] else phone
    return path


def runs(path: Array, merits: Array) -> tuple[Array, Array]:
    """The first frame of each run of one phone; and their bounds in frames, where the merits cross."""
    firsts = np.flatnonzero(np.diff(path)) + 1
    old, new = path[firsts - 1], path[firsts]
    lead = (merits[firsts - 1, old] - merits[firsts - 1, new]).clip(1e-3)
    lag = (merits[firsts, new] - merits[firsts, old]).clip(1e-3)
    return np.append(0, firsts), np.concatenate([[0], firsts - lag / (lead + lag), [len(path)]])
