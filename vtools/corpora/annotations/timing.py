"""Works out the unit and origin of an annotation's times, by comparing them with the audio."""

from __future__ import annotations

import math
from itertools import pairwise
from statistics import median

from vtools.core.errors import BadRecording
from vtools.core.messages import mark_option_used, warn_aggregated
from vtools.core.records import Token
from vtools.core.units import Seconds
from vtools.corpora.options import ReadOptions
from vtools.formats.files.names import display_path
from vtools.formats.files.text import to_number
from vtools.formats.foreign import label_files
from vtools.formats.foreign.audio import AudioInfo, audio_info
from vtools.formats.foreign.textgrid import Grid, Interval

# Stands in for a feature file, and for unreadable audio, whose fault is reported later.
UNKNOWN_AUDIO = AudioInfo(16_000, 1, math.inf, 0)
POINT: Seconds = 1e-6  # the length of a point in a list
_END_TOLERANCE: Seconds = 0.03  # by which an aligner's last frame may pass the end
_SHORTEST_PHONE: Seconds = 0.005
_MIN_TOKEN_DURATION: Seconds = 1e-4  # a shorter token is dropped
_TOO_SHORT: Seconds = 1e-3  # if all of a recording's tokens are shorter, their unit is wrong


def align_with_audio(grid: Grid, path: str, audio: str, options: ReadOptions) -> Grid:
    """Return the grid in the audio's time, and warn if their durations disagree.

    Praat can extract a part with its times preserved. Such a grid is shifted to start at 0.
    """
    if grid.end is None or not (info := audio_info(audio, options.raw)):
        return grid
    error_unshifted = abs(grid.end - info.duration)
    error_shifted = abs(grid.end - grid.start - info.duration)
    covers = f"{display_path(path)} covers {grid.start:g} to {grid.end:g} s"
    facts = f"{covers}, and {display_path(audio)} lasts {info.duration:.3f} s"
    if error_shifted < error_unshifted and error_shifted <= _END_TOLERANCE + info.slack:
        cause = "a TextGrid as long as its audio starts later than 0, and is moved to start with it"
        warn_aggregated(cause, covers)

        def earlier(time: Seconds) -> Seconds:
            return round(time - grid.start, 9) + 0.0  # adding 0.0 turns -0.0 into 0.0

        def shift(span: Interval) -> Interval:
            return span._replace(start=earlier(span.start), end=earlier(span.end))

        tiers = [tier._replace(intervals=list(map(shift, tier.intervals))) for tier in grid.tiers]
        return Grid(tiers, 0.0, grid.end - grid.start)
    if grid.start >= info.duration:
        raise BadRecording(f"{facts}: were they cut from the same stretch?")
    if error_unshifted > _END_TOLERANCE + info.slack:
        warn_aggregated(
            "an annotation's time line does not fit its audio, so check that they belong together",
            facts,
        )
    return grid


def guess_units_per_second(
    lines: label_files.Lines, in_samples: bool, name: str, audio: str, options: ReadOptions
) -> float | None:
    """Return how many of a label file's time units make a second, or None if it is a transcript.

    Lines are 'start end label'. Fractions mean seconds. Whole numbers are samples if `in_samples`,
    else HTK's units of 100 ns if they are large enough, else whichever unit fits the audio.
    """
    needs_audio = options.time_unit or not label_files.has_fractions(lines)
    info = (needs_audio and audio_info(audio, options.raw)) or UNKNOWN_AUDIO
    units = {"s": 1.0, "ms": 1e3, "samples": float(info.rate)}
    rows = [line.split() for _, line in lines]
    pairs = ((to_number(row[0]), to_number(row[1])) for row in rows if len(row) > 1)
    times = [(start, end) for start, end in pairs if start is not None and end is not None]
    last = max((end for _, end in times), default=0)
    median_length = median([end - start for start, end in times if end != start] or [0])

    def fits(unit: str, min_coverage: float) -> bool:
        """Whether, in this unit, the labels fit the audio, cover enough of it, and last as phones do."""
        covers = (
            min_coverage * info.duration <= last / units[unit] <= info.duration + _END_TOLERANCE
        )
        return covers and median_length / units[unit] >= _SHORTEST_PHONE

    if label_files.has_fractions(lines):
        unit = "ms" if options.time_unit == "ms" and not fits("s", 0) else "s"
    elif in_samples:
        unit = "samples"
    elif median_length >= _SHORTEST_PHONE * label_files.HTK_TICKS and not fits("samples", 0.5):
        return label_files.HTK_TICKS
    elif options.time_unit and fits(options.time_unit, 0):
        unit = options.time_unit
    elif _is_transcript(rows, times) and not fits("samples", 0.5 if rows[0][-1].isdecimal() else 0):
        return None
    else:
        possible = [u for u in units if fits(u, 0.5)] or [u for u in units if fits(u, 0)]
        if len(possible) != 1:
            could_be_htk = not possible and median_length >= _TOO_SHORT * label_files.HTK_TICKS
            if info.duration == math.inf or could_be_htk:
                return label_files.HTK_TICKS
            raise BadRecording(
                f"{name}:{lines[0][0]}: the times run to {last:g}, too few for HTK's units of 100 ns; "
                f"{display_path(audio)} lasts {info.duration:.2f} s (name the unit with --time-unit)"
            )
        unit = possible[0]
        cause = f"times too small for HTK's 100 ns are read in {unit}, which fits the audio"
        warn_aggregated(cause, name)
    if unit == options.time_unit:
        mark_option_used("time-unit")
    return units[unit]


def _is_transcript(rows: list[list[str]], times: list[tuple[float, float]]) -> bool:
    """Whether the leading numbers are spoken numerals, as in '4 5 8' or '10 20 people came'."""
    only_numerals = all(word.isdecimal() for row in rows for word in row)
    is_orderly = all(a[1] == b[0] for a, b in pairwise(times))
    if len(rows) == 1:
        return only_numerals or len(rows[0]) != 3 or not 0 == times[0][0] < times[0][1]
    return only_numerals and not is_orderly


def drop_tiny_tokens(tokens: list[Token]) -> list[Token]:
    """Drop tokens under 0.1 ms, which are annotation mistakes. Points in time are kept.

    If every token is under 1 ms, the time unit is probably wrong, and BadRecording is raised.
    """
    lengths = [token.end - token.start for token in tokens]
    is_point = [
        not length or abs(length - POINT) < 2e-7 or not token.has_times
        for token, length in zip(tokens, lengths, strict=True)
    ]
    durations = [length for length, point in zip(lengths, is_point, strict=True) if not point]
    if durations and max(durations) < _TOO_SHORT:
        place = tokens[is_point.index(False)].place
        raise BadRecording(
            f"{place}: the token lasts {1e6 * durations[0]:.3g} microseconds, so its times are "
            "probably misread (see --time-unit)"
        )
    kept = []
    for token, length, point in zip(tokens, lengths, is_point, strict=True):
        if point or length >= _MIN_TOKEN_DURATION:
            kept.append(token)
        else:
            warn_aggregated("a token of a few microseconds is left out", token.place)
    return kept
