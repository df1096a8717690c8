"""A sound file once it is open, whichever library decodes it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from vtools.core.units import Array


@dataclass(frozen=True)
class SoundStream:
    rate: int
    channels: int
    blocks: Iterator[Array]  # float32, samples x channels
    length: int | None  # in samples, if the header knows it
    slack: int = 0  # samples by which the length may be out
    loose_start: bool = False  # decoders disagree on which sample is the first
