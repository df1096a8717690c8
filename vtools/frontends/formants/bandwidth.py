"""Where a recording's spectrum stops. Telephone speech is often stored at a higher rate than its own."""

from __future__ import annotations

import numpy as np

from vtools.core.messages import warn
from vtools.core.sampling import RATE
from vtools.core.units import Decibels, Hertz, Samples
from vtools.frontends.formants import design
from vtools.frontends.formants.runner import spectra

_BINS = 4  # in a band
_BAND: Hertz = _BINS * RATE / design.WINDOW
_NARROWEST: Hertz = 3000.0
_ENOUGH: Hertz = 4400.0  # for anyone's F3
_TELEPHONE: Hertz = 4000.0
_CLIFF: Decibels = 32.0  # no vowel falls so far within _GAP bands and stays down
_GAP, _PLATEAU = 5, 4
_USABLE = 0.95  # of half the sample rate
_MOST_FRAMES = 256


def usable_top(samples: Samples, rate: float) -> Hertz:
    """`samples` are at 16 kHz, and were at `rate`."""
    top = _edge(samples, min(design.TOP, _USABLE * rate / 2))
    if top >= _ENOUGH:
        return top
    warn(
        "some audio stops at 4000 Hz or lower: a formant beyond its top, as the F3 of women and "
        "children often is, cannot be measured"
    )
    return min(top, _USABLE * _TELEPHONE)  # anything higher is a resampler's mirror image


def _edge(samples: Samples, limit: Hertz) -> Hertz:
    count = min(len(samples) // design.WINDOW - 1, _MOST_FRAMES)
    if count < 1:
        return limit
    centres = np.linspace(design.WINDOW, len(samples) - design.WINDOW, count).astype(int)
    power = spectra(samples, centres).mean(axis=0)[1:].reshape(-1, _BINS).mean(axis=1)
    levels = 10 * np.log10(power + 1e-30)
    loudest_above = np.maximum.accumulate(levels[::-1])[::-1]
    edges = np.arange(round(_NARROWEST / _BAND), int(limit / _BAND))
    plateaus = levels[edges[:, None] - 1 - np.arange(_PLATEAU)].mean(axis=1)
    cliffs = np.flatnonzero(plateaus - loudest_above[edges + _GAP] > _CLIFF)
    if not len(cliffs):
        return limit
    # The edge is where the level has fallen a little of the way, for good.
    fallen = np.argmax(loudest_above < plateaus[cliffs[0]] - _CLIFF / 2)
    return float(np.clip(fallen * _BAND, _NARROWEST, limit))
