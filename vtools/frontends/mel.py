"""A fine mel spectrogram, as today's networks take it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from vtools.core.lazy import np
from vtools.core.settings import setting
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd, in_samples
from vtools.frontends.spectrum import decibels, fft_size, first_difference, short_time, triangles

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

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        window, size, bands = _design(self)
        return decibels(
            short_time(first_difference(samples), window, size, hop, lambda p: p @ bands)
        )

    def frequencies(self) -> Array:
        return _edges(self.bands)[1:-1]


def _edges(bands: int) -> Array:
    return np.geomspace(_LOWEST + 700, _HIGHEST + 700, bands + 2) - 700


@cache
def _design(mel: Mel) -> tuple[Array, int, Array]:
    size = fft_size(mel.window)
    return np.hanning(in_samples(mel.window) + 2)[1:-1], size, triangles(_edges(mel.bands), size)
