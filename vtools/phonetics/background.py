"""A recording's background noise, estimated from its quietest moments."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from vtools.core.lazy import fft
from vtools.core.sampling import RATE
from vtools.core.spectrum import frames_at
from vtools.core.units import Array, Samples

NARROW_RATE = RATE // 2
_QUIET_FRAMES = 6
_QUIET_SHARE = 0.1  # of a long recording's frames
_MAX_BACKGROUND = 0.25  # of the loudest frame's power; above it, the "background" is the speech


class Background(NamedTuple):
    """Power spectra, as from `narrow_spectra`. Both are zero if the recording has no pause."""

    quiet: Array  # of a typical quiet moment
    steady: Array  # the part of it that is in every quiet moment: hum and other tones


def narrow_spectra(samples: Samples, centres: Array, length: int) -> Array:
    """Power spectra up to 4 kHz, frames x bins, of Hann windows of `length` samples at 16 kHz.

    The windows are padded by a third, so that autocorrelations up to that lag do not wrap around.
    """
    frames, size = frames_at(samples, centres, length), narrow_size(length)
    frames -= frames.sum(axis=1, keepdims=True) / length
    frames *= _hann(length)
    power = np.abs(fft.rfft(frames, 2 * size)[:, : size // 2 + 1])
    return np.asarray(np.square(power, out=power))


@cache
def _hann(length: int) -> Array:
    return np.hanning(length + 2)[1:-1].astype(np.float32)


@cache
def narrow_size(length: int) -> int:
    """The size of the FFT at NARROW_RATE that has the bins of `narrow_spectra`."""
    return 2 * int(fft.next_fast_len(length // 3 + 2, real=True))


def estimate_background(samples: Samples, length: int) -> Background:
    """The background in windows of `length` samples, by minimum statistics (after Martin, 2001)."""
    frames = samples[: len(samples) // length * length].reshape(-1, length)
    powers = (frames[:, None] @ frames[:, :, None]).ravel()
    ranked = powers.argsort()[np.count_nonzero(powers == 0) :]  # digital silence is editing
    if len(ranked) < _QUIET_FRAMES or powers[ranked[0]] > _MAX_BACKGROUND * powers[ranked[-1]]:
        nothing = np.zeros(narrow_size(length) // 2 + 1, np.float32)
        return Background(nothing, nothing)
    step = max(1, int(_QUIET_SHARE * len(ranked) / _QUIET_FRAMES))
    spectra = narrow_spectra(samples, ranked[::step][:_QUIET_FRAMES] * length + length // 2, length)
    # A lone word has only a frame or two without speech.
    totals = spectra.sum(axis=1)
    quietest = spectra[totals <= 2 * totals.min()]
    return Background(quietest.sum(axis=0) / len(quietest), spectra.min(axis=0))
