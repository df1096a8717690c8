"""Builds the training `Utterances` of a classifier that takes whole recordings."""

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

_MIN_BANDS = 16


def has_phones(data: Archive) -> bool:
    return bool(data.recipe.last(ContextStep) and row_count(data.spans))


def make_utterances(data: Archive, rows: Array) -> Utterances:
    """The recordings that hold these token rows, with their phone alignments if there are any."""
    example_rows = np.full(data.token_count, -1)
    example_rows[rows] = np.arange(len(rows))
    groups, annotated = data.groups(), has_phones(data)
    training = set(groups[rows])
    utterances = []
    for recording, indices in zip(
        data, group_rows(data.tokens["recording"], row_count(data.recordings)), strict=True
    ):
        if (taken := example_rows[indices] >= 0).any():
            times = (
                np.column_stack([data.tokens["start"][indices], data.tokens["end"][indices]])
                - recording.t0
            )
            timeline = list(_timeline(recording)) if annotated and recording.spans else []
            spans = _nearest_to(
                timeline, times, np.array([group in training for group in groups[indices]])
            )
            utterances.append(
                Utterance(
                    recording.data,
                    recording.rate,
                    times[taken],
                    example_rows[indices][taken],
                    spans,
                )
            )
    extractor = extractor_of(data.recipe)
    if extractor and extractor.columns() != data.columns:  # as after --basis
        extractor = None
    if extractor and any(utterance.spans for utterance in utterances):
        utterances += _non_speech(extractor, 2 * (bandwidth_range(data) or (0, RATE / 2))[1])
    names = {
        label: remove_stress(label)
        for label in {span.label for utterance in utterances for span in utterance.spans}
    }
    return Utterances(utterances, list(_bands(extractor)) if extractor else [], names)


def _timeline(recording: Recording) -> Iterator[Span]:
    """The recording's phones in order, with '' for pauses, and gaps where two speakers overlap."""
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
    span_middles = np.array([(span.start + span.end) / 2 for span in spans])
    before = (np.searchsorted(middles, span_middles + 1e-6) - 1).clip(0)
    after = np.searchsorted(middles, span_middles - 1e-6).clip(None, len(order) - 1)
    safe = allowed[order][before] & allowed[order][after]
    return [span for span, kept in zip(spans, safe, strict=True) if kept]


def _non_speech(extractor: FeatureExtractor, rate: float) -> Iterator[Utterance]:
    """Synthetic silence, hiss and hum. A corpus has no such recordings, but users' folders do."""
    for samples in non_speech_sounds(round(rate)):
        with capture_messages():
            frames = extractor(samples, rate)
        silence = [Span("", -1.0, len(samples) / rate + 1)]
        yield Utterance(frames, extractor.rate, np.empty((0, 2)), np.empty(0, int), silence)


def _bands(extractor: FeatureExtractor) -> Iterator[Array]:
    """The column indices of each spectrum that has enough bands for a convolution."""
    first = 0
    for front_end in extractor.front_ends.values():
        names = front_end.columns()
        for prefix in (
            (front_end.components() or [""]) if front_end.frequencies() is not None else ()
        ):
            indices = first + np.flatnonzero([name.startswith(prefix) for name in names])
            if len(indices) >= _MIN_BANDS:
                yield indices
        first += len(names)
