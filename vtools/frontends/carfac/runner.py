"""CARFAC's design rearranged for the kernel, and the loop that feeds it. kernel.py gives the reasons."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from vtools.core.sampling import RATE
from vtools.core.units import Array, Frames, Samples
from vtools.frontends.carfac import design
from vtools.frontends.filterbank import pieces
from vtools.jit import BLOCK, LANES, aligned, aligned_copy
from vtools.jit.calling import Arguments, Kernel

if TYPE_CHECKING:
    from vtools.frontends.carfac import Carfac

CHANNELS = len(design.pole_frequencies())
GROUPS = -(-CHANNELS // LANES)
ROW = GROUPS * LANES
_PLACES = np.arange(ROW).reshape(GROUPS, LANES).T.ravel()[:CHANNELS]  # of each channel in a row
REACH = 2  # of the gain control's spreading, in channels
# Where each row begins: among the coefficients, in the state, and in the work space.
COSINE, SINE, MIX, RADIUS, RANGE, HEALTH, SQUARE, LINEAR, CONSTANT = range(0, 9 * ROW, ROW)
REAL, IMAGINARY, EARLIER, UNDAMPING, UNDAMPING_STEP, GAIN, GAIN_STEP = range(0, 7 * ROW, ROW)
COUPLER, RECEPTOR, TRANSMITTER, SMOOTHED = range(7 * ROW, 11 * ROW, ROW)
OWN, THROUGH = 0, ROW
CELL = design.hair_cell()
COUPLING = 2 * np.pi * design.COUPLING_CORNER / RATE
TRACE = 1e-12  # keeps silence away from denormals, which some processors crawl through

_run = Kernel("vtools.frontends.carfac.kernel")


def respond(model: Carfac, samples: Samples, hop: int, count: int, block: int = 1 << 15) -> Frames:
    """The mean of each channel's activity, or of its motion squared; low to high."""
    plan, resting, weights = _design(model)
    controls = aligned(design.STAGES, ROW), aligned(design.STAGES + 1, ROW)
    work = aligned(2, ROW), aligned(BLOCK, ROW), aligned(GROUPS + 2 * REACH, LANES)
    frames = aligned(count, ROW)
    fixed = Arguments(plan, aligned_copy(resting), controls, work, weights, frames)
    gain = 10 ** ((model.spl - design.UNIT_LEVEL) / 20)
    for start, piece in pieces(samples, (count - 1) * hop + len(weights) // 2 + 1, block):
        _run(piece * np.float32(gain), start, hop, int(model.output == "bm"), fixed)
    return frames[:, _PLACES[::-1]]


def _in_lanes(*rows: Array | float) -> Array:
    """The spare places get zeros, so nothing reaches them."""
    table = aligned(len(rows), ROW)
    for row, values in zip(table, rows, strict=True):
        row[_PLACES] = values
    return table


@lru_cache(maxsize=16)
def _design(model: Carfac) -> tuple[Arguments, Array, Array]:
    """The coefficients, the state after a long silence, and the window."""
    stages, health = design.resonators(), model.channel_health()
    parabola = stages.gain_parabola()
    spreads = [
        np.pad(np.diagonal(stage.spread, offset), (max(-offset, 0), max(offset, 0)))
        for stage in design.control_stages()
        for offset in range(-REACH, REACH + 1)
    ]
    plan = Arguments(
        _in_lanes(*stages, health, *parabola),
        aligned_copy(np.array([stage.step for stage in design.control_stages()])),
        _in_lanes(*spreads),
    )
    undamping, gain = stages.radius_range * health, np.polyval(parabola, health)
    resting = _in_lanes(0, 0, 0, undamping, 0, gain, 0, 0, *CELL.resting, 0)
    return plan, resting, model.weights()
