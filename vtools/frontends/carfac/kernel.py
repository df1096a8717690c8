"""CARFAC's SIMD kernel. tests/references/carfac.py is its reference implementation.

The 65 channels are nine registers of eight lanes; channel 9 i + j is lane i of register j.

- The wave crosses all 65 stages within one sample, and the AGC ties neighbours together,
  so the cascade cannot be skewed. But within a sample it is linear. Each lane first finds what its
  nine stages add to the wave, and how much of the wave they let through; three shifts then give
  every lane its input.
- A channel's neighbours are the same lane of the next registers, so spreading needs no shuffles
  but at the two ends.
- The slow stages of the AGC are updated on a count of blocks, without recursion.
"""

from __future__ import annotations

from typing import Any

from vtools.core.units import Array
from vtools.frontends.carfac import design
from vtools.frontends.carfac.runner import (
    ADDED,
    CELL,
    CONSTANT,
    COSINE,
    COUPLER,
    COUPLING,
    GAIN,
    GAIN_STEP,
    HEALTH,
    IMAGINARY,
    LINEAR,
    MIX,
    PREVIOUS,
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
    TINY,
    TRANSMITTER,
    UNDAMPING,
    UNDAMPING_STEP,
)
from vtools.jit import BLOCK, LANES
from vtools.jit.framing import add_to_frames, copy_to_frames
from vtools.jit.simd import at_least, broadcast, fma, inline, load, shift_down, shift_in, store

(_DRAIN_1, _REFILL_1), (_DRAIN_2, _REFILL_2) = CELL.receptor, CELL.transmitter
_FLOW_GAIN, _AT_REST = CELL.gain * CELL.smoothing, CELL.gain * CELL.smoothing * CELL.resting_flow
_SMOOTHING_POLE = 1 - CELL.smoothing


@inline
def _ramp(state: Array, offset: int, step: int) -> Any:
    value = load(state, offset) + load(state, step)
    store(state, offset, value)
    return value


@inline
def _car_step(filters: Array, state: Array, wave: Array) -> Any:
    """Rotate and damp every resonator. Returns each lane's output for zero input, and its gain."""
    added, through = broadcast(0.0), broadcast(1.0)
    for offset in range(0, ROW, LANES):
        real, imaginary = load(state, REAL + offset), load(state, IMAGINARY + offset)
        velocity = imaginary - load(state, PREVIOUS + offset)
        drive = fma(velocity, design.VELOCITY_SCALE, design.VELOCITY_OFFSET)
        undamping = _ramp(state, UNDAMPING + offset, UNDAMPING_STEP + offset)
        radius = load(filters, RADIUS + offset) + undamping / fma(drive, drive, 1.0)
        cosine, sine = load(filters, COSINE + offset), load(filters, SINE + offset)
        rotated = radius * fma(sine, real, cosine * imaginary)
        store(state, PREVIOUS + offset, imaginary)
        store(state, REAL + offset, radius * (cosine * real - sine * imaginary))
        store(state, IMAGINARY + offset, rotated)
        gain = _ramp(state, GAIN + offset, GAIN_STEP + offset)
        added = fma(gain, added, gain * load(filters, MIX + offset) * rotated)
        through = through * gain
        store(wave, ADDED + offset, added)
        store(wave, THROUGH + offset, through)
    return added, through


@inline
def _lane_inputs(sample: float, added: Any, through: Any) -> Any:
    """The wave entering each lane: a prefix scan of x -> through * x + added, over the lanes."""
    added, through = shift_in(sample, added), shift_in(0.0, through)
    for steps in (1, 2, 4):
        added_before, through_before = added, through
        for _ in range(steps):
            added_before = shift_in(0.0, added_before)
            through_before = shift_in(0.0, through_before)
        added, through = fma(through, added_before, added), through * through_before
    return added


@inline
def _pass_wave(entering: Any, state: Array, wave: Array, motions: Array, row: int) -> None:
    """Add each stage's input to its state, and store its output in a row of `motions`."""
    before = entering
    for offset in range(0, ROW, LANES):
        store(state, REAL + offset, load(state, REAL + offset) + before)
        before = fma(load(wave, THROUGH + offset), entering, load(wave, ADDED + offset))
        store(motions, row + offset, before)


@inline
def _ihc_step(state: Array, block: Array, output_motion: int, activity: Array, sums: Array) -> None:
    """Run the IHCs over a block of membrane motion.

    `block` is overwritten with the wanted output, `sums` gets its sum (of squares, for motion), and
    `activity` gets the AGC's input.
    """
    for offset in range(0, ROW, LANES):
        coupler, smoothed = load(state, COUPLER + offset), load(state, SMOOTHED + offset)
        receptor, transmitter = load(state, RECEPTOR + offset), load(state, TRANSMITTER + offset)
        total, energy = broadcast(TINY), broadcast(TINY**2)
        for index in range(offset, BLOCK * ROW, ROW):
            motion = load(block, index) - coupler
            coupler = fma(motion, COUPLING, coupler)
            opening = at_least(motion + design.DETECTOR_OFFSET, 0.0)
            square = opening * opening
            cube = square * opening
            conductance = cube / (cube + square + design.DETECTOR_KNEE)
            receptor = fma(receptor, fma(conductance, -_DRAIN_1, 1 - _REFILL_1), _REFILL_1)
            flow = (1.0 - receptor) * transmitter
            transmitter = fma(flow, -_DRAIN_2, fma(transmitter, 1 - _REFILL_2, _REFILL_2))
            smoothed = fma(smoothed, _SMOOTHING_POLE, fma(flow, _FLOW_GAIN, -_AT_REST))
            total, energy = total + smoothed, fma(motion, motion, energy)
            store(block, index, motion if output_motion else smoothed)
        store(state, COUPLER + offset, coupler)
        store(state, RECEPTOR + offset, receptor)
        store(state, TRANSMITTER + offset, transmitter)
        store(state, SMOOTHED + offset, smoothed)
        store(activity, offset, total * (design.AGC_SCALE / BLOCK))
        store(sums, offset, energy if output_motion else total)


@inline
def _agc_step(blocks: int, plan: Any, agc_state: Any, padded: Array) -> None:
    """Update the AGC stages that are due. `inputs` holds each one's mean since its last update."""
    _, steps, spreads = plan
    inputs, levels = agc_state
    due = 1
    while due < design.AGC_STAGES:
        for offset in range((due - 1) * ROW, due * ROW, LANES):
            store(inputs, ROW + offset, fma(load(inputs, offset), 0.5, load(inputs, ROW + offset)))
        if blocks & ((1 << due) - 1):
            break
        due += 1
    for stage in range(due - 1, -1, -1):
        row, first = stage * ROW, REACH * LANES
        for offset in range(0, ROW, LANES):
            level = load(levels, row + offset)
            slower = load(levels, row + ROW + offset)
            target = fma(slower, design.STAGE_GAIN, load(inputs, row + offset))
            store(padded, first + offset, fma(target - level, steps[stage], level))
            store(inputs, row + offset, broadcast(0.0))
        for offset in range(0, first, LANES):
            store(padded, offset, shift_in(0.0, load(padded, ROW + offset)))
            store(padded, first + ROW + offset, shift_down(load(padded, first + offset), 0.0))
        for offset in range(0, ROW, LANES):
            level = broadcast(0.0)
            for tap in range(2 * REACH + 1):
                weight = load(spreads, (stage * (2 * REACH + 1) + tap) * ROW + offset)
                level = fma(weight, load(padded, offset + tap * LANES), level)
            store(levels, row + offset, level)


@inline
def _close_agc_loop(filters: Array, state: Array, levels: Array) -> None:
    """Close the AGC loop: set ramps that reach the new damping by the end of the next block."""
    for offset in range(0, ROW, LANES):
        fraction = (1.0 - load(levels, offset)) * load(filters, HEALTH + offset)
        gain = fma(fraction, load(filters, SQUARE + offset), load(filters, LINEAR + offset))
        gain = fma(fraction, gain, load(filters, CONSTANT + offset))
        undamping = fraction * load(filters, RANGE + offset)
        store(state, GAIN_STEP + offset, (gain - load(state, GAIN + offset)) * (1 / BLOCK))
        change = undamping - load(state, UNDAMPING + offset)
        store(state, UNDAMPING_STEP + offset, change * (1 / BLOCK))


@inline
def run(
    samples: Array, first_sample: int, hop_samples: int, output_motion: int, fixed: Any
) -> None:
    """Run one chunk of audio, which begins at `first_sample` of the recording, into frames.

    `output_motion` is 1 for the basilar membrane's motion and 0 for neural activity. `fixed` holds
    the arguments that are the same for every chunk: the coefficients, the CAR and IHC state, the
    AGC state, scratch space, the averaging window (empty for no averaging) and the output (frames x
    ROW).
    """
    plan, state, agc_state, work, weights, frames = fixed
    wave, block, padded = work
    for start in range(0, len(samples), BLOCK):
        for time in range(BLOCK):
            added, through = _car_step(plan[0], state, wave)
            entering = _lane_inputs(samples[start + time] + TINY, added, through)
            _pass_wave(entering, state, wave, block, time * ROW)
        _ihc_step(state, block, output_motion, agc_state[0], wave)
        if len(weights):
            add_to_frames(wave, first_sample + start, hop_samples, weights, frames)
        else:
            copy_to_frames(block, first_sample + start, hop_samples, frames)
        _agc_step((first_sample + start) // BLOCK + 1, plan, agc_state, padded)
        _close_agc_loop(plan[0], state, agc_state[1])
