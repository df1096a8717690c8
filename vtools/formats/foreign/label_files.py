"""Annotations with a line for each interval: TIMIT, HTK, Audacity and CTM."""

from __future__ import annotations

import re
from collections.abc import Iterator

from vtools.core.errors import VtoolsError
from vtools.formats.files.text import numbered_lines, quoted, to_number
from vtools.formats.foreign.textgrid import Interval

HTK_TICKS = 10_000_000  # a second


def is_timed(text: str, separator: str | None = None) -> bool:
    """Aligners keep plain transcripts in .lab and .txt files, where no line begins with two times."""
    rows = (line.split(separator) for line in text.splitlines())
    return any(len(row) >= 2 and None not in map(to_number, row[:2]) for row in rows)


def parse_counted(text: str, name: str, per_second: float) -> list[Interval]:
    """'start end label', in samples for TIMIT or ticks for HTK, which may add a score."""
    intervals = []
    for number, line in numbered_lines(text, name):
        fields = line.split()
        if fields == ["///"]:  # HTK's further alternatives
            break
        if fields and fields != ["."]:
            start, end = _times(fields, 0, 3, "start end label", f"{name}:{number}")
            if start % 1 or end % 1:
                raise VtoolsError(
                    f"{name}:{number}: times must be whole numbers of 1/{per_second:,.0f} s, "
                    f"not {fields[0]} and {fields[1]}"
                )
            label = fields[2][1:-1] if re.fullmatch(r'".+"', fields[2]) else fields[2]
            intervals.append(Interval(start / per_second, end / per_second, label, number))
    return intervals


def parse_audacity(text: str, name: str) -> list[Interval]:
    intervals = []
    for number, line in numbered_lines(text, name):
        if line.strip() and not line.startswith("\\"):  # which holds a label's frequencies
            fields = line.strip().split("\t", 2)
            start, end = _times(fields, 0, 2, "start, end and label, with tabs", f"{name}:{number}")
            intervals.append(Interval(start, end, "".join(fields[2:]), number))
    return intervals


def parse_ctm(text: str, name: str) -> Iterator[tuple[str, str, Interval]]:
    """Each line's recording, channel and interval."""
    for number, line in numbered_lines(text, name):
        if (fields := line.split()) and not fields[0].startswith(";;"):
            form = "recording channel start duration label"
            start, duration = _times(fields, 2, 5, form, f"{name}:{number}")
            yield (
                fields[0],
                fields[1],
                Interval(start, round(start + duration, 9), fields[4], number),
            )


def _times(fields: list[str], at: int, least: int, form: str, place: str) -> tuple[float, float]:
    first, second = map(to_number, fields[at : at + 2]) if len(fields) >= least else (None, None)
    if first is None or second is None:
        raise VtoolsError(f"{place}: expected '{form}', not {quoted(' '.join(fields))}")
    return first, second
