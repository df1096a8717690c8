"""The SIMD kernel of Lyon's model. tests/references/lyon.py is its reference implementation.

A tap is the output of one stage of the cascade. The 88 taps fill eleven registers of eight lanes,
and are computed for one tile (a short run of samples) at a time.

- The cascade is skewed: a lane takes what its neighbour gave a sample earlier, so all eight
  advance at once. A register's first lane is fed from the last lane of the register before.
- The AGC stages couple neighbours at one moment, so the skew is undone first, by reading the
  diagonals of each register's recent outputs.
- Their state has two copies, old and new, with a spare value at each end for the edge taps. A
  neighbour is then only a load, one value along.
"""

from __future__ import annotations

from typing import Any

from vtools.core.units import Array
from vtools.frontends.lyon import design
from vtools.frontends.lyon.runner import AGC_COUNT, GROUPS, LAG, ROW, ROWS, TAPS, TILE, TINY
from vtools.jit import LANES
from vtools.jit.simd import at_least, diagonal, fma, inline, load, minimum, shift_in, store


@inline
def _filter(feed: Array, filters: Array, state: Array, outputs: Array) -> None:
    """Eight stages in transposed direct form II. `feed` has a row a sample, read at its last lane."""
    b0, b1, b2 = load(filters, 0), load(filters, 8), load(filters, 16)
    a1, a2 = load(filters, 24), load(filters, 32)
    y, first, second = load(state, 0), load(state, 8), load(state, 16)
    for time in range(TILE):
        x = shift_in(feed[time, LANES - 1], y)
        y = fma(b0, x, first)
        first, second = fma(a1, y, fma(b1, x, second)), fma(a2, y, fma(b2, x, TINY))
        store(outputs, time * LANES, y)
    for row, value in enumerate((y, first, second)):
        store(state, row * LANES, value)


@inline
def _agc_step(taps: Array, agc_coeffs: Array, old: Array, new: Array) -> None:
    """One sample of every tap through the four AGC stages."""
    for offset in range(LANES, LANES + TAPS, LANES):
        x = load(taps, offset)
        for stage in range(AGC_COUNT):
            here = stage * ROW + offset
            attenuation = load(old, here)
            around = (load(old, here - 1) + load(old, here + 1)) + attenuation
            x = fma(x, attenuation * -1.0, x)
            level = fma(x, load(agc_coeffs, 16 * stage), around * load(agc_coeffs, 16 * stage + 8))
            store(new, here, minimum(level, design.MAX_ATTENUATION))
        store(taps, offset, x)
    for row in new:
        row[LANES - 1], row[LANES + TAPS] = row[LANES], row[LANES + TAPS - 1]


@inline
def _smooth(taps: Array, epsilon: float, poles: Array) -> None:
    """Rectify the differences between neighbouring taps, and low-pass them with two poles."""
    for offset in range(LANES, LANES + TAPS, LANES):
        difference = at_least(load(taps, offset - 1) - load(taps, offset), TINY)
        first, second = load(poles, offset), load(poles, ROW + offset)
        first = fma(difference - first, epsilon, first)
        store(poles, offset, first)
        store(poles, ROW + offset, fma(first - second, epsilon, second))


@inline
def run(
    samples: Array, clock: int, hop_samples: int, plan: Any, state: Any, work: Any, frames: Array
) -> None:
    """Run one chunk of audio, a whole number of tiles, into `frames` (frames x 86).

    `clock` is the sample of the recording that the last tap has reached when the chunk begins.
    `plan` holds the coefficients, `state` carries over between chunks, and `work` is scratch space.
    """
    filters, agc_coeffs, smoothing = plan
    delays, outputs, levels, poles = state
    feed, rows = work
    taps = rows[0]
    for start in range(0, len(samples), TILE):
        for time in range(TILE):
            feed[time, LANES - 1] = samples[start + time]
        for group in range(GROUPS):
            history = outputs[group]
            for row in range((LANES - 1) * group, LAG):
                store(history, row * LANES, load(history, (row + TILE) * LANES))
            source = outputs[group - 1, LAG:] if group else feed
            _filter(source, filters[group], delays[group], history[LAG:])
        for time in range(max(0, -clock), TILE):
            now = clock + time
            for group in range(GROUPS):
                x = diagonal(outputs, (group * (ROWS + LANES - 1) + time) * LANES)
                store(taps, (group + 1) * LANES, at_least(x, TINY))
            if now % hop_samples == 0:  # Slaney's C code zeroes the two front taps once a hop
                taps[LANES] = taps[LANES + 1] = 0
            _agc_step(taps, agc_coeffs, levels[now & 1], levels[1 - (now & 1)])
            _smooth(taps, smoothing[0], poles)
            ready = now + (3 if hop_samples > 1 else 1)
            if ready % hop_samples == 0 and ready // hop_samples <= len(frames):
                frame = frames[ready // hop_samples - 1]
                for channel in range(len(frame)):
                    frame[channel] = poles[1, LANES + TAPS - 1 - channel]
        clock += TILE
