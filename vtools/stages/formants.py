"""The stage that analyses each token under every ceiling. The choice waits for all of a speaker's."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vtools.core.archive import Header
from vtools.core.records import Recording, Token
from vtools.core.sampling import RATE, resample
from vtools.core.steps import FormantStep
from vtools.frontends.formants import FormantOptions, design
from vtools.frontends.formants.bandwidth import usable_top
from vtools.frontends.formants.tokens import Candidates, candidates
from vtools.run.flow import Stage


class TryCeilings(Stage):
    """Its vectors are rows of `Candidates`."""

    def __init__(self, measuring: FormantOptions) -> None:
        self.measuring = measuring
        self._places = np.array(measuring.places, float) / 100
        shapes = Candidates.shapes(len(measuring.ceilings), len(self._places))
        self._width = sum(map(math.prod, shapes))

    def header(self, before: Header) -> Header:
        columns = tuple(map(str, range(self._width)))
        step = FormantStep("", self.measuring.values())
        return before.after(step, kind="vectors", columns=columns, rate=0.0)

    def warm_up(self) -> None:
        silence = np.zeros((RATE // 10, 1), np.float32)
        next(self(Recording("", "", silence, RATE, (Token("", end=0.1),))))

    def __call__(self, recording: Recording) -> Iterator[Recording]:
        samples = resample(recording.samples, recording.rate, RATE)
        analyses = design.analyses(self.measuring.ceilings, usable_top(samples, recording.rate))
        bounds = np.reshape([(t.start, t.end) for t in recording.tokens], (-1, 2)) - recording.t0
        rows = [each.row() for each in candidates(samples, bounds, self._places, analyses)]
        bandwidth = min(recording.bandwidth or RATE, recording.rate / 2, RATE / 2)
        data = np.reshape(rows, (len(rows), self._width))
        yield replace(recording, data=data, rate=0.0, bandwidth=bandwidth)
