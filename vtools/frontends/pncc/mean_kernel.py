"""PNCC's running mean of power. Importing scipy's filters for it would take longer than most runs."""

from __future__ import annotations

from vtools.core.units import Array
from vtools.jit.simd import part


@part
def run(values: Array, start_and_memory: Array) -> None:
    mean, memory = start_and_memory[0], start_and_memory[1]
    for index in range(len(values)):
        mean = memory * mean + (1 - memory) * values[index]
        values[index] = mean
