"""Mel-frequency cepstral coefficients (Davis and Mermelstein, 1980; Meng and Zue, 1990)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from vtools.core.lazy import np
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.frontends.base import numbered
from vtools.frontends.mfsc import Mfsc


@dataclass(frozen=True)
class Mfcc(Mfsc):
    """MFCCs: the DCT of the mfsc log energies, without C0."""

    unit = ""

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        return super().__call__(samples, hop) @ _dct_matrix(self.bands)

    def columns(self) -> list[str]:
        return numbered(self.bands, "c")

    def frequencies(self) -> None:
        return None


@cache
def _dct_matrix(bands: int) -> Array:
    index = np.arange(1, bands + 1)
    basis = np.cos(np.outer(index - 0.5, index) * np.pi / bands)
    basis[:, -1] = 0  # zero in theory; standardising would blow its rounding error up
    return basis.astype(np.float32)
