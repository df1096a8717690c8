"""One F0 for each token, from creak at 35 Hz to an infant's 900 Hz, or none if it is unclear.

This is the autocorrelation method of `pitch`, with three guards that so wide a range needs:

- A ringing formant, or one strong harmonic, looks like a high F0. So the autocorrelation is averaged
  with that of the magnitude spectrum (Tolonen and Karjalainen, 2000), where neither stands out, and
  a short period must still be there several periods later.
- Hum looks like a low F0, so the recording's steady tones are subtracted first.
- Creak needs a long window, which would blur ordinary vowels. It is used if the short one fails.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from vtools.core.lazy import fft
from vtools.core.sampling import RATE
from vtools.core.units import Array, Hertz, Samples
from vtools.jit.calling import Kernel
from vtools.phonetics.background import (
    NARROW_RATE,
    Background,
    estimate_background,
    narrow_size,
    narrow_spectra,
)

WINDOW, _LONG_WINDOW = 800, 1440  # samples: three periods of 60 Hz, and of 33 Hz
_CUTOFF: Hertz = 1500.0  # periodicity is clearest in the low harmonics
_POINTS = np.linspace(0.2, 0.8, 7)  # of a token's duration
_CANDIDATES = 4
_CLEAR = 0.65  # a token less periodic than this is tried with the long window too
_OVERSUBTRACTION = 4.0
_TOKENS_PER_BATCH = 16

_run = Kernel("vtools.phonetics.token_f0.kernel")


class TokenF0(NamedTuple):
    """A row for each token."""

    f0: Array  # Hz, or NaN
    periodicity: Array  # from 0 to 1
    spectra: Array  # the mean power spectrum, to compare with the background's


def measure_f0(samples: Samples, bounds: Array, background: Background) -> TokenF0:
    """The median F0 over the middle 60% of each token.

    `samples` are at 16 kHz, `bounds` is tokens x (start, end) in seconds, and `background` was
    estimated in windows of WINDOW samples.
    """
    durations = bounds[:, 1] - bounds[:, 0]
    centres = ((bounds[:, :1] + durations[:, None] * _POINTS) * RATE).astype(int)
    f0, periodicity, spectra = _search(samples, centres, WINDOW, background)
    unclear = np.flatnonzero((periodicity < _CLEAR) & (durations >= _LONG_WINDOW / RATE * 2 / 3))
    if len(unclear):
        long_background = estimate_background(samples, _LONG_WINDOW)
        low = _search(samples, centres[unclear], _LONG_WINDOW, long_background)
        is_better = (low.periodicity > periodicity[unclear]) & (low.f0 < 3.5 * RATE / WINDOW)
        f0[unclear[is_better]] = low.f0[is_better]
        periodicity[unclear[is_better]] = low.periodicity[is_better]
    return TokenF0(f0, periodicity, spectra)


def _search(samples: Samples, centres: Array, length: int, background: Background) -> TokenF0:
    """The result for one length of window. `centres` is tokens x frames, in samples."""
    if len(centres) > _TOKENS_PER_BATCH:
        batches = np.array_split(centres, math.ceil(len(centres) / _TOKENS_PER_BATCH))
        parts = (_search(samples, batch, length, background) for batch in batches)
        return TokenF0(*map(np.concatenate, zip(*parts, strict=True)))
    power = narrow_spectra(samples, centres.ravel(), length)
    low_pass, corrections, log_frequencies = _design(length)
    spectra = np.empty((2, *power.shape), np.float32)
    np.multiply(np.maximum(power - _OVERSUBTRACTION * background.steady, 0), low_pass, spectra[0])
    np.sqrt(spectra[0], out=spectra[1])
    correlations = fft.irfft(spectra)[..., : len(corrections)]
    correlations = correlations / (correlations[..., :1] + 1e-20)
    periodicity = (correlations[0] + correlations[1]) * corrections  # near 1 at a period
    work = np.zeros((len(_POINTS), _CANDIDATES, 4)), np.zeros(len(_POINTS))
    octaves, heights = results = np.empty((2, len(centres)))
    _run(periodicity.reshape(*centres.shape, -1), log_frequencies, work, results)
    mean_spectra = power.reshape(*centres.shape, -1).sum(axis=1) / len(_POINTS)
    return TokenF0(np.where(octaves > 0, np.exp2(octaves), np.nan), heights, mean_spectra)


@cache
def _design(length: int) -> tuple[Array, Array, Array]:
    """A low-pass filter; and for each lag, a factor that undoes the window's taper, and log2 F0."""
    size, lags = narrow_size(length), length // 6 + 3
    low_pass = 1 / (1 + (fft.rfftfreq(size, 1 / NARROW_RATE) / _CUTOFF) ** 8)
    taper = fft.irfft(np.abs(fft.rfft(np.hanning(length // 2 + 2)[1:-1], size)) ** 2)[:lags]
    log_frequencies = np.log2(NARROW_RATE / np.arange(lags).clip(1))
    return low_pass.astype("f"), (0.5 * taper[0] / taper).astype("f"), log_frequencies
