"""The cost of each formant ceiling, for each segment of one speaker's speech. The lowest wins.

A ceiling that is too low merges two formants, and one that is too high invents one. Either makes
tracks rough and poles broad. An invented pole also pushes the true F3 into fourth place, far below
the speaker's usual F4, which hardly depends on the vowel.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from vtools.core.units import Array, Hertz
from vtools.phonetics.formants.design import FORMANTS, MAX_BANDWIDTH, LpcConfigs
from vtools.phonetics.formants.lpc import Tracks

# The features of the cost: the tracks' log deviation from a smooth curve, the summed log
# bandwidths of F1 to F3, and log F4. All are means over a segment's frames.
COST_FEATURES = ROUGHNESS, LOG_BANDWIDTH, LOG_F4 = range(3)
_DCT_TERMS = 4  # of the cosine series that a smooth track follows
# Weights, fitted on Hillenbrand's training speakers at 16 and 8 kHz and on synthetic vowels.
_SEGMENT_WEIGHTS = np.array([13.0, 3.0])  # of a segment's own roughness and log bandwidth
_SPEAKER_WEIGHTS = np.array([5.0, 6.0])  # of the speaker's means of those two
_F4_BELOW, _F4_ABOVE = 70.0, 30.0  # of log F4's distance from the speaker's median
# Priors on the ceiling, as (centre in Hz, weight): for a lone segment, and for one of many.
_LONE_PRIOR, _SPEAKER_PRIOR = (5350.0, 250.0), (4750.0, 40.0)


def cost_features(tracks: Tracks, configs: LpcConfigs) -> Array:
    """... x ceilings x COST_FEATURES, from tracks that are ... x ceilings x formants x frames."""
    logs = np.log(np.fmin(tracks.frequencies, configs.bands[:, None, None]))
    log_bandwidths = np.log(np.fmin(tracks.bandwidths[..., :FORMANTS, :], MAX_BANDWIDTH) + 50)
    frames = logs.shape[-1]
    features = np.empty((*logs.shape[:-2], len(COST_FEATURES)), np.float32)
    lower = logs[..., :FORMANTS, :]
    basis = _dct_basis(frames)
    residuals = np.abs(lower - lower @ basis @ basis.T).sum(axis=(-2, -1))
    features[..., ROUGHNESS] = np.log(residuals / (FORMANTS * frames) + 0.001)
    features[..., LOG_BANDWIDTH] = log_bandwidths.sum(axis=(-2, -1)) / frames
    features[..., LOG_F4] = logs[..., FORMANTS, :].sum(axis=-1) / frames
    return features


@lru_cache(maxsize=256)
def _dct_basis(frames: int) -> Array:
    """Frames x terms: the first few orthonormal DCT basis vectors."""
    terms = min(_DCT_TERMS, max(2, frames // 3))
    basis = np.cos(np.pi * np.outer(np.arange(frames) + 0.5, np.arange(terms)) / frames)
    return np.asarray(basis / np.linalg.norm(basis, axis=0), np.float32)


def ceiling_costs(features: Array, ceilings: Sequence[Hertz], reliable: Array) -> Array:
    """Segments x ceilings, from features that are segments x ceilings x COST_FEATURES.

    The speaker's statistics come from the segments in the mask `reliable`. The fewer those are,
    the more the cost shrinks toward that of a lone segment.
    """
    lone_prior, speaker_prior = (
        weight * np.log(np.array(ceilings) / centre) ** 2
        for centre, weight in (_LONE_PRIOR, _SPEAKER_PRIOR)
    )
    segment_costs, evidence = features[..., :LOG_F4] @ _SEGMENT_WEIGHTS, features[reliable]
    if len(evidence) < 2:
        return np.asarray(segment_costs + lone_prior)
    speaker_weight = 1 - 1 / len(evidence)
    speaker_costs = evidence[..., :LOG_F4].mean(axis=0) @ _SPEAKER_WEIGHTS + speaker_prior
    costs = segment_costs + speaker_weight * speaker_costs + (1 - speaker_weight) * lone_prior
    first_pass = costs[reliable].argmin(axis=1)
    median_f4 = np.median(evidence[np.arange(len(evidence)), first_pass, LOG_F4])
    excess = features[..., LOG_F4] - median_f4
    return np.asarray(costs + speaker_weight * np.maximum(_F4_ABOVE * excess, -_F4_BELOW * excess))
