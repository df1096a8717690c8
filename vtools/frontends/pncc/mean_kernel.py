"""PNCC's running mean of power. Importing scipy's filters for it would take longer than most runs."""

from __future__ import annotations

from vtools.core.units import Array
from vtools.jit.simd import inline


@inline
def run(values: Array, start_and_factor: Array) -> None:
    """Replace `values`, one for each frame, by their exponential moving average.

    `start_and_factor` holds the average's initial value and the forgetting factor.
    """
    mean, factor = start_and_factor[0], start_and_factor[1]
    for index in range(len(values)):
        mean = factor * mean + (1 - factor) * values[index]
        values[index] = mean
