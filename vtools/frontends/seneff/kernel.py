"""Seneff's three stages, fast. tests/references/seneff.py is the plain version that this matches.

Eight channels share a register. Each group of eight crosses a short tile of samples in several
passes, so that a pass keeps its state in registers and the tile stays in the first-level cache.

- The cascade is skewed: a lane takes what its neighbour gave two samples earlier, so all eight
  advance at once and none waits for the shuffle. Stage III undoes the lag that this builds up.
- Every filter is monic. Their gains are gathered into one product before the rectifier and one
  on each finished frame.
- Stage III delays each channel by its own period, which would be a gather. So the tile is
  transposed to put time in the lanes, where a delay is only an address.
- Stage III's poles matter only at the end of a hop, where they are two dot products.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vtools.core.units import Array, Frames, Samples
from vtools.frontends.base import RATE, excerpt, frame_count
from vtools.frontends.seneff import design
from vtools.frontends.seneff.constants import PRE_FILTER
from vtools.frontends.seneff.design import CHANNEL_COUNT
from vtools.frontends.simd import (
    LANES,
    aligned,
    backwards,
    fill,
    fma,
    in_groups,
    kernel,
    larger,
    load,
    magnitude,
    part,
    shift_in,
    smaller,
    store,
    transposed,
)

if TYPE_CHECKING:
    from vtools.frontends.seneff import Synchrony

_GROUPS = CHANNEL_COUNT // LANES
_SKEW = 2 * (np.arange(CHANNEL_COUNT) - np.arange(CHANNEL_COUNT) // LANES)
_TILE = 320  # samples, rounded to whole hops
_HISTORY = 224  # samples: the longest period, with its skew, rounded up
# Rows of a group's state: stage I's delays, then stage II, then stage III's six poles.
_ADAPTATION, _SMOOTHERS = 8, 14
_TAPS = 2 * len(PRE_FILTER) + 1
# A trace of DC keeps filters in silence away from denormals, which some processors crawl through.
_DC = 1e-12
_LOUDEST = 1e5  # 100 dB over full scale; keeps _atan from overflowing

# Stage II runs in units of G, on a flow that lacks the factors gathered in _TO_SPIKES.
_A = design.RECTIFIER_A
_FILLING, _KEPT = design.MU_A / RATE, 1 - design.MU_B / RATE
_LOSS, _AVERAGE = design.pole(design.SYNCHRONY_LOSS), design.pole(design.GAIN_CONTROL)
_TO_SPIKES = 1 / (design.GAIN_CONTROL_K * (1 - _AVERAGE))
_KNEE = _TO_SPIKES / (design.RECTIFIER_G * design.MU_A * (1 - _LOSS) ** 4)


class _Plan(NamedTuple):
    """Coefficients for one choice of settings and hop."""

    pre_filter: Array
    filters: Array  # groups x 7 x lanes
    taps: Array  # channels x 2: how far back stage III finds the signal, and its delayed copy
    shares: Array  # channels x 3: the delay's two interpolation weights, and -beta^d
    weights: Array  # 2 x padded hop: what each sample of a hop adds to each of the two poles
    constants: Array


def respond(model: Synchrony, samples: Samples, hop: int, block: int) -> Frames:
    """Both outputs, worked out `block` samples at a time."""
    plan, resting_state, resting_output = _plan(model, hop)
    # Frames leave at the end of each hop, so zeros in front bring the wanted samples there.
    lag = round(model.delay * RATE) + int(_SKEW[-1])
    dropped = lag // hop
    lead = (dropped + 1) * hop - 1 - lag
    total = frame_count(len(samples), hop) + dropped
    frames = np.empty((total, 2 * CHANNEL_COUNT), np.float32)

    tile = max(1, _TILE // hop) * hop
    state = in_groups(resting_state)
    history = aligned(_GROUPS, LANES, _HISTORY)
    history[:] = resting_output
    work = (
        aligned(tile + LANES, LANES),
        aligned(tile + LANES, LANES),
        aligned(LANES, _HISTORY + tile + 2 * LANES),
        aligned(6, LANES, LANES),
    )
    step = max(1, block // hop)
    for first in range(0, total, step):
        out = frames[first : first + step]
        start = first * hop - lead
        piece = excerpt(samples, start - _TAPS + 1, start + len(out) * hop + LANES)
        _run(piece, hop, tile, tuple(plan), state, history, work, out)
    return frames[dropped:]


@cache
def _plan(model: Synchrony, hop: int) -> tuple[_Plan, Array, float]:
    """The coefficients, then each channel's state and its output in silence."""
    bank = design.filter_bank()
    gains = design.RECTIFIER_B * bank.gains * np.cumprod(bank.cascade[:, 0])
    cascade = bank.cascade[:, 1:] / bank.cascade[:, :1]
    filters = np.column_stack([cascade, bank.zeros[:, 1:], -bank.poles[:, 1:], gains])

    period = RATE / design.centre_frequencies()
    back, fraction = _SKEW[-1] - _SKEW, period % 1
    shares = np.column_stack([1 - fraction, fraction, -(model.beta**period)])

    pole = design.pole(model.smoothing)
    age = np.arange(-(-hop // LANES) * LANES)[::-1]
    first = np.where(age < hop, pole**age, 0) * (1 - pole) ** 2 * _TO_SPIKES
    first[first < 1e-20] = 0
    carried = pole**hop if pole**hop > 1e-20 else 0
    constants = [carried, hop * carried, model.threshold, model.limit]

    flow = 1 - design.RESTING_LEVEL / design.RECTIFIER_G
    lowpassed = [flow / (1 - _LOSS) ** order for order in (1, 2, 3, 4)]
    average = lowpassed[-1] / (1 - _AVERAGE)
    firing = lowpassed[-1] / (_KNEE + average)
    rest = np.zeros((CHANNEL_COUNT, _SMOOTHERS + 6))
    rest[:, _ADAPTATION:_SMOOTHERS] = 1 - flow, *lowpassed, average
    rest[:, _SMOOTHERS:] = np.tile([1 - pole, 1], 3) * firing * _TO_SPIKES
    rest[:, -2:] *= 1 + shares[:, 2:]
    return (
        _Plan(
            bank.pre_filter.astype(np.float32),
            in_groups(filters),
            np.column_stack([back, back + period.astype(int)]),
            shares.astype(np.float32),
            np.array([first, first * (age + 1)], np.float32),
            np.array(constants, np.float32),
        ),
        rest,
        firing,
    )


@part
def _atan(x: Any, k: float) -> Any:
    """k atan(x) for 0 <= x < 1e9, within 5e-6 k: a minimax ratio that needs no range reduction."""
    above = fma(fma(fma(x, k * 1.57079174, k * 2.30448418), x, k * 2.12515046), x, k * 1.02196475)
    below = fma(fma(fma(x + 2.1033652, x, 2.69785744), x, 2.11765243), x, 1.02231399)
    return above * x / below


@part
def _exp_of_a_times(x: Any) -> Any:
    """exp(A x) for x <= 0, within 6e-5: a minimax cubic to the eighth power."""
    root = fma(fma(fma(x, 0.00025645 * _A**3, 0.00767881 * _A**2), x, 0.12493736 * _A), x, 1.0)
    root = larger(root, 1e-3)
    root = root * root
    root = root * root
    return root * root


@part
def _pre_filter(samples: Array, count: int, taps: Array, feed: Array) -> None:
    for time in range(0, count, LANES):
        total = fill(_DC)
        for tap in range(_TAPS):
            total = fma(load(samples, time + _TAPS - 1 - tap), taps[tap], total)
        total = larger(smaller(total, _LOUDEST), -_LOUDEST)
        for lane in range(LANES):
            feed[time + lane, LANES - 1] = total[lane]


@part
def _stage_one(feed: Array, count: int, filters: Array, state: Array, tile: Array) -> None:
    """Eight stages of the cascade and their resonators. `feed` is left for the next eight."""
    c1, c2, z1, z2 = load(filters, 0), load(filters, 8), load(filters, 16), load(filters, 24)
    p1, p2, gain = load(filters, 32), load(filters, 40), load(filters, 48)
    tap1, tap2, in1, in2 = load(state, 0), load(state, 8), load(state, 16), load(state, 24)
    mid1, mid2, out1, out2 = load(state, 32), load(state, 40), load(state, 48), load(state, 56)
    for time in range(count):
        # In transposed direct form II a sample crosses each section in a single addition.
        entering = shift_in(feed[time, LANES - 1], tap2)
        tap = entering + in1
        mid = tap + mid1
        out = mid + out1
        store(feed, time * LANES, tap)
        store(tile, time * LANES, out * gain)
        tap1, tap2 = tap, tap1
        in1, in2 = fma(c1, entering, in2), c2 * entering
        mid1, mid2 = fma(p1, mid, fma(z1, tap, mid2)), fma(p2, mid, z2 * tap)
        out1, out2 = fma(p1, out, fma(z1, mid, out2)), fma(p2, out, z2 * mid)
    for row, value in enumerate((tap1, tap2, in1, in2, mid1, mid2, out1, out2)):
        store(state, row * LANES, value)


@part
def _rectify(tile: Array, count: int) -> None:
    for place in range(0, count * LANES, LANES):
        x = load(tile, place)
        above = larger(x, 0.0)
        store(tile, place, _atan(above, _A) + _exp_of_a_times(x - above))


@part
def _adapt(tile: Array, count: int, state: Array) -> None:
    """The reservoir, the loss of synchrony and the rapid gain control."""
    level, low1, low2 = load(state, 0), load(state, 8), load(state, 16)
    low3, low4, average = load(state, 24), load(state, 32), load(state, 40)
    for place in range(0, count * LANES, LANES):
        drive = load(tile, place)
        flow = larger(drive - level, 1e-12)
        # The same as adding the flow, but the next sample waits for two operations, not three.
        level = larger(level * _KEPT, fma(level, _KEPT - _FILLING, drive * _FILLING))
        low1 = fma(low1, _LOSS, flow)
        low2 = fma(low2, _LOSS, low1)
        low3 = fma(low3, _LOSS, low2)
        low4 = fma(low4, _LOSS, low3)
        average = fma(average, _AVERAGE, low4)
        store(tile, place, low4 / (average + _KNEE))
    for row, value in enumerate((level, low1, low2, low3, low4, average)):
        store(state, row * LANES, value)


@part
def _to_time_lanes(tile: Array, count: int, history: Array, reach: int, tracks: Array) -> None:
    """Give each channel a row of `tracks`: its last `reach` samples, then the tile's."""
    width = tracks.shape[1]
    for time in range(0, count, LANES):
        columns = transposed(tile, time * LANES)
        for lane in range(LANES):
            store(tracks, lane * width + _HISTORY + time, columns[lane])
    for lane in range(LANES):
        kept = range(_HISTORY - LANES, _HISTORY - reach - LANES, -LANES)
        for time in kept:
            store(tracks, lane * width + time, load(history, lane * _HISTORY + time))
        for time in kept:
            store(history, lane * _HISTORY + time, load(tracks, lane * width + time + count))


@part
def _sum_hop(track: Array, end: int, taps: Array, shares: Array, weights: Array) -> Any:
    """What one hop of one channel adds to the poles of y, its delayed copy and their difference."""
    length = weights.shape[1]
    now, then = end - length - taps[0], end - length - taps[1]
    y1 = y2 = delayed1 = delayed2 = apart1 = apart2 = fill(0.0)
    for time in range(0, length, LANES):
        first, second = load(weights, time), load(weights, length + time)
        y, near, far = (
            load(track, now + time),
            load(track, then + time),
            load(track, then + time - 1),
        )
        delayed = fma(near, shares[0], far * shares[1])
        apart = magnitude(fma(delayed, shares[2], y))
        y1, y2 = fma(y, first, y1), fma(y, second, y2)
        delayed1, delayed2 = fma(delayed, first, delayed1), fma(delayed, second, delayed2)
        apart1, apart2 = fma(apart, first, apart1), fma(apart, second, apart2)
    return y1, y2, delayed1, delayed2, apart1, apart2


@part
def _smooth(sums: Array, signal: int, state: Array, constants: Array) -> Any:
    """Carry one signal's two poles across a hop, for eight channels, and return the second."""
    place = (_SMOOTHERS + 2 * signal) * LANES
    first, second = load(state, place), load(state, place + LANES)
    second = fma(second, constants[0], fma(first, constants[1], _totals(sums[2 * signal + 1])))
    store(state, place, fma(first, constants[0], _totals(sums[2 * signal])))
    store(state, place + LANES, second)
    return second


@part
def _totals(rows: Array) -> Any:
    a, b, c, d, e, f, g, h = transposed(rows, 0)
    return ((a + b) + (c + d)) + ((e + f) + (g + h))


@kernel
def _run(
    samples: Array,
    hop: int,
    tile_length: int,
    plan: tuple[Array, ...],
    states: Array,
    histories: Array,
    work: tuple[Array, ...],
    frames: Array,
) -> None:
    pre_filter, filters, taps, shares, weights, constants = plan
    feed, tile, tracks, sums = work
    threshold, limit = constants[2], constants[3]
    total = len(frames) * hop
    for start in range(0, total, tile_length):
        count = min(tile_length, total - start)
        _pre_filter(samples[start:], count, pre_filter, feed)
        for group in range(_GROUPS):
            state, top = states[group], group * LANES
            _stage_one(feed, count, filters[group], state, tile)
            _rectify(tile, count)
            _adapt(tile, count, state[_ADAPTATION:])
            reach = max(taps[top, 1], taps[top + LANES - 1, 1]) + 2 * LANES
            _to_time_lanes(tile, count, histories[group], reach, tracks)
            for end in range(hop, count + 1, hop):
                for lane in range(LANES):
                    channel = top + lane
                    added = _sum_hop(
                        tracks[lane], _HISTORY + end, taps[channel], shares[channel], weights
                    )
                    for row in range(6):
                        store(sums, (row * LANES + lane) * LANES, added[row])
                mean_rate = _smooth(sums, 0, state, constants)
                # A rate of firing is never negative, so |y + delayed| is the sum itself.
                together = mean_rate + _smooth(sums, 1, state, constants)
                apart = larger(_smooth(sums, 2, state, constants) * limit, 1e-20)
                synchrony = _atan(smaller(larger(together - threshold, 0.0) / apart, 1e6), limit)
                frame, column = frames[(start + end) // hop - 1], CHANNEL_COUNT - top - LANES
                store(frame, column, backwards(mean_rate))
                store(frame, CHANNEL_COUNT + column, backwards(synchrony))
