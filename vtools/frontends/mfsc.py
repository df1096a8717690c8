"""Mel-frequency spectral coefficients (Meng and Zue, 1990)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from vtools.core.lazy import np
from vtools.core.sampling import to_samples
from vtools.core.settings import setting
from vtools.core.spectrum import decibels, fft_size, first_difference, triangular_filters
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd

if TYPE_CHECKING:
    from vtools.frontends.bands import BandPowers


@dataclass(frozen=True)
class Mfsc(FrontEnd):
    """Log energies in triangular bands, linear to 1 kHz and logarithmic above."""

    window: Seconds = setting(
        0.0256, "length of the Hamming window", unit="s", at_least=0.001, at_most=1
    )
    bands: int = setting(40, "number of triangular bands", at_least=2, at_most=512)

    top_frequency = 6400.0
    unit = "dB"
    is_local = True

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        return decibels(_design(self.window, self.bands)(first_difference(samples), hop))

    def frequencies(self) -> Array | None:
        return _band_edges(self.bands)[1:-1]


def _band_edges(bands: int) -> Array:
    """The paper's scale has 13 centres from 130 Hz to 1 kHz, then 27 in equal ratios to 6.4 kHz."""
    steps_from_1khz = np.arange(-1, bands + 1) * 39 / (bands - 1) - 12
    linear, logarithmic = 1000 + steps_from_1khz * 870 / 12, 1000 * 6.4 ** (steps_from_1khz / 27)
    return np.where(steps_from_1khz < 0, linear, logarithmic).clip(0, 8000)


@cache
def _design(window: Seconds, bands: int) -> BandPowers:
    from vtools.frontends.bands import BandPowers

    filters = triangular_filters(_band_edges(bands), fft_size(window))
    return BandPowers(np.hamming(to_samples(window)), filters)
