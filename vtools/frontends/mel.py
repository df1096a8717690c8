"""The log-mel spectrogram, the usual input of neural networks."""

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

_LOWEST, _HIGHEST = 60.0, 7600.0


@dataclass(frozen=True)
class Mel(FrontEnd):
    """Log energies in bands of equal width on the mel scale, fine enough to show low harmonics."""

    window: Seconds = setting(
        0.032, "length of the Hann window", unit="s", at_least=0.001, at_most=1
    )
    bands: int = setting(64, "number of triangular bands", at_least=2, at_most=512)

    top_frequency = _HIGHEST
    unit = "dB"
    is_local = True

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        return decibels(_design(self)(first_difference(samples), hop))

    def frequencies(self) -> Array:
        return _edges(self.bands)[1:-1]


def _edges(bands: int) -> Array:
    return np.geomspace(_LOWEST + 700, _HIGHEST + 700, bands + 2) - 700


@cache
def _design(mel: Mel) -> BandPowers:
    from vtools.frontends.bands import BandPowers

    window = np.hanning(to_samples(mel.window) + 2)[1:-1]
    return BandPowers(window, triangular_filters(_edges(mel.bands), fft_size(mel.window)))
