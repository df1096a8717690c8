"""Lyon's cochleagram, as Fanty, Cole and Slaney used it (1991)."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.lazy import np
from vtools.core.sampling import RATE, frame_count, to_samples
from vtools.core.settings import setting
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd
from vtools.frontends.delays import compensate_delays
from vtools.frontends.lyon import design

_PAIRS = 42


@dataclass(frozen=True)
class Lyon(FrontEnd):
    """Lyon's cochlea: a cascade of filters, rectifiers and four stages of automatic gain control."""

    average: bool = setting(True, "average pairs of channels, giving 42; false gives all 86")
    align: bool = setting(
        True, "compensate each channel for its group delay and the smoother's lag"
    )

    top_frequency = 7600.0

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        from vtools.frontends.lyon.runner import cochleagram

        step = to_samples(hop)
        count = frame_count(len(samples), step)
        if not self.align:
            return self._average_pairs(cochleagram(samples, step, count))
        # In hops. A frame is read at the end of its hop, and the smoother's response peaks later.
        shifts = (design.group_delays() * RATE - (step - 1)) / step + design.SMOOTHING_HOPS
        shifts = self._average_pairs(shifts[None, ::-1])[0]
        return compensate_delays(
            lambda more: self._average_pairs(cochleagram(samples, step, more)), count, shifts
        )

    def frequencies(self) -> Array:
        return np.asarray(self._average_pairs(design.centre_frequencies()[None, ::-1])[0])

    def _average_pairs(self, frames: Frames) -> Frames:
        """Of 86 channels, the two lowest (below 120 Hz) are left out (ours)."""
        kept = frames[:, -2 * _PAIRS :]
        return np.asarray((kept[:, ::2] + kept[:, 1::2]) / 2) if self.average else frames
