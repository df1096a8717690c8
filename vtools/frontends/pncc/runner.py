"""PNCC's steps before its compression. The recursive filters run in compiled kernels."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from vtools.core.sampling import to_samples
from vtools.core.spectrum import POWER_FLOOR
from vtools.core.units import Frames, Seconds
from vtools.frontends.bands import BandPowers
from vtools.frontends.pncc import design
from vtools.jit import LANES, aligned
from vtools.jit.calling import Kernel

_suppress = Kernel("vtools.frontends.pncc.kernel")
_running_mean = Kernel("vtools.frontends.pncc.mean_kernel")
_MIN_WEIGHT = 1e-12


@cache
def band_powers(window: Seconds, n_bands: int) -> BandPowers:
    return BandPowers(np.hamming(to_samples(window)), design.bands(window, n_bands))


def normalise_power(power: Frames, hop: Seconds, window: Seconds) -> Frames:
    """Band powers after noise suppression, temporal masking and mean power normalisation."""
    n_frames, bands = power.shape
    forgetting = design.ForgettingFactors.for_hop(hop)
    init_frames = math.ceil(design.INIT_TIME / hop)
    # Frames that reach past either end of the recording are quieter than its noise.
    edge = min(math.ceil(window / 2 / hop), (n_frames - 1) // 2)
    padded, weights = aligned(2, n_frames, bands + -bands % LANES)
    padded += POWER_FLOOR
    padded[:, :bands] += power
    half_width = round(design.MEDIUM_TIME / hop)
    init_range = edge, max(edge + 1, min(init_frames, n_frames - edge))
    _suppress(padded, half_width, init_range, np.array(forgetting, np.float32), weights)
    smoothed = weights[:, :bands] @ design.weight_smoother(bands)
    cleaned = padded[:, :bands] * np.maximum(smoothed, _MIN_WEIGHT, out=smoothed)
    means = cleaned.mean(axis=1, dtype=float)
    _running_mean(means, np.array([means[:init_frames].mean(), forgetting.mean]))
    return np.asarray(cleaned / means.astype(np.float32)[:, None])
