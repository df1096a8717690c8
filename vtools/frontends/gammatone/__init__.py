"""A bank of gammatone filters (Patterson et al., 1992; Slaney, 1993), with compression."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.errors import UsageError
from vtools.core.lazy import np
from vtools.core.settings import setting
from vtools.core.spectrum import decibels
from vtools.core.units import Array, Frames, Hertz, Samples, Seconds
from vtools.frontends import erb
from vtools.frontends.filterbank import FilterBank
from vtools.frontends.gammatone import design


@dataclass(frozen=True)
class Gammatone(FilterBank):
    """Fourth-order gammatone filters, evenly spaced in ERB rate: each one's RMS, compressed."""

    bands: int = setting(64, "number of filters", at_least=2, at_most=512)
    low: Hertz = setting(50.0, "centre frequency of the lowest filter", unit="Hz", at_least=20)
    high: Hertz = setting(7000.0, "centre frequency of the highest filter", unit="Hz", at_most=7800)
    exponent: float = setting(
        0.3, "exponent of the power-law compression; 0 gives dB", at_least=0, at_most=2
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low >= self.high:
            raise UsageError("high must be above low")

    @property
    def top_frequency(self) -> Hertz:  # type: ignore[override]
        return self.high

    @property
    def unit(self) -> str:  # type: ignore[override]
        return "" if self.exponent else "dB"

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        # With an averaging window the frames hold mean power. With window=0 they hold signed
        # amplitudes, which are squared to give decibels, and keep their sign under the power law.
        frames = super().__call__(samples, hop)
        if not self.exponent:
            power = frames if self.window else frames**2
            return decibels(power)
        if self.window:
            return np.exp(np.log(frames) * (self.exponent / 2))  # RMS ** exponent, but quicker
        return np.asarray(np.sign(frames) * np.abs(frames) ** self.exponent)

    def responses(self, samples: Samples, hop_samples: int, n_frames: int) -> Frames:
        from vtools.frontends.gammatone.runner import respond

        return respond(self, samples, hop_samples, n_frames)

    def delays(self) -> Array:
        return design.group_delays(self.frequencies())

    def frequencies(self) -> Array:
        return erb.space(self.low, self.high, self.bands)
