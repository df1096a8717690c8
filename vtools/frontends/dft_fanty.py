"""The short-window spectrum of Fanty, Cole and Slaney (1991)."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.lazy import np
from vtools.core.sampling import to_samples
from vtools.core.settings import setting
from vtools.core.spectrum import bin_frequencies, decibels, stft_power
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd

_WINDOW: Seconds = 0.01
_FFT_SIZE = 128


@dataclass(frozen=True)
class DftFanty(FrontEnd):
    """A 10 ms spectrum in dB: 32 bins up to 4 kHz, and 8 averages of four bins above."""

    emphasis: float = setting(0.97, "pre-emphasis coefficient (ours)", at_least=0, at_most=1)

    top_frequency = 8000.0
    unit = "dB"

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        angles = np.linspace(0, np.pi, _FFT_SIZE // 2 + 1)
        tilt = (1 + self.emphasis**2 - 2 * self.emphasis * np.cos(angles)).astype(np.float32)
        window = np.hanning(to_samples(_WINDOW) + 2)[1:-1]
        return stft_power(
            samples, window, _FFT_SIZE, hop, lambda power: _merge_high_bins(decibels(power * tilt))
        )

    def frequencies(self) -> Array:
        return np.asarray(_merge_high_bins(bin_frequencies(_FFT_SIZE)[None])[0])


def _merge_high_bins(bins: Frames) -> Frames:
    return np.hstack([bins[:, 1:33], bins[:, 33:].reshape(-1, 8, 4).mean(axis=2)])
