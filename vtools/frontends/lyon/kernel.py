"""Lyon's model, fast. tests/references/lyon.py is the plain version that this matches.

The 88 taps are eleven registers of eight neighbours, crossed a short tile at a time.

- The cascade is skewed: a lane takes what its neighbour gave a sample earlier, so all eight
  advance at once. A register's first lane is fed from the last lane of the register before.
- The gain controls couple neighbours at one moment, so the skew is undone first, by reading the
  diagonals of each register's recent outputs.
- Their state has two copies, old and new, with a spare value at each end for the edge taps. A
  neighbour is then only a load, one value along.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from vtools.core.units import Array, Frames, Samples
from vtools.frontends.base import RATE, excerpt
from vtools.frontends.lyon import design
from vtools.frontends.simd import (
    LANES,
    aligned,
    at_least,
    diagonal,
    fma,
    kernel,
    load,
    part,
    shift_in,
    smaller,
    store,
)

_TAPS = design.FRONT_STAGES + len(design.centre_frequencies())
_GROUPS = _TAPS // LANES
_TILE = 64  # samples
_LAG = (LANES - 1) * _GROUPS  # of the last tap
_ROWS = _LAG + _TILE + 3  # of each group's outputs: its past, then the tile
_ROW = _TAPS + 2 * LANES  # a value for each tap, with room at both ends
_CONTROLS = len(design.GAIN_CONTROLS)
# Traces that keep silence away from denormals, which some processors crawl through. The cascade
# blocks DC, so its trace is added in every stage.
_TRACE = 1e-20
_LOUDEST = 1e6


def cochleagram(samples: Samples, hop: int, count: int, block: int = 1 << 15) -> Frames:
    """`count` frames of 86 channels, low to high, each read at the last sample of its hop."""
    filters, controls, smoothing = _design(hop)
    state = (
        aligned(_GROUPS, 3, LANES),
        aligned(_GROUPS, _ROWS, LANES),
        aligned(2, _CONTROLS, _ROW),
        aligned(2, _ROW),
    )
    work = aligned(_TILE, LANES), aligned(2, _ROW)
    frames = np.empty((count, _TAPS - design.FRONT_STAGES), np.float32)
    # The output's filter begins with two samples of delay, so a frame is ready that much sooner.
    total = -(-(count * hop + _LAG) // _TILE) * _TILE
    step = max(1, block // _TILE) * _TILE
    for start in range(0, total, step):
        piece = excerpt(samples, start, min(start + step, total))
        np.clip(piece, -_LOUDEST, _LOUDEST, out=piece)
        _run(piece, start - _LAG, hop, (filters, controls, smoothing), state, work, frames)
    return frames


@cache
def _design(hop: int) -> tuple[Array, Array, Array]:
    zeros, poles = design.cascade()
    filters = aligned(_GROUPS, 5, LANES)
    filters[:] = np.hstack([zeros, -poles[:, 1:]]).reshape(_GROUPS, LANES, 5).transpose(0, 2, 1)
    controls = aligned(_CONTROLS, 2, LANES)
    for row, (target, time_constant) in zip(controls, design.GAIN_CONTROLS, strict=True):
        epsilon = design.epsilon(time_constant)
        row[0], row[1] = epsilon / target, (1 - epsilon) / 3
    epsilon = design.epsilon(design.SMOOTHING_HOPS * hop / RATE) if hop > 1 else 1.0
    return filters, controls, np.array([epsilon], np.float32)


@part
def _filter(feed: Array, filters: Array, state: Array, outputs: Array) -> None:
    """Eight stages in transposed direct form II. `feed` has a row a sample, read at its last lane."""
    b0, b1, b2 = load(filters, 0), load(filters, 8), load(filters, 16)
    a1, a2 = load(filters, 24), load(filters, 32)
    y, first, second = load(state, 0), load(state, 8), load(state, 16)
    for time in range(_TILE):
        x = shift_in(feed[time, LANES - 1], y)
        y = fma(b0, x, first)
        first, second = fma(a1, y, fma(b1, x, second)), fma(a2, y, fma(b2, x, _TRACE))
        store(outputs, time * LANES, y)
    for row, value in enumerate((y, first, second)):
        store(state, row * LANES, value)


@part
def _control(taps: Array, controls: Array, old: Array, new: Array) -> None:
    """One sample of every tap through the four gain controls."""
    for at in range(LANES, LANES + _TAPS, LANES):
        x = load(taps, at)
        for control in range(_CONTROLS):
            here = control * _ROW + at
            own = load(old, here)
            around = (load(old, here - 1) + load(old, here + 1)) + own
            x = fma(x, own * -1.0, x)
            level = fma(x, load(controls, 16 * control), around * load(controls, 16 * control + 8))
            store(new, here, smaller(level, design.MOST_ATTENUATION))
        store(taps, at, x)
    for row in new:
        row[LANES - 1], row[LANES + _TAPS] = row[LANES], row[LANES + _TAPS - 1]


@part
def _smooth(taps: Array, epsilon: float, poles: Array) -> None:
    for at in range(LANES, LANES + _TAPS, LANES):
        difference = at_least(load(taps, at - 1) - load(taps, at), _TRACE)
        first, second = load(poles, at), load(poles, _ROW + at)
        first = fma(difference - first, epsilon, first)
        store(poles, at, first)
        store(poles, _ROW + at, fma(first - second, epsilon, second))


@kernel
def _run(
    samples: Array, clock: int, hop: int, plan: Any, state: Any, work: Any, frames: Array
) -> None:
    """`clock` is the time that the last tap has reached when `samples` begins."""
    filters, controls, smoothing = plan
    delays, outputs, levels, poles = state
    feed, rows = work
    taps = rows[0]
    for start in range(0, len(samples), _TILE):
        for time in range(_TILE):
            feed[time, LANES - 1] = samples[start + time]
        for group in range(_GROUPS):
            own = outputs[group]
            for row in range((LANES - 1) * group, _LAG):
                store(own, row * LANES, load(own, (row + _TILE) * LANES))
            _filter(
                outputs[group - 1, _LAG:] if group else feed,
                filters[group],
                delays[group],
                own[_LAG:],
            )
        for time in range(max(0, -clock), _TILE):
            now = clock + time
            for group in range(_GROUPS):
                x = diagonal(outputs, (group * (_ROWS + LANES - 1) + time) * LANES)
                store(taps, (group + 1) * LANES, at_least(x, _TRACE))
            if now % hop == 0:  # as the original does
                taps[LANES] = taps[LANES + 1] = 0
            _control(taps, controls, levels[now & 1], levels[1 - (now & 1)])
            _smooth(taps, smoothing[0], poles)
            ready = now + (3 if hop > 1 else 1)
            if ready % hop == 0 and ready // hop <= len(frames):
                frame = frames[ready // hop - 1]
                for channel in range(len(frame)):
                    frame[channel] = poles[1, LANES + _TAPS - 1 - channel]
        clock += _TILE
