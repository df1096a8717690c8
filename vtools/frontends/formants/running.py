"""Formant tracks through a whole recording, which is taken to be one speaker's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vtools.core.sampling import RATE
from vtools.core.units import Array, Frames, Hertz, Samples
from vtools.frontends.formants import choosing, design
from vtools.frontends.formants.bandwidth import usable_top
from vtools.frontends.formants.design import FORMANTS
from vtools.frontends.formants.runner import Tracks, tracks

STEP = RATE // 100  # samples between frames
_STRETCH, _STRIDE = 12, 4  # frames: each stretch chooses the analysis for those at its middle
_PIECE = 3000  # frames that share their evidence; a long recording may change speakers


def formants(samples: Samples, voiced: Array, ceilings: Sequence[Hertz]) -> Frames:
    """F1 to F3, or NaN, for frames STEP apart. `voiced` has a truth for each."""
    analyses = design.analyses(tuple(ceilings), usable_top(samples, RATE))
    pieces = np.array_split(np.arange(len(voiced)), -(-len(voiced) // _PIECE))
    found = np.vstack([_piece(samples, own, voiced, ceilings, analyses) for own in pieces])
    neighbours = sliding_window_view(np.pad(found, ((1, 1), (0, 0)), "edge"), 3, axis=0)
    return np.sort(neighbours)[..., 1]


def _piece(
    samples: Samples,
    own: Array,
    voiced: Array,
    ceilings: Sequence[Hertz],
    analyses: design.Analyses,
) -> Frames:
    margin = (_STRETCH - _STRIDE) // 2
    frames = np.arange(own[0] - margin, own[-1] + margin + _STRIDE).clip(0, len(voiced) - 1)
    found = tracks(samples, frames * STEP, analyses)

    def stretches(values: Array) -> Array:
        return np.moveaxis(sliding_window_view(values, _STRETCH, -1)[..., ::_STRIDE, :], -2, 0)

    traits = choosing.traits(Tracks(*map(stretches, found)), analyses)
    trusted = np.asarray(stretches(voiced[frames]).all(axis=1))
    best = choosing.costs(traits, ceilings, trusted).argmin(axis=1)
    rows = np.arange(len(own))
    return np.asarray(found.frequencies[best[rows // _STRIDE], :FORMANTS, rows + margin])
