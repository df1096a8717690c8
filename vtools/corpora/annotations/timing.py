"""Putting an annotation's times on its recording's time line."""

from __future__ import annotations

import math
from itertools import pairwise
from statistics import median

from vtools.core.errors import BadRecording
from vtools.core.messages import mark_option_used, warn_aggregated
from vtools.core.records import Token
from vtools.core.units import Seconds
from vtools.corpora.options import ReadOptions
from vtools.formats.files.names import shown
from vtools.formats.files.text import to_number
from vtools.formats.foreign import label_files
from vtools.formats.foreign.audio import Shape, shape_of
from vtools.formats.foreign.textgrid import Grid

POINT: Seconds = 1e-6  # the length of a point in a list
_ROUNDING: Seconds = 0.03  # of an aligner's last frame
_SHORTEST_PHONE: Seconds = 0.005
_SLIVER, _TOO_SHORT = 1e-4, 1e-3  # seconds: for one token, and for all of a recording's


def on_the_audio(grid: Grid, path: str, audio: str, reading: ReadOptions) -> Grid:
    """Praat can extract a part with its times preserved. Its grid then starts at the first sample."""
    if grid.end is None or not (shape := shape_of(audio, reading.raw)):
        return grid
    as_it_is, moved = (abs(grid.end - first - shape.duration) for first in (0, grid.start))
    covers = f"{shown(path)} covers {grid.start:g} to {grid.end:g} s"
    facts = f"{covers}, and {shown(audio)} lasts {shape.duration:.3f} s"
    if moved < as_it_is and moved <= _ROUNDING + shape.slack:
        warn_aggregated(
            "a grid as long as its audio starts later than 0, and is moved to start with it", covers
        )

        def earlier(time: Seconds) -> Seconds:
            return round(time - grid.start, 9) + 0.0

        tiers = [
            tier._replace(
                intervals=[
                    x._replace(start=earlier(x.start), end=earlier(x.end)) for x in tier.intervals
                ]
            )
            for tier in grid.tiers
        ]
        return Grid(tiers, 0.0, grid.end - grid.start)
    if grid.start >= shape.duration:
        raise BadRecording(f"{facts}: were they cut from the same stretch?")
    if as_it_is > _ROUNDING + shape.slack:
        warn_aggregated(
            "an annotation's time line does not fit its audio, so check that they belong together",
            facts,
        )
    return grid


def units_a_second(
    lines: label_files.Lines, in_samples: bool, name: str, audio: str, reading: ReadOptions
) -> float | None:
    """Of the times in lines of 'start end label', or None if they are a transcript's numerals."""
    shape = (
        None
        if label_files.has_fractions(lines) and not reading.time_unit
        else shape_of(audio, reading.raw)
    )
    shape = shape or Shape(16_000, 1, math.inf, 0)  # reading it fails next, and says why
    units = {"s": 1.0, "ms": 1e3, "samples": float(shape.rate)}
    rows = [line.split() for _, line in lines]
    pairs = ((to_number(row[0]), to_number(row[1])) for row in rows if len(row) > 1)
    times = [(start, end) for start, end in pairs if start is not None and end is not None]
    last = max((end for _, end in times), default=0)
    usual = median([end - start for start, end in times if end != start] or [0])

    def fits(unit: str, share: float) -> bool:
        covers = share * shape.duration <= last / units[unit] <= shape.duration + _ROUNDING
        return covers and usual / units[unit] >= _SHORTEST_PHONE

    if label_files.has_fractions(lines):
        unit = "ms" if reading.time_unit == "ms" and not fits("s", 0) else "s"
    elif in_samples:
        unit = "samples"
    elif usual >= _SHORTEST_PHONE * label_files.HTK_TICKS and not fits("samples", 0.5):
        return label_files.HTK_TICKS
    elif reading.time_unit and fits(reading.time_unit, 0):
        unit = reading.time_unit
    elif _is_transcript(rows, times) and not fits("samples", 0.5 * rows[0][-1].isdecimal()):
        return None
    else:
        possible = [x for x in units if fits(x, 0.5)] or [x for x in units if fits(x, 0)]
        if len(possible) != 1:
            if shape.duration == math.inf or (
                not possible and usual >= _TOO_SHORT * label_files.HTK_TICKS
            ):
                return label_files.HTK_TICKS
            raise BadRecording(
                f"{name}:{lines[0][0]}: the times run to {last:g}, too few for HTK's units of 100 ns; "
                f"{shown(audio)} lasts {shape.duration:.2f} s (name the unit with --time-unit)"
            )
        unit = possible[0]
        warn_aggregated(
            f"times too small for HTK's 100 ns are read in {unit}, which fits the audio", name
        )
    if unit == reading.time_unit:
        mark_option_used("time-unit")
    return units[unit]


def _is_transcript(rows: list[list[str]], times: list[tuple[float, float]]) -> bool:
    """Such as '4 5 8', or '10 20 people came'."""
    only_numerals = all(word.isdecimal() for row in rows for word in row)
    is_orderly = all(a[1] == b[0] for a, b in pairwise(times))
    if len(rows) == 1:
        return only_numerals or len(rows[0]) != 3 or not 0 == times[0][0] < times[0][1]
    return only_numerals and not is_orderly


def without_slivers(tokens: list[Token]) -> list[Token]:
    """A token of microseconds is a slip of the mouse or, if they are all so, a wrong unit."""
    lengths = [token.end - token.start for token in tokens]
    is_point = [
        not length or abs(length - POINT) < 2e-7 or not token.has_times
        for token, length in zip(tokens, lengths, strict=True)
    ]
    stretches = [length for length, point in zip(lengths, is_point, strict=True) if not point]
    if stretches and max(stretches) < _TOO_SHORT:
        place = tokens[is_point.index(False)].place
        raise BadRecording(
            f"{place}: the token lasts {1e6 * stretches[0]:.3g} microseconds, so its times are "
            "probably misread (see --time-unit)"
        )
    kept = []
    for token, length, point in zip(tokens, lengths, is_point, strict=True):
        if point or length >= _SLIVER:
            kept.append(token)
        else:
            warn_aggregated("a token of a few microseconds is left out", token.place)
    return kept
