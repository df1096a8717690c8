"""PNCC's constants and filters, to be read against Kim and Stern (2016)."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from vtools.core.lazy import np
from vtools.core.spectrum import bin_frequencies, fft_size
from vtools.core.units import Array, Seconds
from vtools.frontends import erb
from vtools.frontends.gammatone.design import sections

PRE_EMPHASIS = 0.97
LOWEST, HIGHEST = 200.0, 8000.0
SKIRT = 0.005  # a filter is cut where its response falls below this share of its peak
MEDIUM_TIME: Seconds = 0.02  # the medium-time power reaches this far to each side
FLOOR_START = 0.9  # the noise floor starts at this fraction of the lowest power
EXCITED = 2.0  # speech is taken to be present at this many times the noise
MASKED = 0.2  # a masked frame gets this share of the fading peak
NEIGHBOURS = 4  # bands on each side that share a weight
EXPONENT = 1 / 15
# Ours. The running estimates take seconds to settle, so they start from the first few seconds.
INIT_TIME: Seconds = 3.0


class ForgettingFactors(NamedTuple):
    """The forgetting factors: the weight of the old value when a running estimate is updated."""

    rising: float = 0.999  # a floor follows the power slowly upward
    falling: float = 0.5
    peak: float = 0.85
    mean: float = 0.999

    @classmethod
    def for_hop(cls, hop: Seconds) -> ForgettingFactors:
        """The paper's values are for a 10 ms hop. These keep the same time constants."""
        return cls(*(factor ** (hop / 0.01) for factor in cls()))


def centres(n_bands: int) -> Array:
    """Centre frequencies in Hz, even in ERB rate. The last lies one step below HIGHEST."""
    return erb.space(LOWEST, HIGHEST, n_bands + 1)[:-1]


def bands(window: Seconds, n_bands: int) -> Array:
    """Bins x bands: squared gammatone responses of unit area."""
    size = 2 * fft_size(window)
    response = np.abs(sections(centres(n_bands)).response(bin_frequencies(size)[:, None]))
    power = np.where(response < SKIRT * response.max(axis=0), 0, response**2)
    return np.asarray(power / power.sum(axis=0))


@cache
def weight_smoother(n_bands: int) -> Array:
    """Spectral weight smoothing, bands x bands: the mean over each band's neighbours."""
    near = np.abs(np.subtract.outer(np.arange(n_bands), np.arange(n_bands))) <= NEIGHBOURS
    return np.asarray(near / near.sum(axis=0), np.float32)


@cache
def dct_matrix(n_bands: int, terms: int) -> Array:
    """The orthonormal DCT-II."""
    basis = np.cos(np.outer(np.arange(n_bands) + 0.5, np.arange(terms)) * np.pi / n_bands)
    return np.asarray(basis / np.linalg.norm(basis, axis=0), np.float32)
