"""The frames themselves, on a fixed grid, for a network that finds its own features."""

from __future__ import annotations

from dataclasses import dataclass, replace

from vtools.core.lazy import np
from vtools.core.records import Recording, Token
from vtools.core.settings import setting
from vtools.core.units import Frames, Seconds
from vtools.segfeat.base import Pooling, interpolate_frames

_SMOOTHING: Seconds = 0.05  # so that a click is not taken for the word


@dataclass(frozen=True)
class Patch(Pooling):
    """Evenly spaced frames across the token and some context on each side."""

    duration: bool = setting(True, "add the logarithm of the token's duration")
    parts: int = setting(24, "number of frames", at_least=2, at_most=1000)
    context: Seconds = setting(
        0.03, "time added on each side of the token", unit="s", at_least=0, at_most=60
    )
    trim: float = setting(
        0.3,
        "endpointing: trim a token without times where its level is below this fraction of its range",
        at_least=0,
        at_most=0.9,
    )

    def part_names(self) -> list[str]:
        return [f"time{index + 1:02d}" for index in range(self.parts)]

    def pool(self, recording: Recording, token: Token) -> Frames:
        token = self._trim_silence(recording, token)
        times = np.linspace(token.start - self.context, token.end + self.context, self.parts)
        return interpolate_frames(recording, times)

    def measures(self, recording: Recording, token: Token) -> list[float]:
        return super().measures(recording, self._trim_silence(recording, token))

    def _trim_silence(self, recording: Recording, token: Token) -> Token:
        """Silence around a word would otherwise take most of the frames, and set the duration."""
        if token.has_times or not self.trim:
            return token
        half_width = round(_SMOOTHING * recording.rate / 2)
        levels = np.pad(recording.data.mean(axis=1, dtype=np.float64), half_width, "edge")
        levels = np.convolve(levels, np.ones(2 * half_width + 1), "valid")
        loud = np.flatnonzero(levels - levels.min() >= self.trim * np.ptp(levels))
        start, end = recording.t0 + loud[[0, -1]] / recording.rate
        return replace(token, start=float(start), end=float(end))
