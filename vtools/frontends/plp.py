"""Perceptual linear prediction (Hermansky, 1990) and RASTA (Hermansky and Morgan, 1994).

The constants are those of Ellis's rastamat.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from vtools.core.lazy import np
from vtools.core.sampling import RATE, to_samples
from vtools.core.settings import setting
from vtools.core.spectrum import bin_frequencies, fft_size, stft_power
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd, numbered

_BANDS = 21
_FULL_SCALE = 32768.0  # samples are scaled to 16-bit units, as in rastamat
_RASTA_HOP, _RASTA_POLE = 0.01, 0.94
_RASTA_TAPS = (0.2, 0.1, 0.0, -0.1, -0.2)
_FRAMES_PER_BLOCK = 4096  # frames converted to cepstra at a time, which bounds temporary memory


@dataclass(frozen=True)
class Plp(FrontEnd):
    """PLP cepstra: an all-pole (LPC) model of loudness in critical bands; c0 is the log gain."""

    order: int = setting(7, "LPC order, the number of poles", at_least=1, at_most=_BANDS - 1)
    window: Seconds = setting(
        0.025, "length of the Hann window", unit="s", at_least=0.005, at_most=1
    )
    rasta: bool = setting(False, "apply the RASTA band-pass filter to each band's log energy")
    lifter: float = setting(
        0.6, "liftering: coefficient n is multiplied by n to this power", at_least=0, at_most=10
    )

    top_frequency = 7000.0  # Hz; the highest band that is used is centred at 6.8 kHz

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        window, size, bands = _design(self.window)
        floor = len(window) * bands.sum(axis=0)  # as if each sample had one bit of noise
        energies = stft_power(samples, window, size, hop, lambda power: power @ bands + floor)
        if self.rasta:
            energies = np.exp(_rasta(np.log(energies), hop))
        blocks = np.split(energies, range(_FRAMES_PER_BLOCK, len(energies), _FRAMES_PER_BLOCK))
        return np.concatenate([self._cepstra(block) for block in blocks], dtype=np.float32)

    def _cepstra(self, energies: Frames) -> Frames:
        """Equal-loudness weighting, cube-root compression, LPC, then the recursion to cepstra."""
        loudness = (energies[:, 1:-1] * _equal_loudness()) ** np.float32(0.33)
        autocorrelation = _autocorrelation_matrix(self.order) @ loudness.T.astype(float)
        predictor, error = _levinson(autocorrelation)
        cepstra = np.empty_like(predictor)
        cepstra[0] = np.log(error)
        for n in range(1, self.order + 1):
            earlier = np.arange(1, n) @ (cepstra[1:n] * predictor[n - 1 : 0 : -1])
            cepstra[n] = -predictor[n] - earlier / n
        return np.asarray(cepstra.T * np.arange(self.order + 1).clip(1) ** self.lifter)

    def columns(self) -> list[str]:
        return numbered(self.order + 1, "c", first=0)


def _bark(frequency: Array) -> Array:
    return np.asarray(6 * np.arcsinh(frequency / 600))


def _band_centres() -> Array:
    return np.linspace(0, _bark(np.array(RATE / 2)), _BANDS)


@cache
def _design(length: Seconds) -> tuple[Array, int, Array]:
    """The window, the FFT size, and the critical-band filters as bins x bands."""
    size = fft_size(length)
    distance = _bark(bin_frequencies(size))[:, None] - _band_centres()
    exponent = np.minimum(0, np.minimum(distance + 0.5, -2.5 * (distance - 0.5)))
    bands = np.where(exponent > -20, 10**exponent, 0).astype(np.float32)
    return _FULL_SCALE * np.hanning(to_samples(length) + 2)[1:-1], size, bands


@cache
def _equal_loudness() -> Array:
    squared = (600 * np.sinh(_band_centres()[1:-1] / 6)) ** 2
    weights = (squared / (squared + 1.6e5)) ** 2 * (squared + 1.44e6) / (squared + 9.61e6)
    return np.asarray(weights, np.float32)


@cache
def _autocorrelation_matrix(order: int) -> Array:
    """The matrix, (order + 1) x (_BANDS - 2), that maps a loudness spectrum to its autocorrelation.

    The bands at 0 Hz and at the Nyquist frequency are not used. The matrix copies them from their
    neighbours, and then takes the inverse DFT.
    """
    with_edges = np.pad(np.eye(_BANDS - 2), ((1, 1), (0, 0)), "edge")
    return np.fft.irfft(with_edges, axis=0)[: order + 1]


def _levinson(autocorrelation: Array) -> tuple[Array, Array]:
    """The Levinson-Durbin recursion, for all frames at once. `autocorrelation` is lags x frames.

    Returns the LPC polynomials (coefficients x frames) and each frame's prediction error power.
    """
    predictor, error = np.zeros_like(autocorrelation), autocorrelation[0].copy()
    predictor[0] = 1
    for n in range(1, len(autocorrelation)):
        reflection = -(predictor[:n] * autocorrelation[n:0:-1]).sum(axis=0) / error
        predictor[1 : n + 1] += reflection * predictor[n - 1 :: -1]
        error *= 1 - reflection**2
    return predictor, error


def _rasta(log_energies: Frames, hop: Seconds) -> Frames:
    """Apply the RASTA band-pass filter along time to each band of `log_energies` (frames x bands).

    The filter is defined for a 10 ms hop. At other hops its FIR taps stay 10 ms apart, and its pole
    keeps the same time constant.
    """
    from scipy.signal import lfilter

    spacing = _RASTA_HOP / hop
    taps = np.zeros(int(np.ceil(4 * spacing)) + 2)
    for index, tap in enumerate(_RASTA_TAPS):
        whole, fraction = divmod(round(index * spacing, 9), 1)
        taps[int(whole) : int(whole) + 2] += tap * (1 - fraction), tap * fraction
    taps, pole = np.trim_zeros(taps, "b"), _RASTA_POLE ** (1 / spacing)
    deltas = lfilter(taps, 1, log_energies, axis=0)
    deltas[: len(taps) - 1] = 0  # discard the FIR filter's start-up transient
    return np.asarray(lfilter([(1 - pole) / (1 - _RASTA_POLE)], [1, -pole], deltas, axis=0))
