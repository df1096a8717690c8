"""Cuts a long recording into overlapping pieces, so that inference needs memory for only one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vtools.core.level import remove_dc_offset, robust_peak
from vtools.core.records import Recording
from vtools.core.sampling import RATE, resample
from vtools.core.units import Array, Frames, Seconds
from vtools.stages.features import ExtractFeatures

LENGTH = 240  # seconds


class Piece(NamedTuple):
    """Times are in seconds from the start of the recording's data."""

    frames: Frames
    rate: float
    offset: Seconds  # of the first frame
    start: Seconds  # the piece answers for whatever has its midpoint from start to end
    end: Seconds

    def owns(self, times: Array) -> Array:
        """For tokens x (start, end), whether each belongs to this piece."""
        middles = times.mean(axis=1)
        return np.asarray((self.start <= middles) & (middles < self.end))


def pieces(
    recording: Recording, context: Seconds, extract: ExtractFeatures | None
) -> Iterator[Piece]:
    """Pieces whose frames reach `context` beyond the part that they answer for.

    `recording` holds frames or, if `extract` is given, the audio that it turns into frames.
    """
    duration = len(recording.data) / recording.rate
    longest = max((t.end - t.start for t in recording.tokens if t.has_times), default=0)
    # A piece starts on a whole second, and that must be a frame's time too.
    if duration < 1.5 * LENGTH or math.isinf(context) or (extract or recording).rate % 1:
        (whole,) = extract(recording) if extract else [recording]
        yield Piece(whole.data, whole.rate, 0, -math.inf, math.inf)
        return
    margin, starts = math.ceil(context + longest / 2 + 1), range(0, math.ceil(duration), LENGTH)

    def rows(start: int, end: int) -> Array:
        return recording.data[round(start * recording.rate) : round(end * recording.rate)]

    gain = 1.0
    if extract:
        recording = replace(recording, data=remove_dc_offset(recording.samples)[:, None])
    if extract and (level := extract.extractor.framing.level):  # one gain for all the pieces
        parts = (
            resample(rows(start, start + LENGTH)[:, 0], recording.rate, RATE) for start in starts
        )
        gain, extract = level / max(*map(robust_peak, parts), 1e-30), extract.without_scaling()
    for start in starts:
        offset, end = max(start - margin, 0), start + LENGTH
        part = replace(recording, data=rows(offset, end + margin))
        if extract:
            (part,) = extract(replace(part, data=part.data * np.float32(gain)))
        last = start == starts[-1]
        yield Piece(part.data, part.rate, offset, start or -math.inf, math.inf if last else end)
