"""From a block of a filter bank's samples to the frames that it belongs in.

A block is BLOCK rows, one a sample, as wide as a frame. See vtools.frontends.filterbank.
"""

from __future__ import annotations

from vtools.core.units import Array
from vtools.jit import BLOCK, LANES
from vtools.jit.simd import fma, load, part, store


@part
def add_to_frames(sums: Array, time: int, hop: int, weights: Array, frames: Array) -> None:
    """`sums` is over the block that begins at `time`."""
    reach = time + BLOCK // 2 - 1 + len(weights) // 2  # its place in frame 0's window
    frame, width = min(reach // hop, len(frames) - 1), frames.shape[1]
    while frame >= 0 and reach - frame * hop < len(weights):
        weight = weights[reach - frame * hop]
        for at in range(0, width, LANES):
            place = frame * width + at
            store(frames, place, fma(load(sums, at), weight, load(frames, place)))
        frame -= 1


@part
def copy_to_frames(block: Array, time: int, hop: int, frames: Array) -> None:
    width = frames.shape[1]
    for frame in range((time + hop - 1) // hop, min((time + BLOCK - 1) // hop + 1, len(frames))):
        for at in range(0, width, LANES):
            store(frames, frame * width + at, load(block, (frame * hop - time) * width + at))
