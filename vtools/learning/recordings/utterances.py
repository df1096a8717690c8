"""Training recordings for a classifier that takes their frames whole."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from vtools.classifiers.base import Utterance, Utterances
from vtools.core.archive import Archive, group_rows, row_count
from vtools.core.messages import capture_messages
from vtools.core.records import Recording, Span
from vtools.core.sampling import RATE
from vtools.core.steps import ContextStep
from vtools.core.units import Array
from vtools.corpora.phones import remove_stress
from vtools.frontends.extractor import FeatureExtractor
from vtools.sound.non_speech import non_speech_sounds
from vtools.stages.bandwidth import bandwidth_range
from vtools.stages.features import extractor_of

_FEWEST_BANDS = 16


def has_phones(data: Archive) -> bool:
    return bool(data.recipe.last(ContextStep) and row_count(data.spans))


def make_utterances(data: Archive, rows: Array) -> Utterances:
    places = np.full(data.token_count, -1)
    places[rows] = np.arange(len(rows))
    groups, annotated = data.groups(), has_phones(data)
    training = set(groups[rows])
    passages = []
    for recording, own in zip(
        data, group_rows(data.tokens["recording"], row_count(data.recordings)), strict=True
    ):
        if (taken := places[own] >= 0).any():
            times = (
                np.column_stack([data.tokens["start"][own], data.tokens["end"][own]]) - recording.t0
            )
            timeline = list(_timeline(recording)) if annotated and recording.spans else []
            spans = _nearest_to(
                timeline, times, np.array([group in training for group in groups[own]])
            )
            passages.append(
                Utterance(recording.data, recording.rate, times[taken], places[own][taken], spans)
            )
    analysis = extractor_of(data.recipe)
    if analysis and analysis.columns() != data.columns:  # as after --basis
        analysis = None
    if analysis and any(each.spans for each in passages):
        passages += _without_speech(analysis, 2 * (bandwidth_range(data) or (0, RATE / 2))[1])
    names = {
        label: remove_stress(label)
        for label in {span.label for each in passages for span in each.spans}
    }
    return Utterances(passages, list(_bands(analysis)) if analysis else [], names)


def _timeline(recording: Recording) -> Iterator[Span]:
    """The phones with '' between them, and nothing where two speakers overlap."""
    phones = sorted(
        (span for span in recording.spans if span.label and span.start < span.end),
        key=lambda s: s.start,
    )
    first, last = (
        min(span.start for span in recording.spans),
        max(span.end for span in recording.spans),
    )
    reached = first
    for phone, following in zip(
        [*phones, Span("", last, last)], [*(s.start for s in phones[1:]), last, last], strict=False
    ):
        for label, start, end in (
            ("", reached, phone.start),
            (phone.label, max(phone.start, reached), min(phone.end, following)),
        ):
            if end - start > 1e-6:
                yield Span(label, start - recording.t0, end - recording.t0)
        reached = max(reached, phone.end)


def _nearest_to(spans: Sequence[Span], times: Array, allowed: Array) -> Sequence[Span]:
    """In an interview, the phones of a speaker who will be scored must not be learned."""
    if allowed.all() or not spans:
        return spans
    order = np.argsort(times.mean(axis=1))
    middles = times.mean(axis=1)[order]
    # Between two speakers' tokens a phone could be either's, so both its neighbours must be allowed.
    at = np.array([(span.start + span.end) / 2 for span in spans])
    before = (np.searchsorted(middles, at + 1e-6) - 1).clip(0)
    after = np.searchsorted(middles, at - 1e-6).clip(None, len(order) - 1)
    safe = allowed[order][before] & allowed[order][after]
    return [span for span, kept in zip(spans, safe, strict=True) if kept]


def _without_speech(analysis: FeatureExtractor, rate: float) -> Iterator[Utterance]:
    """A corpus holds no recording that is all hiss or hum, and users' folders do."""
    for samples in non_speech_sounds(round(rate)):
        with capture_messages():
            frames = analysis(samples, rate)
        silence = [Span("", -1.0, len(samples) / rate + 1)]
        yield Utterance(frames, analysis.rate, np.empty((0, 2)), np.empty(0, int), silence)


def _bands(analysis: FeatureExtractor) -> Iterator[Array]:
    first = 0
    for front_end in analysis.front_ends.values():
        names = front_end.columns()
        for prefix in (
            (front_end.components() or [""]) if front_end.frequencies() is not None else ()
        ):
            own = first + np.flatnonzero([name.startswith(prefix) for name in names])
            if len(own) >= _FEWEST_BANDS:
                yield own
        first += len(names)
