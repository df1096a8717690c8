"""Names for the units and shapes that pass between layers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import NDArray

Seconds: TypeAlias = float
Hertz: TypeAlias = float
Decibels: TypeAlias = float

Array: TypeAlias = "NDArray[Any]"
Samples: TypeAlias = "NDArray[Any]"  # one channel, full scale 1
Frames: TypeAlias = "NDArray[Any]"  # time x columns
Vectors: TypeAlias = "NDArray[Any]"  # tokens x columns
Table: TypeAlias = "dict[str, NDArray[Any]]"  # named columns of equal length
Weights: TypeAlias = "dict[str, NDArray[Any]]"  # what a fit learned, as plain arrays
