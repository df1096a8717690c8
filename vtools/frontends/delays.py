"""Undoing the time that each channel of an ear model takes to respond."""

from __future__ import annotations

from collections.abc import Callable

from vtools.core.lazy import np
from vtools.core.units import Array, Frames


def energy_centres(responses: Array) -> Array:
    """Of each row, an impulse response, in samples. It is the group delay weighted by power."""
    energy = responses**2
    return np.asarray(energy @ np.arange(energy.shape[1]) / energy.sum(axis=1))


def moved_earlier(first_frames: Callable[[int], Frames], count: int, shifts: Array) -> Frames:
    """`count` frames, with each column read its own number of hops late."""
    whole = shifts.astype(int)
    late = first_frames(count + int(whole.max()) + 1)
    shares = (shifts - whole).astype(np.float32)
    frames = np.empty((count, len(shifts)), np.float32)
    edges = [0, *(np.flatnonzero(np.diff(whole)) + 1), len(whole)]
    for columns in map(slice, edges, edges[1:]):
        shift = whole[columns.start]
        first, second = late[shift:][:count, columns], late[shift + 1 :][:count, columns]
        frames[:, columns] = first + shares[columns] * (second - first)
    return frames
