"""Viterbi decoding of frame posteriors into phones, and the refinement of their boundaries.

`log_probs` is always frames x states, with one state for each phone.
"""

from __future__ import annotations

import numpy as np

from vtools.core.units import Array

_MAX_SHIFT = 3  # frames that a boundary may move


def viterbi(log_probs: Array, transition_costs: Array, state_bias: Array) -> Array:
    """The best state for each frame.

    `transition_costs` is next x previous. `state_bias` is added to each frame's log probabilities.
    """
    states, costs = np.arange(log_probs.shape[1]), transition_costs - state_bias[:, None]
    backpointers = np.empty(log_probs.shape, np.min_scalar_type(len(states)))
    scores, candidates = np.zeros(len(states)), np.empty(costs.shape)
    for frame, row in enumerate(log_probs):
        backpointers[frame] = best = np.subtract(scores, costs, out=candidates).argmax(axis=1)
        scores = candidates[states, best] + row
    path, state = np.empty(len(log_probs), np.int64), scores.argmax()
    for frame in range(len(log_probs) - 1, -1, -1):
        path[frame], state = state, backpointers[frame, state]
    return path


def refine_boundaries(path: Array, log_probs: Array) -> Array:
    """Keep the sequence of phones, but move each boundary to the likeliest frame nearby."""
    path, changes = path.copy(), np.flatnonzero(np.diff(path)) + 1
    edges = np.concatenate([[0], changes, [len(path)]])
    for previous, change, following in zip(edges, changes, edges[2:], strict=False):
        low = change - min((change - previous - 1) // 2, _MAX_SHIFT)
        high = change + min((following - change - 1) // 2, _MAX_SHIFT)
        old, new = path[change - 1], path[change]
        gains = np.cumsum(log_probs[low:high, old] - log_probs[low:high, new])
        best = low + np.append(0, gains).argmax()
        path[low:best], path[best:high] = old, new
    return path


def segments(path: Array, log_probs: Array) -> tuple[Array, Array]:
    """Run-length encode a path: each run's state, and the edges of the runs in fractional frames.

    An edge lies where the two phones' log probabilities cross, by linear interpolation.
    """
    changes = np.flatnonzero(np.diff(path)) + 1
    old, new = path[changes - 1], path[changes]
    before = (log_probs[changes - 1, old] - log_probs[changes - 1, new]).clip(1e-3)
    after = (log_probs[changes, new] - log_probs[changes, old]).clip(1e-3)
    edges = np.concatenate([[0], changes - after / (before + after), [len(path)]])
    return path[np.append(0, changes)], edges
