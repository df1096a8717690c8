"""One frame for a token (Zahorian, Nossair and Norton's first feature set, 1993)."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.records import Recording, Token
from vtools.core.units import Frames
from vtools.segfeat.base import Pooling, nearest_frame


@dataclass(frozen=True)
class Centre(Pooling):
    """The frame at the middle of the token."""

    def part_names(self) -> list[str]:
        return ["centre"]

    def pool(self, recording: Recording, token: Token) -> Frames:
        return nearest_frame(recording, (token.start + token.end) / 2)
