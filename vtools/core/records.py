"""One recording and its labelled stretches, as the methods see them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from vtools.core.units import Array, Decibels, Hertz, Samples, Seconds

CLEAN = "clean"


@dataclass(frozen=True, slots=True)
class Token:
    """A stretch of a recording that gets one label. An unknown label or speaker is ''."""

    id: str
    label: str = ""
    speaker: str = ""
    start: Seconds = 0.0
    end: Seconds = math.inf
    has_times: bool = False  # False when it only stands for the whole recording
    input_order: int = 0  # which entry of the input it came from
    extra: dict[str, str] = field(default_factory=dict)
    place: str = field(default="", compare=False)  # file and line, for messages


class Span(NamedTuple):
    """A stretch of one broad phonetic class or, with --context, an annotation's interval."""

    label: str
    start: Seconds
    end: Seconds


class Skipped(NamedTuple):
    id: str
    reason: str
    input_order: int = 0


@dataclass(frozen=True, slots=True)
class Recording:
    """Rows x columns of audio or frames, or one row for each token once it has been pooled."""

    id: str
    source: str
    data: Array
    rate: float  # rows a second
    tokens: tuple[Token, ...]
    condition: str = CLEAN
    t0: Seconds = 0.0
    duration: Seconds = 0.0  # of the audio
    snr: Decibels = math.nan
    spans: tuple[Span, ...] = ()
    # By group and label; see vtools.statistics.pca.
    moments: dict[tuple[str, str], Array] = field(default_factory=dict)
    bandwidth: Hertz = 0.0  # of the audio that features were made of, or 0 if it is unknown

    @property
    def samples(self) -> Samples:
        return self.data[:, 0]

    def group(self, token: Token) -> str:
        """What a split must keep together: the speaker, or failing that the recording."""
        return token.speaker or self.id
