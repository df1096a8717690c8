"""The stage that analyses each token under every formant ceiling.

No ceiling is chosen here, since that needs all of a speaker's tokens: see tools/formants.py.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vtools.core.archive import Header
from vtools.core.records import Recording, Token
from vtools.core.sampling import RATE, resample
from vtools.core.steps import FormantStep
from vtools.phonetics.formants import FormantOptions, design
from vtools.phonetics.formants.bandwidth import usable_bandwidth
from vtools.phonetics.formants.tokens import Candidates, measure_candidates
from vtools.run.flow import Stage


class AnalyseFormants(Stage):
    """Turns audio into one vector for each token, a flattened `Candidates`."""

    def __init__(self, options: FormantOptions) -> None:
        self.options = options
        self._points = np.array(options.points, float) / 100
        shapes = Candidates.shapes(len(options.ceilings), len(self._points))
        self._width = sum(map(math.prod, shapes))

    def header(self, before: Header) -> Header:
        columns = tuple(map(str, range(self._width)))
        step = FormantStep("", self.options.values())
        return before.after(step, kind="vectors", columns=columns, rate=0.0)

    def warm_up(self) -> None:
        silence = np.zeros((RATE // 10, 1), np.float32)
        next(self(Recording("", "", silence, RATE, (Token("", end=0.1),))))

    def __call__(self, recording: Recording) -> Iterator[Recording]:
        samples = resample(recording.samples, recording.rate, RATE)
        top = usable_bandwidth(samples, recording.rate)
        configs = design.lpc_configs(self.options.ceilings, top)
        bounds = np.reshape([(t.start, t.end) for t in recording.tokens], (-1, 2)) - recording.t0
        rows = [token.row() for token in measure_candidates(samples, bounds, self._points, configs)]
        bandwidth = min(recording.bandwidth or RATE, recording.rate / 2, RATE / 2)
        data = np.reshape(rows, (len(rows), self._width))
        yield replace(recording, data=data, rate=0.0, bandwidth=bandwidth)
