"""Principal components from running sums, so that any set of speakers can be fitted later.

Frames are gone once tokens are pooled. What the fit needs of them is small, though: for each
group of columns, the sums of products of (1, x). Those travel with the vectors, one row a speaker.
Components are pure rotations. They subtract no mean, so they commute with every pooling.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from vtools.core.units import Array, Frames, Weights


def blocks(columns: Sequence[str], prefixes: Mapping[str, object]) -> dict[str, list[int]]:
    """The indices of the frame columns that have each prefix."""
    return {
        p: [i for i, name in enumerate(columns) if name.startswith(p)] for p in sorted(prefixes)
    }


def moments(frames: Frames, groups: Mapping[str, list[int]]) -> Array:
    sums = []
    for columns in groups.values():
        extended = np.ones((len(frames), len(columns) + 1))
        extended[:, 1:] = frames[:, columns]
        sums.append((extended.T @ extended)[_triangle(len(columns) + 1)])
    return np.concatenate(sums)


def fit_bases(sums: Array, groups: Mapping[str, list[int]], keep: Mapping[str, int]) -> Weights:
    """Channels x components for each group, strongest first."""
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
    """Applies bases to frames, or to each part of pooled vectors. Other columns pass through."""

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
        pieces = (
            rows[:, run] if basis is None else rows[:, run] @ basis for run, basis in self._runs
        )
        return np.hstack(list(pieces))


@cache
def _triangle(size: int) -> tuple[Array, Array]:
    return np.triu_indices(size)
