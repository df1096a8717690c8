"""Lays CARFAC's coefficients out for the kernel, and feeds it audio. See kernel.py for the layout."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from vtools.core.sampling import RATE
from vtools.core.units import Array, Frames, Samples
from vtools.frontends.carfac import design
from vtools.frontends.filterbank import audio_chunks
from vtools.jit import BLOCK, LANES, aligned, aligned_copy
from vtools.jit.calling import Arguments, Kernel

if TYPE_CHECKING:
    from vtools.frontends.carfac import Carfac

CHANNELS = len(design.pole_frequencies())
GROUPS = -(-CHANNELS // LANES)
ROW = GROUPS * LANES
_POSITIONS = np.arange(ROW).reshape(GROUPS, LANES).T.ravel()[:CHANNELS]  # of each channel in a row
REACH = 2  # half the width of the AGC's spatial smoother, in channels
# Where each row begins: among the coefficients, in the state, and in the work space.
COSINE, SINE, MIX, RADIUS, RANGE, HEALTH, SQUARE, LINEAR, CONSTANT = range(0, 9 * ROW, ROW)
REAL, IMAGINARY, PREVIOUS, UNDAMPING, UNDAMPING_STEP, GAIN, GAIN_STEP = range(0, 7 * ROW, ROW)
COUPLER, RECEPTOR, TRANSMITTER, SMOOTHED = range(7 * ROW, 11 * ROW, ROW)
ADDED, THROUGH = 0, ROW
CELL = design.hair_cell()
COUPLING = 2 * np.pi * design.COUPLING_CORNER / RATE
TINY = 1e-12  # keeps silence away from denormals, which are slow on some processors

_run = Kernel("vtools.frontends.carfac.kernel")


def respond(
    model: Carfac, samples: Samples, hop_samples: int, n_frames: int, block: int = 1 << 15
) -> Frames:
    """Frames x channels, low to high: mean neural activity, or mean squared membrane motion.

    The kernel is given `block` samples at a time, which does not affect the result.
    """
    plan, resting, weights = _design(model)
    agc_state = aligned(design.AGC_STAGES, ROW), aligned(design.AGC_STAGES + 1, ROW)
    work = aligned(2, ROW), aligned(BLOCK, ROW), aligned(GROUPS + 2 * REACH, LANES)
    frames = aligned(n_frames, ROW)
    fixed = Arguments(plan, aligned_copy(resting), agc_state, work, weights, frames)
    gain = 10 ** ((model.spl - design.UNIT_LEVEL) / 20)
    for start, chunk in audio_chunks(
        samples, (n_frames - 1) * hop_samples + len(weights) // 2 + 1, block
    ):
        _run(chunk * np.float32(gain), start, hop_samples, int(model.output == "bm"), fixed)
    return frames[:, _POSITIONS[::-1]]


def _in_lanes(*rows: Array | float) -> Array:
    """Rows of per-channel values in the kernel's order. The unused lanes are zero."""
    table = aligned(len(rows), ROW)
    for row, values in zip(table, rows, strict=True):
        row[_POSITIONS] = values
    return table


@lru_cache(maxsize=16)
def _design(model: Carfac) -> tuple[Arguments, Array, Array]:
    """The coefficients, the state after a long silence, and the window."""
    stages, health = design.resonators(), model.channel_health()
    parabola = stages.gain_parabola()
    spreads = [
        np.pad(np.diagonal(stage.spread, offset), (max(-offset, 0), max(offset, 0)))
        for stage in design.agc_stages()
        for offset in range(-REACH, REACH + 1)
    ]
    plan = Arguments(
        _in_lanes(*stages, health, *parabola),
        aligned_copy(np.array([stage.step for stage in design.agc_stages()])),
        _in_lanes(*spreads),
    )
    undamping, gain = stages.radius_range * health, np.polyval(parabola, health)
    resting = _in_lanes(0, 0, 0, undamping, 0, gain, 0, 0, *CELL.resting, 0)
    return plan, resting, model.weights()
