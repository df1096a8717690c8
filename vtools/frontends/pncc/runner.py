"""PNCC's steps before its compression. The recurrences are the kernel's."""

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
_follow = Kernel("vtools.frontends.pncc.mean_kernel")
_LEAST_WEIGHT = 1e-12


@cache
def band_powers(window: Seconds, count: int) -> BandPowers:
    return BandPowers(np.hamming(to_samples(window)), design.bands(window, count))


def normalised(power: Frames, hop: Seconds, window: Seconds) -> Frames:
    count, bands = power.shape
    memories = np.array(design.Memories.at(hop), np.float32)
    opening = math.ceil(design.OPENING / hop)
    # Frames that reach past either end of the recording are quieter than its noise.
    edge = min(math.ceil(window / 2 / hop), (count - 1) // 2)
    padded, weights = aligned(2, count, bands + -bands % LANES)
    padded += POWER_FLOOR
    padded[:, :bands] += power
    reach = round(design.MEDIUM_TIME / hop)
    _suppress(padded, reach, (edge, max(edge + 1, min(opening, count - edge))), memories, weights)
    shared = weights[:, :bands] @ design.sharing(bands)
    cleaned = padded[:, :bands] * np.maximum(shared, _LEAST_WEIGHT, out=shared)
    means = cleaned.mean(axis=1, dtype=float)
    _follow(means, np.array([means[:opening].mean(), design.Memories.at(hop).mean]))
    return np.asarray(cleaned / means.astype(np.float32)[:, None])
