"""What the kernels share: a vector type, and their compiling, caching and calling."""

from __future__ import annotations

import math
from typing import Any

from vtools.core.lazy import np
from vtools.core.units import Array

LANES = 8
BLOCK = 8  # samples that a filter bank's kernel sums before the window weighs them
ENTRY = "vtools_kernel"
Kind = Any  # "int", an array's "f:2" (type and dimensions), or a tuple of kinds


def aligned(*shape: int) -> Array:
    """Zeros that begin on a cache line, so that no row of lanes straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + 16, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + size].reshape(shape)


def aligned_copy(values: Array) -> Array:
    copy = aligned(*values.shape)
    copy[:] = values
    return copy
