"""Implements --context: adds each token's word and neighbouring phones, and keeps all intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vtools.core.archive import (
    SPAN_COLUMNS,
    Archive,
    group_rows,
    make_column,
    make_table,
    row_count,
)
from vtools.core.messages import warn_aggregated
from vtools.core.records import Recording, Span, Token
from vtools.core.steps import ContextStep
from vtools.corpora.annotations import ANNOTATION_FILE, AUDIO_CHANNEL, phone_and_word_tiers
from vtools.corpora.options import ReadOptions
from vtools.formats.files.names import display_path
from vtools.formats.foreign.textgrid import Interval, Tier

COLUMNS = ("word", "before", "after")
_ADJACENCY_TOLERANCE = 0.001  # seconds; intervals closer than this are adjacent


def add_context(recording: Recording, options: ReadOptions) -> Recording:
    """Add the columns word, before and after to a recording's tokens, and its intervals as spans."""
    spans, speakers, cells = _read_context(recording.source, recording.tokens, options)
    pairs = zip(recording.tokens, cells, strict=True)
    tokens = tuple(replace(token, extra=context | token.extra) for token, context in pairs)
    return replace(recording, tokens=tokens, spans=spans, span_speakers=speakers)


def archive_with_context(batch: Archive, options: ReadOptions) -> Archive:
    """Add the context columns and spans to a batch, from the annotations of its source files."""
    if batch.recipe.last(ContextStep):
        return batch
    columns = {name: make_column([""] * batch.token_count, "") for name in COLUMNS}
    spans: list[Span] = []
    span_speakers: list[str] = []
    recording_indices: list[int] = []
    groups = group_rows(batch.tokens["recording"], row_count(batch.recordings))
    for number, (recording, rows) in enumerate(zip(batch, groups, strict=True)):
        new_spans, speakers, cells = _read_context(recording.source, recording.tokens, options)
        spans += new_spans
        span_speakers += speakers or [""] * len(new_spans)
        recording_indices += [number] * len(new_spans)
        for name, column in columns.items():
            column[rows] = [context[name] for context in cells]
    tokens = batch.tokens | {name: batch.tokens.get(name, new) for name, new in columns.items()}
    header = batch.header.after(ContextStep())
    span_table = make_table(spans, SPAN_COLUMNS, recording=recording_indices)
    if any(span_speakers):
        span_table["speaker"] = make_column(span_speakers, "")
    return replace(batch, header=header, tokens=tokens, spans=span_table)


def _read_context(
    audio: str, tokens: Sequence[Token], options: ReadOptions
) -> tuple[tuple[Span, ...], tuple[str, ...], list[dict[str, str]]]:
    """Return a recording's intervals, the speaker of each, and each token's three context columns.

    The intervals have speakers only if there are several tiers of phones.
    """
    extra = tokens[0].extra if tokens else {}
    phones, words = phone_and_word_tiers(audio, extra.get(ANNOTATION_FILE, ""), options)
    if not phones:
        cause = "--context: a recording has no annotation beside it, so its tokens have none"
        warn_aggregated(cause, display_path(audio))
    elif not words:
        cause = "--context: an annotation has no tier of words, so the column word is empty"
        warn_aggregated(cause, display_path(audio))
    tiers, word_tiers = _by_speaker(phones), _by_speaker(words)
    cells, used_tiers = [], {}
    token_speakers: dict[str, set[str]] = {}  # for each tier, the speakers that its tokens name
    for token in tokens:
        names = (token.speaker, _channel_key(token.extra.get(AUDIO_CHANNEL, "")))
        known_names = (name for name in names if name and name in tiers)
        speaker = next(known_names, None) or _nearest_tier(tiers, token)
        phone_tier = used_tiers[speaker] = tiers.get(speaker, _Tier([]))
        token_speakers.setdefault(speaker, set()).add(token.speaker)
        word_tier = word_tiers.get(speaker) or word_tiers.get("", _Tier([]))
        first = phone_tier.index_at(token.start + _ADJACENCY_TOLERANCE)
        last = phone_tier.index_at(token.end - _ADJACENCY_TOLERANCE)
        middle = phone_tier.index_at((token.start + token.end) / 2)
        # A list's bounds may differ a little from the annotation's.
        first += phone_tier.is_mostly_outside(first, token) and first < middle
        last -= phone_tier.is_mostly_outside(last, token) and last > middle
        word = word_tier.index_at((token.start + token.end) / 2)
        before, after = phone_tier.neighbour(first, -1), phone_tier.neighbour(last, 1)
        labels = word_tier.label(word), before, after
        cells.append(dict(zip(COLUMNS, labels, strict=True)))
    if extra.get(AUDIO_CHANNEL):  # the other speakers are on another channel
        tiers = used_tiers
    spans_with_speakers: list[tuple[Span, str]] = []
    for key, tier in tiers.items():
        speakers_of_tier = token_speakers.get(key, {key or "(unnamed tier)"})
        spans_with_speakers += [
            (span, min(speakers_of_tier) if len(speakers_of_tier) == 1 else "")
            for span in tier.spans
        ]
    spans_with_speakers.sort(key=lambda pair: pair[0].start)
    speakers = (
        tuple(span_speaker for _, span_speaker in spans_with_speakers) if len(tiers) > 1 else ()
    )
    return tuple(span for span, _ in spans_with_speakers), speakers, cells


class _Tier:
    """One speaker's intervals, sorted so that they can be looked up by time."""

    def __init__(self, intervals: list[Interval]) -> None:
        spans = (Span(label, start, end) for start, end, label, _ in intervals)
        self.spans = sorted(spans, key=lambda span: span.start)
        self._starts = np.array([span.start for span in self.spans])

    def index_at(self, time: float) -> int:
        """Return the index of the span that contains this time, or -1."""
        index = int(np.searchsorted(self._starts, time, "right")) - 1
        return index if index >= 0 and time <= self.spans[index].end else -1

    def label(self, index: int) -> str:
        return self.spans[index].label if 0 <= index < len(self.spans) else ""

    def neighbour(self, index: int, side: int) -> str:
        """Return the label before (`side` -1) or after (+1) a span, or '' at a pause or an edge."""
        if index < 0 or not self.label(index + side):
            return ""
        earlier, later = sorted((index, index + side))
        touching = self.spans[later].start - self.spans[earlier].end < _ADJACENCY_TOLERANCE
        return self.label(index + side) if touching else ""

    def is_mostly_outside(self, index: int, token: Token) -> bool:
        """Whether the midpoint of the span at `index` lies outside the token."""
        return index >= 0 and not token.start <= sum(self.spans[index][1:]) / 2 <= token.end


def _by_speaker(tiers: list[Tier]) -> dict[str, _Tier]:
    return {tier.speaker or _channel_key(tier.channel): _Tier(tier.intervals) for tier in tiers}


def _channel_key(channel: int | str) -> str:
    return f"channel {channel}" if channel else ""


def _nearest_tier(tiers: dict[str, _Tier], token: Token) -> str:
    """Return the key of the tier with the closest bounds, for a token whose speaker names no tier."""

    def distance(speaker: str) -> float:
        tier = tiers[speaker]
        if not tier.label(index := tier.index_at((token.start + token.end) / 2)):
            return np.inf
        return abs(tier.spans[index].start - token.start) + abs(tier.spans[index].end - token.end)

    return min(tiers, key=distance, default="")
