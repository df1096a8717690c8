"""Records of one recording, its tokens and its spans. Times are in seconds."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from vtools.core.units import Array, Decibels, Hertz, Samples, Seconds

CLEAN = "clean"


@dataclass(frozen=True, slots=True)
class Token:
    """A stretch of a recording that gets one label, such as a vowel or a word.

    An unknown label or speaker is ''. `extra` holds any other columns, as text.
    """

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
    """An interval with a label: a broad phonetic class, or a phone of an annotation."""

    label: str
    start: Seconds
    end: Seconds


class Skipped(NamedTuple):
    id: str
    reason: str
    input_order: int = 0


@dataclass(frozen=True, slots=True)
class Recording:
    """One recording. `data` is rows x columns: its samples, its frames, or a vector a token."""

    id: str
    source: str
    data: Array
    rate: float  # rows a second
    tokens: tuple[Token, ...]
    condition: str = CLEAN
    t0: Seconds = 0.0  # the time of its first row
    duration: Seconds = 0.0  # of the audio
    snr: Decibels = math.nan
    spans: tuple[Span, ...] = ()
    # By group and label; see vtools.statistics.pca.
    moments: dict[tuple[str, str], Array] = field(default_factory=dict)
    bandwidth: Hertz = 0.0  # of the audio that features were made of, or 0 if it is unknown
    span_speakers: tuple[str, ...] = ()  # whose tier each span is on, if the spans are of several

    @property
    def samples(self) -> Samples:
        return self.data[:, 0]

    def group(self, token: Token) -> str:
        """What a split must keep together: the speaker, or failing that the recording."""
        return token.speaker or self.id
