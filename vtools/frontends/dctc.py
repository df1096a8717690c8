"""Discrete cosine transform coefficients on a warped scale (Zahorian, Nossair and Norton, 1993)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from vtools.core.errors import UsageError
from vtools.core.lazy import np
from vtools.core.sampling import RATE, to_samples
from vtools.core.settings import setting
from vtools.core.spectrum import bin_frequencies, decibels, fft_size, stft_power
from vtools.core.units import Array, Frames, Hertz, Samples, Seconds
from vtools.frontends.base import FrontEnd, numbered


@dataclass(frozen=True)
class Dctc(FrontEnd):
    """DCT of the log spectrum on a warped frequency scale, which resolves low frequencies best."""

    terms: int = setting(25, "number of DCT coefficients, including c0", at_least=1, at_most=200)
    window: Seconds = setting(
        0.02, "length of the Kaiser window", unit="s", at_least=0.001, at_most=1
    )
    kaiser: float = setting(5.33, "beta of the Kaiser window", at_least=0, at_most=50)
    warp: float = setting(0.45, "coefficient of the bilinear warp", at_least=0, at_most=0.9)
    low: Hertz = setting(75.0, "lowest frequency", unit="Hz", at_least=0)
    high: Hertz = setting(6000.0, "highest frequency", unit="Hz", at_most=RATE / 2)

    pooling = "dcs"
    top_frequency = 6000.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.high - self.low < 100:
            raise UsageError("high must be at least 100 Hz above low")

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        window, size, band, basis = _design(self)
        return stft_power(
            samples, window, size, hop, lambda power: decibels(power[:, band]) @ basis
        )

    def columns(self) -> list[str]:
        return numbered(self.terms, "c", first=0)


@cache
def _design(dctc: Dctc) -> tuple[Array, int, slice, Array]:
    size = max(1024, fft_size(dctc.window))
    bins = bin_frequencies(size)
    band = slice(np.searchsorted(bins, dctc.low), np.searchsorted(bins, dctc.high, "right"))
    angle, a = 2 * np.pi * bins[band] / RATE, dctc.warp
    slope = (1 - a**2) / (1 + a**2 - 2 * a * np.cos(angle))  # of the bilinear warp
    window = np.kaiser(to_samples(dctc.window), dctc.kaiser)
    return window, size, band, warped_cosines(slope, dctc.terms).astype(np.float32)


def warped_cosines(slope: Array, terms: int) -> Array:
    """A warped DCT basis, points x terms: cos(pi i g) g', where g runs from 0 to 1 with this slope."""
    widths = slope / slope.sum()
    warp = np.cumsum(widths) - widths / 2
    return np.asarray(np.cos(np.pi * np.outer(warp, np.arange(terms))) * widths[:, None])
