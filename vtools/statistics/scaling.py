"""Standardisation of columns to zero mean and unit variance."""

from __future__ import annotations

from vtools.core.lazy import np
from vtools.core.units import Array, Vectors

_ROWS_PER_BLOCK = 1 << 14


def unit_scale(deviation: Array, mean: Array) -> Array:
    """The factor that gives each column unit variance, or zero for a constant one."""
    varies = deviation > 1e-6 * np.abs(mean) + 1e-30
    return np.asarray(np.divide(1, deviation, out=np.zeros_like(mean), where=varies))


def standardise(vectors: Vectors) -> tuple[Array, Array]:
    """Standardise in place, and return the mean and scale. A constant column's scale is zero."""
    blocks = np.split(vectors, range(_ROWS_PER_BLOCK, len(vectors), _ROWS_PER_BLOCK))
    mean = vectors.mean(axis=0, dtype=np.float64)
    deviation = np.sqrt(sum(np.square(block - mean).sum(axis=0) for block in blocks) / len(vectors))
    scale = unit_scale(deviation, mean).astype(np.float32)
    vectors -= mean.astype(np.float32)
    vectors *= scale
    return mean.astype(np.float32), scale
