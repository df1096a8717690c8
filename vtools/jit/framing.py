"""Accumulates a filter bank's output into frames, inside a kernel.

A block is BLOCK rows, one for each sample, and as wide as a frame. See frontends/filterbank.py.
"""

from __future__ import annotations

from vtools.core.units import Array
from vtools.jit import BLOCK, LANES
from vtools.jit.simd import fma, inline, load, store


@inline
def add_to_frames(sums: Array, time: int, hop_samples: int, weights: Array, frames: Array) -> None:
    """Add the sums of the block that begins at sample `time` to each frame whose window holds it.

    `sums` has a value for each channel, `weights` is the window, and `frames` is frames x channels.
    """
    position = time + BLOCK // 2 - 1 + len(weights) // 2  # its position in frame 0's window
    frame, width = min(position // hop_samples, len(frames) - 1), frames.shape[1]
    while frame >= 0 and position - frame * hop_samples < len(weights):
        weight = weights[position - frame * hop_samples]
        for offset in range(0, width, LANES):
            index = frame * width + offset
            store(frames, index, fma(load(sums, offset), weight, load(frames, index)))
        frame -= 1


@inline
def copy_to_frames(block: Array, time: int, hop_samples: int, frames: Array) -> None:
    """Copy the samples of a block that fall on a frame's centre, without averaging."""
    width = frames.shape[1]
    for frame in range(
        (time + hop_samples - 1) // hop_samples,
        min((time + BLOCK - 1) // hop_samples + 1, len(frames)),
    ):
        for offset in range(0, width, LANES):
            store(
                frames,
                frame * width + offset,
                load(block, (frame * hop_samples - time) * width + offset),
            )
