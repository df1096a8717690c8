"""Defines an open audio file, in a form that does not depend on the library that decodes it."""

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
    slack: int = 0  # samples by which the header's length may be wrong
    uncertain_start: bool = False  # decoders disagree on which sample is the first
