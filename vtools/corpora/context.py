"""--context: what an annotation says around the tokens."""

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
from vtools.corpora.annotations import ANNOTATION_FILE, AUDIO_CHANNEL, intervals_and_words
from vtools.corpora.options import ReadOptions
from vtools.formats.files.names import shown
from vtools.formats.foreign.textgrid import Tier

COLUMNS = ("word", "before", "after")
_TOUCHING = 0.001  # seconds


def with_context(recording: Recording, reading: ReadOptions) -> Recording:
    spans, cells = _surroundings(recording.source, recording.tokens, reading)
    pairs = zip(recording.tokens, cells, strict=True)
    tokens = tuple(replace(token, extra=own | token.extra) for token, own in pairs)
    return replace(recording, tokens=tokens, spans=spans)


def archive_with_context(batch: Archive, reading: ReadOptions) -> Archive:
    """From the annotations beside the files that the archive was made of."""
    if batch.recipe.last(ContextStep):
        return batch
    columns = {name: make_column([""] * batch.token_count, "") for name in COLUMNS}
    spans: list[Span] = []
    owners: list[int] = []
    groups = group_rows(batch.tokens["recording"], row_count(batch.recordings))
    for number, (recording, rows) in enumerate(zip(batch, groups, strict=True)):
        own, cells = _surroundings(recording.source, recording.tokens, reading)
        spans += own
        owners += [number] * len(own)
        for name, column in columns.items():
            column[rows] = [each[name] for each in cells]
    tokens = batch.tokens | {name: batch.tokens.get(name, found) for name, found in columns.items()}
    header = batch.header.after(ContextStep())
    return replace(
        batch, header=header, tokens=tokens, spans=make_table(spans, SPAN_COLUMNS, recording=owners)
    )


def _surroundings(
    audio: str, tokens: Sequence[Token], reading: ReadOptions
) -> tuple[tuple[Span, ...], list[dict[str, str]]]:
    known = tokens[0].extra if tokens else {}
    phones, words = intervals_and_words(audio, known.get(ANNOTATION_FILE, ""), reading)
    if not phones:
        warn_aggregated(
            "--context: a recording has no annotation beside it, so its tokens have none",
            shown(audio),
        )
    elif not words:
        warn_aggregated(
            "--context: an annotation has no tier of words, so the column word is empty",
            shown(audio),
        )
    tiers, word_tiers = _by_speaker(phones), _by_speaker(words)
    cells, heard = [], {}
    for token in tokens:
        names = (token.speaker, _on_channel(token.extra.get(AUDIO_CHANNEL, "")))
        whose = next((name for name in names if name and name in tiers), None) or _likeliest(
            tiers, token
        )
        own = heard[whose] = tiers.get(whose, _Tier([]))
        said = word_tiers.get(whose) or word_tiers.get("", _Tier([]))
        first, last = own.at(token.start + _TOUCHING), own.at(token.end - _TOUCHING)
        middle = own.at((token.start + token.end) / 2)
        # A list's bounds may differ a little from the annotation's.
        first += own.is_mostly_outside(first, token) and first < middle
        last -= own.is_mostly_outside(last, token) and last > middle
        word = said.at((token.start + token.end) / 2)
        found = (said.label(word), own.beside(first, -1), own.beside(last, 1))
        cells.append(dict(zip(COLUMNS, found, strict=True)))
    if known.get(AUDIO_CHANNEL):  # the other speakers are on another
        tiers = heard
    spans = sorted((span for tier in tiers.values() for span in tier.spans), key=lambda s: s.start)
    return tuple(spans), cells


class _Tier:
    def __init__(self, spans: list[Span]) -> None:
        self.spans = sorted(spans, key=lambda span: span.start)
        self._starts = np.array([span.start for span in self.spans])

    def at(self, time: float) -> int:
        """The span that holds this time, or -1."""
        index = int(np.searchsorted(self._starts, time, "right")) - 1
        return index if index >= 0 and time <= self.spans[index].end else -1

    def label(self, index: int) -> str:
        return self.spans[index].label if 0 <= index < len(self.spans) else ""

    def beside(self, index: int, side: int) -> str:
        """The neighbour's label, unless a pause or an edge comes first."""
        if index < 0 or not self.label(index + side):
            return ""
        earlier, later = sorted((index, index + side))
        touching = self.spans[later].start - self.spans[earlier].end < _TOUCHING
        return self.label(index + side) if touching else ""

    def is_mostly_outside(self, index: int, token: Token) -> bool:
        return index >= 0 and not token.start <= sum(self.spans[index][1:]) / 2 <= token.end


def _by_speaker(tiers: list[Tier]) -> dict[str, _Tier]:
    return {
        tier.speaker or _on_channel(tier.channel): _Tier(
            [Span(each.label, each.start, each.end) for each in tier.intervals]
        )
        for tier in tiers
    }


def _on_channel(channel: int | str) -> str:
    return f"channel {channel}" if channel else ""


def _likeliest(tiers: dict[str, _Tier], token: Token) -> str:
    """The tier whose bounds are nearest the token's, when its speaker's name does not say."""

    def distance(speaker: str) -> float:
        tier = tiers[speaker]
        if not tier.label(index := tier.at((token.start + token.end) / 2)):
            return np.inf
        return abs(tier.spans[index].start - token.start) + abs(tier.spans[index].end - token.end)

    return min(tiers, key=distance, default="")
