"""The cepstrally smoothed Fourier spectrum (Meng and Zue, 1990)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from vtools.core.lazy import np
from vtools.core.sampling import RATE, to_samples
from vtools.core.settings import setting
from vtools.core.spectrum import decibels, fft_size, first_difference, stft_power
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd


@dataclass(frozen=True)
class Dft(FrontEnd):
    """The spectrum in dB, smoothed by liftering its cepstrum, at evenly spaced frequencies."""

    window: Seconds = setting(
        0.0256, "length of the Hamming window", unit="s", at_least=0.001, at_most=1
    )
    points: int = setting(40, "number of frequencies, from 130 to 6400 Hz", at_least=2, at_most=512)
    cepstra: int = setting(
        40, "number of cepstral coefficients kept (ours)", at_least=1, at_most=512
    )

    top_frequency = 6400.0
    unit = "dB"

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        window, smoother = np.hamming(to_samples(self.window)), _smoother(self)
        emphasised, size = first_difference(samples), fft_size(self.window)
        return stft_power(emphasised, window, size, hop, lambda power: decibels(power) @ smoother)

    def frequencies(self) -> Array:
        return np.linspace(130, 6400, self.points)


@cache
def _smoother(dft: Dft) -> Array:
    """The cepstral smoothing matrix, FFT bins x output frequencies.

    Taking the cepstrum, truncating it and transforming back is one linear map.
    """
    size = fft_size(dft.window)
    kept = np.arange(min(dft.cepstra, size // 2))
    bins = np.arange(size // 2 + 1)
    mirrored = np.where((bins == 0) | (bins == size // 2), 1, 2)
    to_cepstrum = mirrored[:, None] * np.cos(2 * np.pi * np.outer(bins, kept) / size) / size
    back = np.cos(2 * np.pi * np.outer(kept, dft.frequencies()) / RATE)
    back[1:] *= 2
    return np.asarray(to_cepstrum @ back, np.float32)
