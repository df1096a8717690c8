"""Formant tracks under every ceiling at once: spectra, autocorrelations, then the LPC kernel."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from vtools.core.lazy import fft
from vtools.core.spectrum import frames_at
from vtools.core.units import Array, Samples
from vtools.jit import LANES
from vtools.jit.calling import Arguments, Kernel
from vtools.phonetics.formants import design

_HANN = np.hanning(design.WINDOW + 2)[1:-1].astype(np.float32)
_FRAMES_PER_BATCH = 1024  # at once

_run = Kernel("vtools.phonetics.formants.kernel")


class Tracks(NamedTuple):
    """Ceilings x formants x frames, in Hz. Both are NaN where there is no such formant."""

    frequencies: Array
    bandwidths: Array


def power_spectra(samples: Samples, centres: Array) -> Array:
    """Power spectra, frames x bins, of Hann windows centred on these sample numbers."""
    frames = frames_at(samples, centres, design.WINDOW)
    frames *= _HANN
    power = np.abs(fft.rfft(frames))
    power[:, :2] = 0  # removes any DC offset
    return np.asarray(np.square(power, out=power))


def lpc_tracks(samples: Samples, centres: Array, configs: design.LpcConfigs) -> Tracks:
    """F1 to F4 in the frames centred on these sample numbers."""
    if len(centres) > _FRAMES_PER_BATCH:
        parts = np.array_split(centres, -(-len(centres) // _FRAMES_PER_BATCH))
        return Tracks(*np.concatenate([lpc_tracks(samples, part, configs) for part in parts], -1))
    count, (rows, lags, bins) = len(centres), configs.cosines.shape
    power = np.empty((count + -count % LANES, bins), np.float32)
    power[:count] = power_spectra(samples, centres)
    power[count:] = power[count - 1]  # an empty lane would be the slowest to converge
    correlations = (configs.cosines.reshape(-1, bins) @ power.T).reshape(rows, lags, -1)
    poles = np.empty((2, rows, design.TRACKED, len(power)), np.float32)
    work = np.empty((3, 2 * design.LPC_ORDER * LANES), np.float32)
    plan = _kernel_plan(tuple(configs.bands.tolist()), tuple(configs.orders.tolist()))
    _run(correlations, plan, work, poles)
    with np.errstate(invalid="ignore"):
        angles, radii = np.arccos(poles[0, ..., :count]), poles[1, ..., :count]
    per_radian = configs.bands[:, None, None] / np.float32(np.pi)
    bandwidths = np.where(np.isnan(angles), np.nan, np.log(radii) * (-2 * per_radian))
    return Tracks(angles * per_radian, bandwidths)


@cache
def _kernel_plan(bands: tuple[float, ...], orders: tuple[int, ...]) -> Arguments:
    """For each ceiling: the LPC order, a formant's limits (a radius, two cosines), initial roots."""
    per_hertz = np.pi / np.array(bands)
    limits = [np.exp(-design.MAX_BANDWIDTH / 2 * per_hertz)]
    limits += [np.cos(hertz * per_hertz) for hertz in (design.MIN_FREQUENCY, design.MAX_F1)]
    # A uniform tube's poles, rotated a little: an exact conjugate pair could never become two real roots.
    roots = 0.9 * np.exp(2j * np.pi * (np.arange(design.LPC_ORDER) + 0.55) / np.c_[list(orders)])
    return Arguments(
        np.array(orders), np.column_stack(limits).astype("f"), roots.astype("F").view("f")
    )
