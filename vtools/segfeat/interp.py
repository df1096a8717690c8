"""A fixed number of frames across a token (Cosi, Bengio and De Mori, 1990)."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.lazy import np
from vtools.core.records import Recording, Token
from vtools.core.settings import setting
from vtools.core.units import Frames, Seconds
from vtools.segfeat.base import Pooling, interpolate_frames


@dataclass(frozen=True)
class Interp(Pooling):
    """Evenly spaced frames, by linear interpolation, without the token's edges."""

    parts: int = setting(10, "number of frames", at_least=2, at_most=1000)
    trim: Seconds = setting(0.02, "time dropped at each end of the token", unit="s", at_least=0)

    def part_names(self) -> list[str]:
        return [f"frame{index + 1:02d}" for index in range(self.parts)]

    def pool(self, recording: Recording, token: Token) -> Frames:
        trim = min(self.trim, (token.end - token.start) / 2)
        return interpolate_frames(
            recording, np.linspace(token.start + trim, token.end - trim, self.parts)
        )
