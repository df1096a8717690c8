"""Group-delay compensation, which lines up the channels of an auditory model in time."""

from __future__ import annotations

from collections.abc import Callable

from vtools.core.lazy import np
from vtools.core.units import Array, Frames


def energy_centroids(responses: Array) -> Array:
    """The energy centroid, in samples, of each row's impulse response: its mean group delay."""
    energy = responses**2
    return np.asarray(energy @ np.arange(energy.shape[1]) / energy.sum(axis=1))


def compensate_delays(
    compute_frames: Callable[[int], Frames], n_frames: int, shifts: Array
) -> Frames:
    """Return `n_frames` frames, with each column advanced by its shift, a fractional number of hops.

    `compute_frames(n)` gives the first n frames before the shift.
    """
    whole_shifts = shifts.astype(int)
    delayed = compute_frames(n_frames + int(whole_shifts.max()) + 1)
    fractions = (shifts - whole_shifts).astype(np.float32)
    frames = np.empty((n_frames, len(shifts)), np.float32)
    edges = [0, *(np.flatnonzero(np.diff(whole_shifts)) + 1), len(whole_shifts)]
    for columns in map(slice, edges, edges[1:]):
        shift = whole_shifts[columns.start]
        first, second = (
            delayed[shift:][:n_frames, columns],
            delayed[shift + 1 :][:n_frames, columns],
        )
        frames[:, columns] = first + fractions[columns] * (second - first)
    return frames
