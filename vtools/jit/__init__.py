"""Just-in-time compilation of the signal-processing kernels: SIMD types, a cache and a loader."""

from __future__ import annotations

import math
from typing import Any

from vtools.core.lazy import np
from vtools.core.units import Array

LANES = 8  # float32 values in one SIMD vector
BLOCK = 8  # samples that a filter bank's kernel sums before the window weighs them
ENTRY = "vtools_kernel"  # the symbol that a compiled kernel is called by
TypeCode = Any  # "int", an array's "f:2" (dtype and dimensions), or a tuple of type codes


def aligned(*shape: int) -> Array:
    """A float32 array of zeros that begins on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + 16, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + size].reshape(shape)


def aligned_copy(values: Array) -> Array:
    copy = aligned(*values.shape)
    copy[:] = values
    return copy
