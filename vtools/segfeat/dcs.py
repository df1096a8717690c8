"""Discrete cosine series (DCS) over time (Zahorian, Nossair and Norton, 1993)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from vtools.core.lazy import np
from vtools.core.records import Recording, Token
from vtools.core.settings import setting
from vtools.core.units import Array, Frames, Seconds
from vtools.frontends.dctc import warped_cosines
from vtools.segfeat.base import Pooling, interpolate_frames


@dataclass(frozen=True)
class Dcs(Pooling):
    """A DCT of each column's trajectory around the token's middle, finest at the middle."""

    parts: int = setting(8, "number of DCT coefficients over time", at_least=1, at_most=100)
    span: Seconds = setting(
        0.3, "time covered, whatever the token's length", unit="s", above=0, at_most=60
    )
    frames: int = setting(30, "number of frames sampled across the span", at_least=1, at_most=1000)
    kaiser: float = setting(
        3.0, "beta of the Kaiser window that warps time", at_least=0, at_most=50
    )
    columns: int = setting(
        15, "keep this many of each front end's first columns; 0 keeps all", at_least=0
    )

    def part_names(self) -> list[str]:
        return [f"cos{index}" for index in range(self.parts)]

    def select_columns(self, columns: Sequence[str]) -> list[int]:
        return super().select_columns(columns)[: self.columns or None]

    def pool(self, recording: Recording, token: Token) -> Frames:
        offsets, basis = _design(self)
        return np.asarray(
            basis.T @ interpolate_frames(recording, (token.start + token.end) / 2 + offsets)
        )


@cache
def _design(dcs: Dcs) -> tuple[Array, Array]:
    offsets = ((np.arange(dcs.frames) + 0.5) / dcs.frames - 0.5) * dcs.span
    return offsets, warped_cosines(np.kaiser(dcs.frames, dcs.kaiser), dcs.parts)
