"""Power-normalised cepstral coefficients (Kim and Stern, 2016)."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.errors import UsageError
from vtools.core.lazy import np
from vtools.core.settings import setting
from vtools.core.spectrum import first_difference
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd, numbered
from vtools.frontends.pncc import design


@dataclass(frozen=True)
class Pncc(FrontEnd):
    """Kim and Stern's gammatone powers, with noise suppressed, normalised and compressed."""

    window: Seconds = setting(
        0.0256, "length of the Hamming window", unit="s", at_least=0.001, at_most=1
    )
    bands: int = setting(40, "number of gammatone bands", at_least=2, at_most=512)
    cepstra: int = setting(
        0, "number of DCT coefficients (the paper has 13); 0 keeps the bands", at_least=0
    )

    top_frequency = design.HIGHEST

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cepstra > self.bands:
            raise UsageError(f"cepstra must be at most bands ({self.bands}), not {self.cepstra}")

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        from vtools.frontends.pncc.runner import band_powers, normalise_power

        emphasised = first_difference(samples, design.PRE_EMPHASIS)
        power = band_powers(self.window, self.bands)(emphasised, hop)
        frames = np.exp(np.log(normalise_power(power, hop, self.window)) * design.EXPONENT)
        return frames @ design.dct_matrix(self.bands, self.cepstra) if self.cepstra else frames

    def columns(self) -> list[str]:
        return numbered(self.cepstra, "c", first=0) if self.cepstra else numbered(self.bands)

    def frequencies(self) -> Array | None:
        return None if self.cepstra else design.centres(self.bands)
