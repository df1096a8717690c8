"""The stage that runs a classifier of whole recordings, such as `tdnn`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vtools.classifiers.base import Classifier, FrameModel, Recognition
from vtools.core.archive import Header
from vtools.core.errors import VtoolsError, abbreviate
from vtools.core.messages import note, warn
from vtools.core.model import FittedModel
from vtools.core.records import Recording, Span, Token
from vtools.core.units import Array
from vtools.run.flow import Stage
from vtools.scoring.report import NOTHING_FOUND


class FrameInference(Stage):
    """From frames to each token's class probabilities.

    If the model `finds` tokens, one without times is replaced by the longest that is recognised
    in the recording or, with `every`, by all of them.
    """

    def __init__(
        self, model: FittedModel, classifier: Classifier, finds: bool = False, every: bool = False
    ) -> None:
        self._model, self._classifier, self._finds, self._every = model, classifier, finds, every

    @cached_property
    def frame_model(self) -> FrameModel:
        return self._classifier.listener(self._model.weights)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "frame_model"}

    def header(self, before: Header) -> Header:
        if before.columns != self._model.columns:
            raise VtoolsError(
                f"the input's columns ({abbreviate(before.columns, 3)}) "
                f"are not the model's ({abbreviate(self._model.columns, 3)})"
            )
        return replace(before, kind="predictions", columns=self._model.classes, rate=0.0)

    def __call__(self, recording: Recording) -> Iterator[Recording]:
        given = [token for token in recording.tokens if token.has_times or not self._finds]
        times = np.reshape([(token.start, token.end) for token in given], (-1, 2)) - recording.t0
        rows = iter(
            self.frame_model.probabilities(recording.data, recording.rate, times) if given else ()
        )
        if len(given) == len(recording.tokens):
            yield replace(recording, data=np.array(list(rows)), rate=0.0)
            return
        recognition = self.frame_model.find(recording.data, recording.rate, self._model.classes)
        spans = tuple(_in_recording_time(span, recording) for span in recognition.phones)
        recognition = recognition._replace(phones=list(spans))
        tokens, data = zip(
            *(
                pair
                for t in recording.tokens
                for pair in (
                    [(t, next(rows))]
                    if t.has_times
                    else self._recognised_tokens(t, recognition, recording)
                )
            ),
            strict=True,
        )
        yield replace(
            recording, data=np.array(data), rate=0.0, tokens=tokens, spans=recording.spans or spans
        )

    def _recognised_tokens(
        self, token: Token, recognition: Recognition, recording: Recording
    ) -> list[tuple[Token, Array]]:
        """The tokens, with their probabilities, that replace a token without times."""
        every = self._every and not token.label
        if not recognition.tokens:
            warn(
                f"{token.id}: nothing of the model's classes was found"
                + ", so it keeps its bounds" * (not every)
            )
            whole = np.array([[token.start, token.end]]) - recording.t0
            (row,) = self.frame_model.probabilities(recording.data, recording.rate, whole)
            return [
                (
                    replace(
                        token,
                        has_times=True,
                        extra=token.extra | ({NOTHING_FOUND: "true"} if every else {}),
                    ),
                    row,
                )
            ]
        spans = (recognition.phones[index] for index in recognition.tokens)
        tokens = [replace(token, start=span.start, end=span.end, has_times=True) for span in spans]
        if every:
            note("recordings without times: the model found their tokens")
            numbered = (
                replace(vowel, id=f"{token.id}_{n:04d}") for n, vowel in enumerate(tokens, 1)
            )
            return list(zip(numbered, recognition.probabilities, strict=True))
        note("tokens without times: the model found each one's vowel (its longest)")
        longest = int(np.argmax([vowel.end - vowel.start for vowel in tokens]))
        return [(tokens[longest], recognition.probabilities[longest])]


def _in_recording_time(span: Span, recording: Recording) -> Span:
    """Move a span from the frames' time to the recording's, and keep it inside the recording."""
    last = recording.duration or len(recording.data) / recording.rate
    return Span(span.label, *(round(recording.t0 + min(float(time), last), 4) for time in span[1:]))


class PlaceholderVectors(Stage):
    """From frames to a row of zeros for each token, which gives predictions their shape."""

    heavy = False

    def header(self, before: Header) -> Header:
        return replace(before, kind="vectors", columns=("nothing",), rate=0.0)

    def __call__(self, recording: Recording) -> Iterator[Recording]:
        yield replace(recording, data=np.zeros((len(recording.tokens), 1)), rate=0.0)
