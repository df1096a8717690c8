"""Which analysis to believe, for each stretch of one speaker's speech.

A ceiling that is too low merges two formants, and one that is too high invents one. Either makes
tracks rough and poles broad. An invented pole also pushes the true F3 into fourth place, far below
the speaker's usual F4, which hardly depends on the vowel.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from vtools.core.units import Array, Hertz
from vtools.frontends.formants.design import BROADEST, FORMANTS, Analyses
from vtools.frontends.formants.runner import Tracks

TRAITS = ROUGHNESS, BREADTH, FOURTH = range(3)  # all are logarithms
_TERMS = 4  # of the cosine series that a smooth track follows
# Weights, fitted on Hillenbrand's training speakers at 16 and 8 kHz and on synthetic vowels.
_OWN, _SPEAKERS = np.array([13.0, 3.0]), np.array([5.0, 6.0])  # of roughness and breadth
_FOURTH_BELOW, _FOURTH_ABOVE = 70.0, 30.0
# A likely ceiling, and the pull toward it: for a token alone, and among many of its speaker's.
_ALONE, _AMONG_MANY = (5350.0, 250.0), (4750.0, 40.0)


def traits(tracks: Tracks, analyses: Analyses) -> Array:
    """... x analyses x TRAITS, of tracks that are ... x analyses x formants x frames."""
    logs = np.log(np.fmin(tracks.frequencies, analyses.bands[:, None, None]))
    breadths = np.log(np.fmin(tracks.bandwidths[..., :FORMANTS, :], BROADEST) + 50)
    frames = logs.shape[-1]
    found = np.empty((*logs.shape[:-2], len(TRAITS)), np.float32)
    lower = logs[..., :FORMANTS, :]
    basis = _smooth_curves(frames)
    misses = np.abs(lower - lower @ basis @ basis.T).sum(axis=(-2, -1))
    found[..., ROUGHNESS] = np.log(misses / (FORMANTS * frames) + 0.001)
    found[..., BREADTH] = breadths.sum(axis=(-2, -1)) / frames
    found[..., FOURTH] = logs[..., FORMANTS, :].sum(axis=-1) / frames
    return found


@lru_cache(maxsize=256)
def _smooth_curves(frames: int) -> Array:
    terms = min(_TERMS, max(2, frames // 3))
    basis = np.cos(np.pi * np.outer(np.arange(frames) + 0.5, np.arange(terms)) / frames)
    return np.asarray(basis / np.linalg.norm(basis, axis=0), np.float32)


def costs(found: Array, ceilings: Sequence[Hertz], trusted: Array) -> Array:
    """Stretches x analyses, of their traits. Only `trusted` stretches speak for the speaker."""
    alone, among_many = (
        pull * np.log(np.array(ceilings) / likely) ** 2 for likely, pull in (_ALONE, _AMONG_MANY)
    )
    own, evidence = found[..., :FOURTH] @ _OWN, found[trusted]
    if len(evidence) < 2:
        return np.asarray(own + alone)
    company = 1 - 1 / len(evidence)
    speakers = evidence[..., :FOURTH].mean(axis=0) @ _SPEAKERS + among_many
    total = own + company * speakers + (1 - company) * alone
    first_choices = total[trusted].argmin(axis=1)
    usual = np.median(evidence[np.arange(len(evidence)), first_choices, FOURTH])
    excess = found[..., FOURTH] - usual
    return np.asarray(total + company * np.maximum(_FOURTH_ABOVE * excess, -_FOURTH_BELOW * excess))
