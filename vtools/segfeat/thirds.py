"""The mean of each third of a token (Meng and Zue, 1990)."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.records import Recording, Token
from vtools.core.settings import setting
from vtools.core.units import Frames
from vtools.segfeat.base import Pooling, part_means


@dataclass(frozen=True)
class Thirds(Pooling):
    """The mean frame of each equal part of the token."""

    parts: int = setting(3, "number of parts", at_least=1, at_most=1000)

    def part_names(self) -> list[str]:
        return [f"part{index + 1}" for index in range(self.parts)]

    def pool(self, recording: Recording, token: Token) -> Frames:
        return part_means(recording, token.start, token.end, self.parts)
