"""Seneff's three stages, fast. tests/references/seneff.py is the plain version that this matches.

The 40 channels are five registers of eight lanes; channel 5 i + j is lane i of register j. A tile
of samples that fits the first-level cache is crossed in several passes. Each pass holds its state
in registers, and has enough independent work to hide the wait for its own recurrences.

- The cascade runs through the five registers within one sample. Its next stage is then one lane
  up, and takes that input eight samples late. Stage III undoes the lag that this builds up.
- Filters are monic where that saves a product. Their gains are gathered into the cascade, and
  into one product on each finished frame.
- The rectifier's two branches are one ratio of polynomials, with one division.
- Stage III delays each channel by its own period, which would be a gather. So the tile is
  transposed to put time in the lanes, where a delay is only an address.
- Stage III's poles matter only at the end of a hop, where they are weighted sums over it.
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
    at_least,
    fill,
    fma,
    kernel,
    larger,
    load,
    magnitude,
    part,
    shift_in,
    smaller,
    store,
    totals,
    transposed,
)

if TYPE_CHECKING:
    from vtools.frontends.seneff import Synchrony

_GROUPS = CHANNEL_COUNT // LANES
_CHANNELS = np.arange(CHANNEL_COUNT).reshape(LANES, _GROUPS).T.ravel()  # in the order of the lanes
_LAG = LANES * (LANES - 1)  # of the last lane, in samples
_TILE = 160  # samples
_SPAN = _TILE * LANES  # of one register's part of the tile
_TAPS = 2 * len(PRE_FILTER) + 1
# A trace of DC keeps filters in silence away from denormals, which some processors crawl through.
_DC = 1e-12
_LOUDEST = 1e4  # 80 dB over full scale; keeps the rectifier's quartics from overflowing

# Minimax fits, highest power first. For u >= 0, atan(u) = u P(u) / Q(u) within 5e-6. And
# exp(-u) = 1 / (1 + u E(u)) within 1e-4 up to u = 0.3, beyond which the reservoir gives no flow.
_P = (1.57079174, 2.30448418, 2.12515046, 1.02196475)
_Q = (1.0, 2.1033652, 2.69785744, 2.11765243, 1.02231399)
_E = (0.22598578, 0.4835618, 1.00060535)
_TOP = np.array(_Q) + design.RECTIFIER_A * np.append(_P, 0)  # over Q, it is 1 + A atan(u)


def _in_two_products(quartic: Array) -> tuple[float, ...]:
    """a, b, c and d, so that the monic quartic is (y + x + c) y + d with y = (x + a) x + b (Knuth)."""
    _, u3, u2, u1, u0 = map(float, quartic / quartic[0])
    a = (u3 - 1) / 2
    rest = u2 - a * (a + 1)
    b = u1 - a * rest
    return a, b, rest - 2 * b, u0 - b * (rest - b)


_ABOVE, _BELOW = _in_two_products(_TOP), _in_two_products(np.array(_Q))
_E3, _E2, _E1 = np.array(_E) * design.RECTIFIER_A ** np.arange(3, 0, -1) * _Q[-1]

# The rectifier's output and the flow are in units of G _TOP[0]; the reservoir holds their sum.
_FILLING, _KEPT = design.MU_A / RATE, 1 - design.MU_B / RATE
_LOSS, _AVERAGE = design.pole(design.SYNCHRONY_LOSS), design.pole(design.GAIN_CONTROL)
_TO_SPIKES = 1 / (design.GAIN_CONTROL_K * (1 - _AVERAGE))
_KNEE = _TO_SPIKES / (design.RECTIFIER_G * _TOP[0] * design.MU_A * (1 - _LOSS) ** 4)


class _Plan(NamedTuple):
    """Coefficients for one choice of settings and hop."""

    pre_filter: Array
    cascade: Array  # groups x 3 x lanes
    resonators: Array  # groups x 4 x lanes
    taps: Array  # channels x 2: how far back stage III finds the signal, and its delayed copy
    mix: Array  # channels x 2: the weights of that copy and of the sample before it, times -beta^d
    weights: Array  # what each sample of a hop adds to the first pole, padded to whole registers
    ages: Array  # of the lanes of a hop's last register, less eight
    fractions: Array  # groups x 2 x lanes: from the poles of a whole delay to the interpolated one
    constants: Array


class _State(NamedTuple):
    cascade: Array  # two delays for each group, then the last group's latest outputs
    resonators: Array
    levels: Array
    adaptation: Array
    smoothers: Array  # two poles for each of y, its delayed copy, and their difference
    tracks: Array  # channels x time: stage II's recent output
    clock: Array  # where the tracks end, where the next hop ends in them, and that frame's number


def respond(model: Synchrony, samples: Samples, hop: int, block: int) -> Frames:
    """Both outputs, worked out about `block` samples at a time."""
    plan, resting = _design(model, hop)
    # Frames leave at the end of each hop, so the first hop is cut to bring the wanted sample there.
    # A few zeros in front put that end on a register's edge, where loads are quickest.
    lag = round(model.delay * RATE) + _LAG
    lead = -(lag + 1) % LANES
    early, first_hop = divmod(lag + lead, hop)
    frames = np.empty((frame_count(len(samples), hop), 2 * CHANNEL_COUNT), np.float32)
    state = _State._make([*map(_copied, resting[:-1]), np.array([0, first_hop + 1, -early])])
    state.clock[:2] += resting.clock[0]
    work = aligned(_TILE), aligned(_GROUPS, _SPAN), aligned(6, LANES * LANES)

    total = -(-(first_hop + 1 + (early + len(frames) - 1) * hop) // _TILE) * _TILE
    step = max(1, block // _TILE) * _TILE
    for start in range(0, total, step):
        piece = excerpt(samples, start - lead - _TAPS + 1, min(start + step, total) - lead)
        _run(piece, hop, resting.clock[0], tuple(plan), tuple(state), work, frames)
    return frames


def _copied(values: Array) -> Array:
    copy = aligned(*values.shape)
    copy[:] = values
    return copy


def _in_lanes(table: Array) -> Array:
    """Channels x coefficients, rearranged as groups x coefficients x lanes."""
    return _copied(table[_CHANNELS].reshape(_GROUPS, LANES, -1).transpose(0, 2, 1))


@cache
def _design(model: Synchrony, hop: int) -> tuple[_Plan, _State]:
    """The coefficients, and the state after a long silence."""
    bank = design.filter_bank()
    gains = design.RECTIFIER_B * bank.gains
    cascade = bank.cascade * (gains / np.append(1, gains[:-1]))[:, None]

    period = RATE / design.centre_frequencies()
    back, fraction = _LAG - np.arange(CHANNEL_COUNT) // _GROUPS * LANES, period % 1
    taps = np.column_stack([back, back + period.astype(int)])
    mix = np.column_stack([1 - fraction, fraction]) * -(model.beta ** period[:, None])

    pole = design.pole(model.smoothing)
    ages = np.arange(-(-hop // LANES) * LANES)[::-1]
    decays = np.where(ages * np.log(pole) > -40, pole**ages, 0)
    weights = np.where(ages < hop, decays, 0) * (1 - pole) ** 2 * _TO_SPIKES
    carried = decays[-hop] * pole
    # One sample earlier, the second pole held (second - first) / pole.
    fractions = np.column_stack([-fraction / pole, 1 - fraction + fraction / pole])
    plan = _Plan(
        _copied(bank.pre_filter),
        _in_lanes(cascade),
        _in_lanes(np.column_stack([bank.zeros[:, 1:], -bank.poles[:, 1:]])),
        taps[_CHANNELS],
        _copied(mix[_CHANNELS]),
        _copied(weights),
        _copied(ages[-LANES:] + 1 - LANES),
        _in_lanes(fractions),
        _copied(np.array([carried, hop * carried, model.threshold, model.limit])),
    )

    level = design.RESTING_LEVEL / design.RECTIFIER_G / _TOP[0] / _FILLING
    lowpassed = [level * (1 - _KEPT) / (1 - _LOSS) ** order for order in (1, 2, 3, 4)]
    average = lowpassed[-1] / (1 - _AVERAGE)
    firing = lowpassed[-1] / (_KNEE + average)
    smoothers = np.tile([1 - pole, 1], (CHANNEL_COUNT, 3)) * firing * _TO_SPIKES
    smoothers[:, -2:] *= 1 + mix.sum(axis=1, keepdims=True)
    history = -(-(len(weights) + taps.max() + 1) // 32) * 32
    # An odd number of cache lines in a track, so that the channels do not compete for a few.
    width = history + max(_TILE, history // _TILE * _TILE) * 5 + 16
    return plan, _State(
        np.zeros((2 * _GROUPS + LANES, LANES)),
        np.zeros((_GROUPS, 6, LANES)),
        np.full((_GROUPS, LANES), level),
        _in_lanes(np.tile([*lowpassed, average], (CHANNEL_COUNT, 1))),
        _in_lanes(smoothers),
        np.full((CHANNEL_COUNT, width), firing, np.float32),
        np.array([history]),
    )


@part
def _pre_filter(samples: Array, taps: Array, feed: Array) -> None:
    for time in range(0, _TILE, LANES):
        total = fill(_DC)
        for tap in range(_TAPS):
            total = fma(load(samples, time + _TAPS - 1 - tap), taps[tap], total)
        store(feed, time, larger(smaller(total, _LOUDEST), -_LOUDEST))


@part
def _zero_pair(x: Any, delays: Any, cascade: Array, group: int) -> Any:
    """In transposed direct form II, which a sample crosses in one operation."""
    at = 3 * LANES * group
    later = fma(x, load(cascade, at + 8), delays[1]), x * load(cascade, at + 16)
    return fma(x, load(cascade, at), delays[0]), later


@part
def _cascade(feed: Array, cascade: Array, state: Array, tile: Array) -> None:
    d0, d1 = (load(state, 0), load(state, 8)), (load(state, 16), load(state, 24))
    d2, d3 = (load(state, 32), load(state, 40)), (load(state, 48), load(state, 56))
    d4 = load(state, 64), load(state, 72)
    for time in range(_TILE):
        at, waiting = time * LANES, (2 * _GROUPS + (time & LANES - 1)) * LANES
        x0, d0 = _zero_pair(shift_in(feed[time], load(state, waiting)), d0, cascade, 0)
        x1, d1 = _zero_pair(x0, d1, cascade, 1)
        x2, d2 = _zero_pair(x1, d2, cascade, 2)
        x3, d3 = _zero_pair(x2, d3, cascade, 3)
        x4, d4 = _zero_pair(x3, d4, cascade, 4)
        store(state, waiting, x4)
        for group, tap in enumerate((x0, x1, x2, x3, x4)):
            store(tile, group * _SPAN + at, tap)
    _keep(state, d0 + d1 + d2 + d3 + d4)


@part
def _resonate(tile: Array, filters: Array, state: Array) -> None:
    z1, z2, p1, p2 = load(filters, 0), load(filters, 8), load(filters, 16), load(filters, 24)
    tap1, tap2, mid1 = load(state, 0), load(state, 8), load(state, 16)
    mid2, out1, out2 = load(state, 24), load(state, 32), load(state, 40)
    for at in range(0, _SPAN, LANES):
        tap = load(tile, at)
        mid = fma(p1, mid1, fma(p2, mid2, fma(z1, tap1, fma(z2, tap2, tap))))
        out = fma(p1, out1, fma(p2, out2, fma(z1, mid1, fma(z2, mid2, mid))))
        store(tile, at, out)
        tap1, tap2, mid1, mid2, out1, out2 = tap, tap1, mid, mid1, out, out1
    _keep(state, (tap1, tap2, mid1, mid2, out1, out2))


@part
def _quartic(x: Any, terms: tuple[float, ...]) -> Any:
    y = fma(x + terms[0], x, terms[1])
    return fma(y + (x + terms[2]), y, terms[3])


@part
def _rectify(tile: Array) -> None:
    for at in range(0, _GROUPS * _SPAN, LANES):
        x = load(tile, at)
        up = at_least(x, 0.0)
        down = up - x
        below = fma(fma(fma(down, _E3, _E2), down, _E1), down, _quartic(up, _BELOW))
        store(tile, at, _quartic(up, _ABOVE) / below)


@part
def _drain(tile: Array, at: int, level: Any) -> Any:
    flow = at_least(fma(level, -_FILLING, load(tile, at)), _DC)
    store(tile, at, flow)
    return fma(level, _KEPT, flow)


@part
def _reservoirs(tile: Array, levels: Array) -> None:
    a, b, c, d, e = _five(levels)
    for at in range(0, _SPAN, LANES):
        a, b = _drain(tile, at, a), _drain(tile, at + _SPAN, b)
        c, d = _drain(tile, at + 2 * _SPAN, c), _drain(tile, at + 3 * _SPAN, d)
        e = _drain(tile, at + 4 * _SPAN, e)
    _keep(levels, (a, b, c, d, e))


@part
def _adapted(tile: Array, at: int, state: Any) -> Any:
    """One sample through the loss of synchrony and the rapid gain control."""
    low1 = fma(state[0], _LOSS, load(tile, at))
    low2 = fma(state[1], _LOSS, low1)
    low3 = fma(state[2], _LOSS, low2)
    low4 = fma(state[3], _LOSS, low3)
    average = fma(state[4], _AVERAGE, low4)
    store(tile, at, low4 / (average + _KNEE))
    return low1, low2, low3, low4, average


@part
def _adapt(tile: Array, states: Array, group: int, paired: bool) -> None:
    """Two groups together fill the registers, and each other's waits."""
    one, other = _five(states[group]), _five(states[group + paired])
    for at in range(group * _SPAN, (group + 1) * _SPAN, LANES):
        one = _adapted(tile, at, one)
        if paired:
            other = _adapted(tile, at + _SPAN, other)
    _keep(states[group + paired], other)
    _keep(states[group], one)


@part
def _five(state: Array) -> Any:
    return load(state, 0), load(state, 8), load(state, 16), load(state, 24), load(state, 32)


@part
def _keep(state: Array, values: Any) -> None:
    for row, value in enumerate(values):
        store(state, row * LANES, value)


@part
def _to_tracks(tile: Array, tracks: Array, end: int) -> None:
    for time in range(0, _TILE, LANES):
        columns = transposed(tile, time * LANES)
        for lane in range(LANES):
            store(tracks, lane * tracks.shape[1] + end + time, columns[lane])


@part
def _rewind(tracks: Array, end: int, history: int, taps: Array, hop: int) -> None:
    """Move to the front of each track as much of its past as its delay will need."""
    for channel in range(CHANNEL_COUNT):
        track, kept = tracks[channel], min(history, hop + taps[channel, 1] + LANES)
        for back in range(LANES, kept + LANES, LANES):
            store(track, history - back, load(track, end - back))


@part
def _sum_hop(track: Array, end: int, taps: Array, mix: Array, weights: Array) -> Any:
    """A sum of running sums weighs each sample by its age, as the second pole does."""
    now, then = end - len(weights) - taps[0], end - len(weights) - taps[1]
    y1 = y2 = delayed1 = delayed2 = apart1 = apart2 = fill(0.0)
    for time in range(0, len(weights), LANES):
        weight, y, delayed = load(weights, time), load(track, now + time), load(track, then + time)
        apart = magnitude(fma(delayed, mix[0], fma(load(track, then + time - 1), mix[1], y)))
        y1, delayed1 = fma(y, weight, y1), fma(delayed, weight, delayed1)
        apart1 = fma(apart, weight, apart1)
        y2, delayed2, apart2 = y2 + y1, delayed2 + delayed1, apart2 + apart1
    return y1, y2, delayed1, delayed2, apart1, apart2


@part
def _smooth(sums: Array, signal: int, state: Array, constants: Array) -> Any:
    """Carry one signal's two poles across a hop, for eight channels."""
    at = 2 * signal * LANES
    first, second = load(state, at), load(state, at + LANES)
    second = fma(second, constants[0], fma(first, constants[1], totals(sums, (at + LANES) * LANES)))
    first = fma(first, constants[0], totals(sums, at * LANES))
    store(state, at, first)
    store(state, at + LANES, second)
    return first, second


@part
def _atan(x: Any) -> Any:
    x = smaller(x, 1e6)
    return fma(fma(fma(x, _P[0], _P[1]), x, _P[2]), x, _P[3]) * x / _quartic(x, _BELOW)


@part
def _stage_three(group: int, end: int, plan: Any, state: Any, sums: Array) -> Any:
    taps, mix, weights, ages, fractions, constants = plan[3:]
    smoothers, tracks = state[4][group], state[5]
    for lane in range(LANES):
        channel = group * LANES + lane
        added = _sum_hop(tracks[channel], end, taps[channel], mix[channel], weights)
        for row in range(0, 6, 2):
            aged = fma(added[row], load(ages, 0), added[row + 1] * LANES)
            store(sums, (row * LANES + lane) * LANES, added[row])
            store(sums, ((row + 1) * LANES + lane) * LANES, aged)
    mean_rate = _smooth(sums, 0, smoothers, constants)[1]
    first, second = _smooth(sums, 1, smoothers, constants)
    # A rate of firing is never negative, so |y + delayed| is the sum itself.
    shares = fractions[group]
    together = fma(first, load(shares, 0), fma(second, load(shares, LANES), mean_rate))
    apart = larger(_smooth(sums, 2, smoothers, constants)[1] * constants[3], 1e-20)
    return mean_rate, _atan(larger(together - constants[2], 0.0) / apart) * constants[3]


@part
def _put(frame: Array, group: int, mean_rate: Any, synchrony: Any) -> None:
    for lane in range(LANES):
        column = np.uintp(CHANNEL_COUNT - 1 - lane * _GROUPS - group)  # unsigned: no wrap-around
        frame[column], frame[CHANNEL_COUNT:][column] = mean_rate[lane], synchrony[lane]


@kernel
def _run(
    samples: Array, hop: int, history: int, plan: Any, state: Any, work: Any, frames: Array
) -> None:
    pre_filter, cascade, resonators, taps = plan[:4]
    cascade_state, resonator_state, levels, adaptation, _, tracks, clock = state
    feed, tile, sums = work
    end, hop_end, frame = clock[0], clock[1], clock[2]
    for start in range(0, len(samples) - _TAPS + 1, _TILE):
        if end + _TILE > tracks.shape[1]:
            _rewind(tracks, end, history, taps, hop)
            end, hop_end = history, hop_end - end + history
        _pre_filter(samples[start:], pre_filter, feed)
        _cascade(feed, cascade, cascade_state, tile)
        for group in range(_GROUPS):
            _resonate(tile[group], resonators[group], resonator_state[group])
        _rectify(tile)
        _reservoirs(tile, levels)
        _adapt(tile, adaptation, 0, True)
        _adapt(tile, adaptation, 2, True)
        _adapt(tile, adaptation, 4, False)
        hops = (end + _TILE - hop_end + hop) // hop
        for group in range(_GROUPS):
            _to_tracks(tile[group], tracks[group * LANES :], end)
            for done in range(hops):
                mean_rate, synchrony = _stage_three(group, hop_end + done * hop, plan, state, sums)
                if 0 <= frame + done < len(frames):
                    _put(frames[frame + done], group, mean_rate, synchrony)
        end, hop_end, frame = end + _TILE, hop_end + hops * hop, frame + hops
    clock[0], clock[1], clock[2] = end, hop_end, frame
