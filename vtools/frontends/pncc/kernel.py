"""PNCC's noise suppression and temporal masking, for eight bands at a time.

tests/references/pncc.py is its reference implementation.
"""

from __future__ import annotations

from typing import Any

from vtools.core.units import Array
from vtools.frontends.pncc import design
from vtools.jit import LANES
from vtools.jit.simd import broadcast, fma, if_less, inline, load, maximum, minimum, store

_TINY = 1e-25  # keeps the fading estimates away from denormals


@inline
def _medium_time(power: Array, half_width: int, band: int, medium: Array) -> None:
    """Fill eight bands of `medium` with the mean power over `half_width` frames to each side.

    Each frame is summed afresh, since a running sum would lose precision after a loud sound.
    """
    n_frames, width = power.shape
    for frame in range(n_frames):
        first, stop = max(frame - half_width, 0), min(frame + half_width + 1, n_frames)
        total = broadcast(0.0)
        for other in range(first, stop):
            total = total + load(power, other * width + band)
        store(medium, frame * width + band, total / (stop - first))


@inline
def _lower_envelope(old: Any, new: Any, forgetting: Array) -> Any:
    """The paper's asymmetric low-pass filter, which rises slowly and falls quickly."""
    return fma(old - new, if_less(new, old, forgetting[1], forgetting[0]), new)


@inline
def run(power: Array, half_width: int, init_frames: Any, forgetting: Array, weights: Array) -> None:
    """Fill `weights`, frames x bands, with the fraction of the power to keep.

    The noise floors start from the lowest power in the range of frames `init_frames`.
    """
    n_frames, width = power.shape
    for band in range(0, width, LANES):
        _medium_time(power, half_width, band, weights)
        least = load(weights, init_frames[0] * width + band)
        for frame in range(init_frames[0], init_frames[1]):
            least = minimum(least, load(weights, frame * width + band))
        noise = least * design.FLOOR_START
        floor, peak = (least - noise) * design.FLOOR_START, broadcast(0.0)
        for index in range(band, n_frames * width, width):
            medium = load(weights, index)
            noise = _lower_envelope(noise, medium, forgetting)
            above = maximum(medium - noise, _TINY)
            floor = _lower_envelope(floor, above, forgetting)
            faded = peak * forgetting[2]
            unmasked = if_less(above, faded, peak * design.MASKED, above)
            peak = maximum(faded, above)
            kept = if_less(medium, noise * design.EXCITED, floor, maximum(unmasked, floor))
            store(weights, index, kept / medium)
