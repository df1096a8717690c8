"""The frames themselves, on a fixed grid, for a network that finds its own features."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.lazy import np
from vtools.core.records import Recording, Token
from vtools.core.settings import setting
from vtools.core.units import Frames, Seconds
from vtools.segfeat.base import Pooling, frames_at


@dataclass(frozen=True)
class Patch(Pooling):
    """Evenly spaced frames across the token and some context on each side."""

    duration: bool = setting(True, "add the logarithm of the token's duration")
    parts: int = setting(24, "number of frames", at_least=2, at_most=1000)
    context: Seconds = setting(0.03, "taken on each side", unit="s", at_least=0, at_most=60)

    def part_names(self) -> list[str]:
        return [f"time{index + 1:02d}" for index in range(self.parts)]

    def pool(self, recording: Recording, token: Token) -> Frames:
        times = np.linspace(token.start - self.context, token.end + self.context, self.parts)
        return frames_at(recording, times)
