"""CARFAC, fast. tests/references/carfac.py is the plain version that this matches.

The 65 channels are nine registers of eight lanes; channel 9 i + j is lane i of register j.

- The wave crosses all 65 stages within one sample, and the gain control ties neighbours together,
  so the cascade cannot be skewed. But within a sample it is linear. Each lane first finds what its
  nine stages add to the wave, and how much of the wave they let through; three shifts then give
  every lane its input.
- A channel's neighbours are the same lane of the next registers, so spreading needs no shuffles
  but at the two ends.
- The slow stages of the gain control are updated on a count of blocks, without recursion.
"""

from __future__ import annotations

from typing import Any

from vtools.core.units import Array
from vtools.frontends.carfac import design
from vtools.frontends.carfac.runner import (
    CELL,
    CONSTANT,
    COSINE,
    COUPLER,
    COUPLING,
    EARLIER,
    GAIN,
    GAIN_STEP,
    HEALTH,
    IMAGINARY,
    LINEAR,
    MIX,
    OWN,
    RADIUS,
    RANGE,
    REACH,
    REAL,
    RECEPTOR,
    ROW,
    SINE,
    SMOOTHED,
    SQUARE,
    THROUGH,
    TRACE,
    TRANSMITTER,
    UNDAMPING,
    UNDAMPING_STEP,
)
from vtools.jit import BLOCK, LANES
from vtools.jit.framing import add_to_frames, copy_to_frames
from vtools.jit.simd import (
    at_least,
    fill,
    fma,
    load,
    part,
    shift_down,
    shift_in,
    store,
)

(_DRAIN_1, _REFILL_1), (_DRAIN_2, _REFILL_2) = CELL.receptor, CELL.transmitter
_FLOW_GAIN, _AT_REST = CELL.gain * CELL.smoothing, CELL.gain * CELL.smoothing * CELL.resting_flow
_KEPT = 1 - CELL.smoothing


@part
def _ramped(state: Array, at: int, step: int) -> Any:
    value = load(state, at) + load(state, step)
    store(state, at, value)
    return value


@part
def _resonate(filters: Array, state: Array, wave: Array) -> Any:
    """Turn and damp every resonator. Gives each lane's own output, and its gain."""
    own, through = fill(0.0), fill(1.0)
    for at in range(0, ROW, LANES):
        real, imaginary = load(state, REAL + at), load(state, IMAGINARY + at)
        velocity = imaginary - load(state, EARLIER + at)
        drive = fma(velocity, design.VELOCITY_SCALE, design.VELOCITY_OFFSET)
        undamping = _ramped(state, UNDAMPING + at, UNDAMPING_STEP + at)
        radius = load(filters, RADIUS + at) + undamping / fma(drive, drive, 1.0)
        cosine, sine = load(filters, COSINE + at), load(filters, SINE + at)
        turned = radius * fma(sine, real, cosine * imaginary)
        store(state, EARLIER + at, imaginary)
        store(state, REAL + at, radius * (cosine * real - sine * imaginary))
        store(state, IMAGINARY + at, turned)
        gain = _ramped(state, GAIN + at, GAIN_STEP + at)
        own, through = fma(gain, own, gain * load(filters, MIX + at) * turned), through * gain
        store(wave, OWN + at, own)
        store(wave, THROUGH + at, through)
    return own, through


@part
def _lane_inputs(sample: float, own: Any, through: Any) -> Any:
    """A prefix scan of x -> through x + own, by steps of one, two and four lanes."""
    own, through = shift_in(sample, own), shift_in(0.0, through)
    for steps in (1, 2, 4):
        own_before, through_before = own, through
        for _ in range(steps):
            own_before, through_before = shift_in(0.0, own_before), shift_in(0.0, through_before)
        own, through = fma(through, own_before, own), through * through_before
    return own


@part
def _pass_wave(entering: Any, state: Array, wave: Array, motions: Array, row: int) -> None:
    before = entering
    for at in range(0, ROW, LANES):
        store(state, REAL + at, load(state, REAL + at) + before)
        before = fma(load(wave, THROUGH + at), entering, load(wave, OWN + at))
        store(motions, row + at, before)


@part
def _hair_cells(
    state: Array, block: Array, motion_wanted: int, activity: Array, sums: Array
) -> None:
    """Leaves the wanted output in `block`, and sums over it of the activity and of motion squared."""
    for at in range(0, ROW, LANES):
        coupler, smoothed = load(state, COUPLER + at), load(state, SMOOTHED + at)
        receptor, transmitter = load(state, RECEPTOR + at), load(state, TRANSMITTER + at)
        total, energy = fill(TRACE), fill(TRACE**2)
        for place in range(at, BLOCK * ROW, ROW):
            motion = load(block, place) - coupler
            coupler = fma(motion, COUPLING, coupler)
            opening = at_least(motion + design.DETECTOR_OFFSET, 0.0)
            square = opening * opening
            cube = square * opening
            conductance = cube / (cube + square + design.DETECTOR_KNEE)
            receptor = fma(receptor, fma(conductance, -_DRAIN_1, 1 - _REFILL_1), _REFILL_1)
            flow = (1.0 - receptor) * transmitter
            transmitter = fma(flow, -_DRAIN_2, fma(transmitter, 1 - _REFILL_2, _REFILL_2))
            smoothed = fma(smoothed, _KEPT, fma(flow, _FLOW_GAIN, -_AT_REST))
            total, energy = total + smoothed, fma(motion, motion, energy)
            store(block, place, motion if motion_wanted else smoothed)
        store(state, COUPLER + at, coupler)
        store(state, RECEPTOR + at, receptor)
        store(state, TRANSMITTER + at, transmitter)
        store(state, SMOOTHED + at, smoothed)
        store(activity, at, total * (design.CONTROL_SCALE / BLOCK))
        store(sums, at, energy if motion_wanted else total)


@part
def _control(blocks: int, plan: Any, controls: Any, padded: Array) -> None:
    """`inputs` holds the mean that each stage has gathered since its last update."""
    _, steps, spreads = plan
    inputs, levels = controls
    due = 1
    while due < design.STAGES:
        for at in range((due - 1) * ROW, due * ROW, LANES):
            store(inputs, ROW + at, fma(load(inputs, at), 0.5, load(inputs, ROW + at)))
        if blocks & ((1 << due) - 1):
            break
        due += 1
    for stage in range(due - 1, -1, -1):
        own, first = stage * ROW, REACH * LANES
        for at in range(0, ROW, LANES):
            level = load(levels, own + at)
            aim = fma(load(levels, own + ROW + at), design.STAGE_GAIN, load(inputs, own + at))
            store(padded, first + at, fma(aim - level, steps[stage], level))
            store(inputs, own + at, fill(0.0))
        for at in range(0, first, LANES):
            store(padded, at, shift_in(0.0, load(padded, ROW + at)))
            store(padded, first + ROW + at, shift_down(load(padded, first + at), 0.0))
        for at in range(0, ROW, LANES):
            level = fill(0.0)
            for tap in range(2 * REACH + 1):
                weight = load(spreads, (stage * (2 * REACH + 1) + tap) * ROW + at)
                level = fma(weight, load(padded, at + tap * LANES), level)
            store(levels, own + at, level)


@part
def _aim(filters: Array, state: Array, levels: Array) -> None:
    """Set the ramps that reach the gain control's damping by the end of the next block."""
    for at in range(0, ROW, LANES):
        share = (1.0 - load(levels, at)) * load(filters, HEALTH + at)
        gain = fma(share, load(filters, SQUARE + at), load(filters, LINEAR + at))
        gain = fma(share, gain, load(filters, CONSTANT + at))
        undamping = share * load(filters, RANGE + at)
        store(state, GAIN_STEP + at, (gain - load(state, GAIN + at)) * (1 / BLOCK))
        store(state, UNDAMPING_STEP + at, (undamping - load(state, UNDAMPING + at)) * (1 / BLOCK))


@part
def run(samples: Array, clock: int, hop: int, motion_wanted: int, fixed: Any) -> None:
    plan, state, controls, work, weights, frames = fixed
    wave, block, padded = work
    for start in range(0, len(samples), BLOCK):
        for time in range(BLOCK):
            own, through = _resonate(plan[0], state, wave)
            entering = _lane_inputs(samples[start + time] + TRACE, own, through)
            _pass_wave(entering, state, wave, block, time * ROW)
        _hair_cells(state, block, motion_wanted, controls[0], wave)
        if len(weights):
            add_to_frames(wave, clock + start, hop, weights, frames)
        else:
            copy_to_frames(block, clock + start, hop, frames)
        _control((clock + start) // BLOCK + 1, plan, controls, padded)
        _aim(plan[0], state, controls[1])
