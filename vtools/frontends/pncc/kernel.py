"""PNCC's noise suppression and temporal masking, for eight bands at a time.

tests/references/pncc.py is the plain version that this matches.
"""

from __future__ import annotations

from typing import Any

from vtools.core.units import Array
from vtools.frontends.pncc import design
from vtools.jit import LANES
from vtools.jit.simd import fill, fma, if_less, larger, load, part, smaller, store

_TRACE = 1e-25  # keeps the fading estimates away from denormals


@part
def _medium_time(power: Array, reach: int, at: int, medium: Array) -> None:
    """Summed afresh for each frame: a running sum would lose quiet sound after loud."""
    count, width = power.shape
    for frame in range(count):
        first, stop = max(frame - reach, 0), min(frame + reach + 1, count)
        total = fill(0.0)
        for other in range(first, stop):
            total = total + load(power, other * width + at)
        store(medium, frame * width + at, total / (stop - first))


@part
def _lower_envelope(old: Any, new: Any, memories: Array) -> Any:
    return fma(old - new, if_less(new, old, memories[1], memories[0]), new)


@part
def run(power: Array, reach: int, opening: Any, memories: Array, weights: Array) -> None:
    """The share of each band's power to keep. The floors start below the frames of `opening`."""
    count, width = power.shape
    for at in range(0, width, LANES):
        _medium_time(power, reach, at, weights)
        least = load(weights, opening[0] * width + at)
        for frame in range(opening[0], opening[1]):
            least = smaller(least, load(weights, frame * width + at))
        noise = least * design.FLOOR_START
        floor, peak = (least - noise) * design.FLOOR_START, fill(0.0)
        for place in range(at, count * width, width):
            medium = load(weights, place)
            noise = _lower_envelope(noise, medium, memories)
            above = larger(medium - noise, _TRACE)
            floor = _lower_envelope(floor, above, memories)
            faded = peak * memories[2]
            unmasked = if_less(above, faded, peak * design.MASKED, above)
            peak = larger(faded, above)
            kept = if_less(medium, noise * design.EXCITED, floor, larger(unmasked, floor))
            store(weights, place, kept / medium)
