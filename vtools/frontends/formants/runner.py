"""From samples to each analysis's tracks, by way of the kernel."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from vtools.core.lazy import fft
from vtools.core.spectrum import frames_at
from vtools.core.units import Array, Samples
from vtools.frontends.formants import design
from vtools.jit import LANES
from vtools.jit.calling import Arguments, Kernel

_HANN = np.hanning(design.WINDOW + 2)[1:-1].astype(np.float32)
_MOST_FRAMES = 1024  # at once

_run = Kernel("vtools.frontends.formants.kernel")


class Tracks(NamedTuple):
    """Analyses x formants x frames, in Hz. Both are NaN where there is no such formant."""

    frequencies: Array
    bandwidths: Array


def spectra(samples: Samples, centres: Array) -> Array:
    """Frames x bins of power, around these sample numbers."""
    frames = frames_at(samples, centres, design.WINDOW)
    frames *= _HANN
    power = np.abs(fft.rfft(frames))
    power[:, :2] = 0  # where an offset in the samples would be
    return np.asarray(np.square(power, out=power))


def tracks(samples: Samples, centres: Array, analyses: design.Analyses) -> Tracks:
    if len(centres) > _MOST_FRAMES:
        parts = np.array_split(centres, -(-len(centres) // _MOST_FRAMES))
        return Tracks(*np.concatenate([tracks(samples, part, analyses) for part in parts], -1))
    count, (rows, lags, bins) = len(centres), analyses.cosines.shape
    power = np.empty((count + -count % LANES, bins), np.float32)
    power[:count] = spectra(samples, centres)
    power[count:] = power[count - 1]  # an empty lane would be the slowest to settle
    correlations = (analyses.cosines.reshape(-1, bins) @ power.T).reshape(rows, lags, -1)
    found = np.empty((2, rows, design.TRACKED, len(power)), np.float32)
    work = np.empty((3, 2 * design.POLES * LANES), np.float32)
    _run(
        correlations,
        _limits(tuple(analyses.bands.tolist()), tuple(analyses.orders.tolist())),
        work,
        found,
    )
    with np.errstate(invalid="ignore"):
        angles, radii = np.arccos(found[0, ..., :count]), found[1, ..., :count]
    per_radian = analyses.bands[:, None, None] / np.float32(np.pi)
    return Tracks(angles * per_radian, np.log(radii) * (-2 * per_radian) + 0 * angles)


@cache
def _limits(bands: tuple[float, ...], orders: tuple[int, ...]) -> Arguments:
    """For each analysis: its order, a formant's limits as a radius and cosines, and first guesses."""
    per_hertz = np.pi / np.array(bands)
    limits = [np.exp(-design.BROADEST / 2 * per_hertz)]
    limits += [np.cos(hertz * per_hertz) for hertz in (design.LOWEST, design.HIGHEST_F1)]
    # Where a plain tube has its poles, but not in mirror image: such a pair could never part on the axis.
    guesses = 0.9 * np.exp(2j * np.pi * (np.arange(design.POLES) + 0.55) / np.c_[list(orders)])
    return Arguments(
        np.array(orders), np.column_stack(limits).astype("f"), guesses.astype("F").view("f")
    )
