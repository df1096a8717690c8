"""Lays the gammatone coefficients out for the kernel, and feeds it audio."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from vtools.core.units import Array, Frames, Samples
from vtools.frontends.filterbank import audio_chunks
from vtools.frontends.gammatone import design
from vtools.jit import BLOCK, LANES, aligned
from vtools.jit.calling import Arguments, Kernel

if TYPE_CHECKING:
    from vtools.frontends.gammatone import Gammatone

TILE = 16 * BLOCK  # samples

_run = Kernel("vtools.frontends.gammatone.kernel")


def respond(
    bank: Gammatone, samples: Samples, hop_samples: int, n_frames: int, block: int = 1 << 15
) -> Frames:
    """Frames x channels: each channel's mean power or, if the window is 0, its output samples.

    The kernel is given `block` samples at a time, which does not affect the result.
    """
    filters, weights = _design(bank)
    groups = len(filters)
    frames, state = aligned(n_frames, groups * LANES), aligned(groups, 2 * design.ORDER + 1, LANES)
    work = aligned(TILE, groups * LANES)
    fixed = Arguments(filters, state, work, weights, frames)
    for start, chunk in audio_chunks(
        samples, (n_frames - 1) * hop_samples + len(weights) // 2 + 1, block
    ):
        _run(chunk, start, hop_samples, fixed)
    return frames[:, : bank.bands]


@lru_cache(maxsize=16)
def _design(bank: Gammatone) -> tuple[Array, Array]:
    """Return the coefficients, groups x 7 x lanes, and the averaging window.

    A group is LANES channels. The 7 rows are the gain, two feedback coefficients and four zeros.
    """
    centres = np.pad(bank.frequencies(), (0, -bank.bands % LANES), "edge")
    pole, zeros = design.sections(centres)
    table = np.vstack([design.gains(centres), 2 * pole.real, -(np.abs(pole) ** 2), -zeros])
    filters = aligned(len(centres) // LANES, len(table), LANES)
    filters[:] = table.reshape(len(table), -1, LANES).transpose(1, 0, 2)
    return filters, bank.weights()
