"""Group-delay compensation, which lines up the channels of an auditory model in time."""

from __future__ import annotations

from collections.abc import Callable

from vtools.core.lazy import np
from vtools.core.units import Array, Frames


def energy_centroids(responses: Array) -> Array:
    """The energy centroid, in samples, of each row's impulse response: its mean group delay."""
    energy = responses**2
    return np.asarray(energy @ np.arange(energy.shape[1]) / energy.sum(axis=1))


def compensate_delays(compute_frames: Callable[[int], Frames], count: int, shifts: Array) -> Frames:
    """`count` frames, with each column advanced by its own fractional number of hops in `shifts`.

    `compute_frames(n)` gives the first n frames before the shift.
    """
    whole = shifts.astype(int)
    delayed = compute_frames(count + int(whole.max()) + 1)
    fractions = (shifts - whole).astype(np.float32)
    frames = np.empty((count, len(shifts)), np.float32)
    edges = [0, *(np.flatnonzero(np.diff(whole)) + 1), len(whole)]
    for columns in map(slice, edges, edges[1:]):
        shift = whole[columns.start]
        first, second = delayed[shift:][:count, columns], delayed[shift + 1 :][:count, columns]
        frames[:, columns] = first + fractions[columns] * (second - first)
    return frames
