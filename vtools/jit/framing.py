"""Accumulates a filter bank's output into frames, inside a kernel.

A block is BLOCK rows, one for each sample, and as wide as a frame. See frontends/filterbank.py.
"""

from __future__ import annotations

from vtools.core.units import Array
from vtools.jit import BLOCK, LANES
from vtools.jit.simd import fma, inline, load, store


@inline
def add_to_frames(sums: Array, time: int, hop: int, weights: Array, frames: Array) -> None:
    """Add the sums of the block that begins at sample `time` to each frame whose window holds it."""
    position = time + BLOCK // 2 - 1 + len(weights) // 2  # its position in frame 0's window
    frame, width = min(position // hop, len(frames) - 1), frames.shape[1]
    while frame >= 0 and position - frame * hop < len(weights):
        weight = weights[position - frame * hop]
        for offset in range(0, width, LANES):
            index = frame * width + offset
            store(frames, index, fma(load(sums, offset), weight, load(frames, index)))
        frame -= 1


@inline
def copy_to_frames(block: Array, time: int, hop: int, frames: Array) -> None:
    """Copy the samples of a block that fall on a frame's centre, without averaging."""
    width = frames.shape[1]
    for frame in range((time + hop - 1) // hop, min((time + BLOCK - 1) // hop + 1, len(frames))):
        for offset in range(0, width, LANES):
            store(
                frames, frame * width + offset, load(block, (frame * hop - time) * width + offset)
            )
