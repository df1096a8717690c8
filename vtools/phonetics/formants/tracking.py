"""Formant tracks through a whole recording, with a new choice of ceiling every 40 ms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vtools.core.sampling import RATE
from vtools.core.units import Array, Frames, Hertz, Samples
from vtools.phonetics.formants import design, selection
from vtools.phonetics.formants.bandwidth import usable_bandwidth
from vtools.phonetics.formants.design import FORMANTS
from vtools.phonetics.formants.lpc import Tracks, lpc_tracks

HOP = RATE // 100  # samples between frames
_SEGMENT, _STRIDE = 12, 4  # frames: each segment chooses the ceiling for its middle frames
_CHUNK = 3000  # frames taken as one speaker's; a long recording may change speakers


def track_formants(samples: Samples, voiced: Array, ceilings: Sequence[Hertz]) -> Frames:
    """Frames x (F1, F2, F3) in Hz or NaN, smoothed by a median of three frames.

    Frames are HOP samples apart, and the mask `voiced` has a value for each.
    """
    configs = design.lpc_configs(tuple(ceilings), usable_bandwidth(samples, RATE))
    chunks = np.array_split(np.arange(len(voiced)), -(-len(voiced) // _CHUNK))
    frequencies = np.vstack(
        [_track_chunk(samples, chunk, voiced, ceilings, configs) for chunk in chunks]
    )
    neighbours = sliding_window_view(np.pad(frequencies, ((1, 1), (0, 0)), "edge"), 3, axis=0)
    return np.sort(neighbours)[..., 1]


def _track_chunk(
    samples: Samples,
    chunk: Array,
    voiced: Array,
    ceilings: Sequence[Hertz],
    configs: design.LpcConfigs,
) -> Frames:
    margin = (_SEGMENT - _STRIDE) // 2
    frames = np.arange(chunk[0] - margin, chunk[-1] + margin + _STRIDE).clip(0, len(voiced) - 1)
    measured = lpc_tracks(samples, frames * HOP, configs)

    def segments(values: Array) -> Array:
        return np.moveaxis(sliding_window_view(values, _SEGMENT, -1)[..., ::_STRIDE, :], -2, 0)

    features = selection.cost_features(Tracks(*map(segments, measured)), configs)
    reliable = np.asarray(segments(voiced[frames]).all(axis=1))
    best = selection.ceiling_costs(features, ceilings, reliable).argmin(axis=1)
    rows = np.arange(len(chunk))
    return np.asarray(measured.frequencies[best[rows // _STRIDE], :FORMANTS, rows + margin])
