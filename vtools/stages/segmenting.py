"""The stages that set tokens' bounds from the segmenter's spans."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from vtools.core.archive import Header
from vtools.core.messages import capture_messages, note, warn
from vtools.core.records import CLEAN, Recording, Span, Token
from vtools.core.steps import ContextStep, SegmentStep
from vtools.corpora.annotations import AUDIO_CHANNEL, read_annotated_tokens
from vtools.corpora.options import ReadOptions
from vtools.run.flow import Stage
from vtools.sound.segmenter import Segmenter, longest_sonorant, sonorants_within


class Segment(Stage):
    """vt-segment: adds broad-class spans, and narrows each token to its longest sonorant."""

    def __init__(self, segmenter: Segmenter) -> None:
        self.segmenter = segmenter

    def header(self, before: Header) -> Header:
        if before.recipe.last(ContextStep):
            warn("the segmenter's spans replace the intervals that --context kept")
            before = replace(before, recipe=before.recipe.without(ContextStep))
        return before.after(SegmentStep("", self.segmenter.values()))

    def __call__(self, recording: Recording) -> Iterator[Recording]:
        if recording.condition != CLEAN:
            warn(
                "segmenting noisy audio: for bounds from the clean speech, put vt-segment before vt-addnoise"
            )
        spans = self.segmenter(recording.samples, recording.rate)
        if tokens := tuple(new for old in recording.tokens for new in self._bounded(old, spans)):
            yield replace(recording, spans=spans, span_speakers=(), tokens=tokens)

    def _bounded(self, token: Token, spans: Sequence[Span]) -> list[Token]:
        return _every(token, spans) if self.segmenter.all else _longest(token, spans)


class FindVowels(Segment):
    """Finds the vowels of tokens without times, for a model whose training tokens had times.

    With `timed_too`, tokens with times are narrowed as well, because vt-segment set the model's
    own.
    """

    def __init__(self, segmenter: Segmenter, every: bool, timed_too: bool) -> None:
        super().__init__(segmenter)
        self._every, self._timed_too = every, timed_too

    def header(self, before: Header) -> Header:
        return before

    def __call__(self, recording: Recording) -> Iterator[Recording]:
        if not self._timed_too and all(token.has_times for token in recording.tokens):
            return iter([recording])
        return super().__call__(recording)

    def _bounded(self, token: Token, spans: Sequence[Span]) -> list[Token]:
        if token.has_times:
            return super()._bounded(token, spans) if self._timed_too else [token]
        if self.segmenter.all or (self._every and not token.label):
            note("recordings without times: the segmenter found their vowels (every sonorant)")
            return _every(token, spans)
        note("tokens without times: the segmenter found each one's vowel (its longest sonorant)")
        return _longest(token, spans)


def _longest(token: Token, spans: Sequence[Span]) -> list[Token]:
    span = longest_sonorant(spans, token.start, token.end)
    if span is None:
        warn(f"{token.id}: no sonorant found, so it keeps its bounds")
        return [replace(token, has_times=True)]
    return [_within(token, span, token.id)]


def _every(token: Token, spans: Sequence[Span]) -> list[Token]:
    sonorants = list(sonorants_within(spans, token.start, token.end))
    if not sonorants:
        warn(f"{token.id}: no sonorant found")
    if len(sonorants) == 1:
        return [_within(token, sonorants[0], token.id)]
    return [_within(token, span, f"{token.id}_{n:04d}") for n, span in enumerate(sonorants, 1)]


def _within(token: Token, span: Span, name: str) -> Token:
    start, end = max(span.start, token.start), min(span.end, token.end)
    return replace(token, id=name, start=start, end=end, has_times=True)


class ForgetTokens(Stage):
    """For --find: replaces a recording's tokens by one without a label or times."""

    worth_a_worker = False

    def __init__(self, reading: ReadOptions) -> None:
        self._reading = reading

    def header(self, before: Header) -> Header:
        return replace(before, recipe=before.recipe.without(SegmentStep))

    def __call__(self, recording: Recording) -> Iterator[Recording]:
        speakers = {token.speaker for token in recording.tokens}
        if self._reading.speakers:  # the others' tokens are gone, but not their voices
            with capture_messages():
                every = (
                    read_annotated_tokens(recording.source, recording.tokens[0], self._reading)
                    or ()
                )
            speakers |= (
                set() if AUDIO_CHANNEL in recording.tokens[0].extra else {t.speaker for t in every}
            )
        if len(speakers) > 1:
            warn(
                "--find cannot tell voices apart: "
                "a recording of several gives all their tokens, without a speaker"
            )
        whole = Token(
            recording.id,
            speaker=speakers.pop() if len(speakers) == 1 else "",
            start=recording.t0,
            end=recording.t0 + recording.duration,
            input_order=min(token.input_order for token in recording.tokens),
            extra={k: v for k, v in recording.tokens[0].extra.items() if k == AUDIO_CHANNEL},
        )
        yield replace(recording, tokens=(whole,), spans=(), span_speakers=())
