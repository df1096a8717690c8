"""Principal component analysis (PCA) of frames, from sufficient statistics.

The frames are gone once tokens are pooled, but PCA needs only the sums of products of (1, x) for
each group of columns. Those are stored with the vectors, one row for each speaker, so PCA can be
fitted later on any set of speakers.

The projection subtracts no mean, so it commutes with every pooling.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from vtools.core.units import Array, Frames, Weights


def column_groups(columns: Sequence[str], prefixes: Mapping[str, object]) -> dict[str, list[int]]:
    """The indices of the frame columns that have each prefix."""
    return {
        p: [i for i, name in enumerate(columns) if name.startswith(p)] for p in sorted(prefixes)
    }


def moments(frames: Frames, groups: Mapping[str, list[int]]) -> Array:
    """The sufficient statistics: each group's upper triangle of [1, x]' [1, x], joined end to end."""
    sums = []
    for columns in groups.values():
        extended = np.ones((len(frames), len(columns) + 1))
        extended[:, 1:] = frames[:, columns]
        sums.append((extended.T @ extended)[_triangle(len(columns) + 1)])
    return np.concatenate(sums)


def fit_bases(sums: Array, groups: Mapping[str, list[int]], keep: Mapping[str, int]) -> Weights:
    """Each group's PCA basis, channels x components, strongest first, from summed `moments`."""
    bases = {}
    for prefix, columns in groups.items():
        upper = _triangle(len(columns) + 1)
        products = np.zeros((len(columns) + 1,) * 2)
        products[upper], sums = sums[: len(upper[0])], sums[len(upper[0]) :]
        mean = products[0, 1:] / products[0, 0]
        covariance = products[1:, 1:] / products[0, 0] - np.outer(mean, mean)
        basis = np.linalg.eigh(covariance, UPLO="U")[1][:, ::-1][:, : keep[prefix]]
        signs = np.sign(basis[np.abs(basis).argmax(axis=0), np.arange(basis.shape[1])])
        bases[prefix] = (basis * signs).astype(np.float32)
    return bases


class Projection:
    """Applies PCA bases to frames, or to each part of pooled vectors. Other columns pass through."""

    def __init__(self, columns: Sequence[str], bases: Weights) -> None:
        runs: dict[tuple[str, str], list[int]] = {}
        for index, column in enumerate(columns):
            prefix = next((prefix for prefix in bases if column.startswith(prefix)), None)
            key = (prefix, column.partition("@")[2]) if prefix else ("", str(index))
            runs.setdefault(key, []).append(index)
        self._runs = [(indices, bases.get(prefix)) for (prefix, _), indices in runs.items()]
        self._needed = bool(bases)
        self.columns: list[str] = []
        for (prefix, part), indices in runs.items():
            if not prefix:
                self.columns.append(columns[indices[0]])
                continue
            suffix, count = f"@{part}" if part else "", bases[prefix].shape[1]
            self.columns += [f"{prefix}-pc{index + 1:02d}{suffix}" for index in range(count)]

    def __call__(self, rows: Array) -> Array:
        if not self._needed:
            return rows
        return np.hstack(
            [rows[:, i] if basis is None else rows[:, i] @ basis for i, basis in self._runs]
        )


@cache
def _triangle(size: int) -> tuple[Array, Array]:
    return np.triu_indices(size)
