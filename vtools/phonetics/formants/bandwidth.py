"""Estimates a recording's audio bandwidth, since telephone speech is often stored upsampled."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from vtools.core.messages import warn
from vtools.core.sampling import RATE
from vtools.core.units import Array, Decibels, Hertz, Samples
from vtools.phonetics.formants import design
from vtools.phonetics.formants.lpc import power_spectra

_BINS = 4  # FFT bins averaged into one band
_BAND: Hertz = _BINS * RATE / design.WINDOW
_MIN_CUTOFF: Hertz = 3000.0
WIDEBAND: Hertz = 4400.0  # covers anyone's F3
_TELEPHONE: Hertz = 4000.0
_CLIFF: Decibels = 32.0  # no vowel falls so far within _GAP bands and stays down
_GAP, _PLATEAU = 5, 4  # bands: the width of the fall, and of the level measured before it
_USABLE = 0.95  # the fraction of the Nyquist frequency that an anti-aliasing filter leaves
_MAX_FRAMES = 256


def usable_bandwidth(samples: Samples, rate: float) -> Hertz:
    """The highest frequency worth analysing. `samples` are at 16 kHz; `rate` is the original."""
    top = _cutoff(samples, min(design.MAX_FREQUENCY, _USABLE * rate / 2))
    if top >= WIDEBAND:
        return top
    warn(
        "some audio stops at 4000 Hz or lower: a formant beyond its top, as the F3 of women and "
        "children often is, cannot be measured"
    )
    return min(top, _USABLE * _TELEPHONE)  # anything higher is a resampler's mirror image


def _cutoff(samples: Samples, limit: Hertz) -> Hertz:
    """The low-pass cutoff of the long-term average spectrum, or `limit` if there is none."""
    count = min(len(samples) // design.WINDOW - 1, _MAX_FRAMES)
    if count < 1:
        return limit
    centres = np.linspace(design.WINDOW, len(samples) - design.WINDOW, count).astype(int)
    power = power_spectra(samples, centres).sum(axis=0)[1:].reshape(-1, _BINS).sum(axis=1)
    levels = 10 * np.log10(power / (count * _BINS) + 1e-30)
    loudest_above = np.maximum.accumulate(levels[::-1])[::-1]
    edges, below = _edges(limit)
    plateaus = levels[below].sum(axis=1) / _PLATEAU
    (cliffs,) = (plateaus - loudest_above[edges + _GAP] > _CLIFF).nonzero()
    if not len(cliffs):
        return limit
    # The edge is where the level has fallen halfway, and does not rise again.
    fallen = np.argmax(loudest_above < plateaus[cliffs[0]] - _CLIFF / 2)
    return float(np.clip(fallen * _BAND, _MIN_CUTOFF, limit))


@lru_cache(maxsize=16)
def _edges(limit: Hertz) -> tuple[Array, Array]:
    """The bands at which a cliff may start, and for each, the bands of the plateau before it."""
    edges = np.arange(round(_MIN_CUTOFF / _BAND), int(limit / _BAND))
    return edges, edges[:, None] - 1 - np.arange(_PLATEAU)
