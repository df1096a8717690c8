"""The `pitch` front end: F0 and voicing in every frame, from vtools.phonetics.pitch."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.errors import UsageError
from vtools.core.settings import setting
from vtools.core.units import Frames, Hertz, Samples, Seconds
from vtools.frontends.base import FrontEnd
from vtools.phonetics.pitch import PitchTracker


@dataclass(frozen=True)
class Pitch(FrontEnd):
    """Log F0 (natural log of Hz), interpolated where unvoiced, and voicing from 0 to 1."""

    floor: Hertz = setting(PitchTracker.floor, "lowest F0", unit="Hz", at_least=20)
    ceiling: Hertz = setting(PitchTracker.ceiling, "highest F0", unit="Hz", at_most=1500)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ceiling < 1.5 * self.floor:
            raise UsageError("ceiling must be at least 1.5 times floor")

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        return PitchTracker(self.floor, self.ceiling).track(samples, hop)

    def columns(self) -> list[str]:
        return ["log-f0", "voicing"]
