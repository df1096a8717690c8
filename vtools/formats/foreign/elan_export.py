"""ELAN's tab-delimited export, which usually has no header.

A row is the tier, perhaps the participant, then begin, end and duration in each of the forms that
were ticked, then the annotation. With a column for each tier, the times come first.
"""

from __future__ import annotations

import re
from itertools import dropwhile, product
from typing import NamedTuple

from vtools.core.errors import VtoolsError
from vtools.core.units import Seconds
from vtools.formats.files import table
from vtools.formats.files.table import Row
from vtools.formats.files.text import quoted, to_number
from vtools.formats.foreign.textgrid import Grid, Interval, Tier

_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,2}):(\d{1,2}(?:[.,]\d{1,9})?)", re.ASCII)
_TIMECODE = re.compile(r"\d\d:\d\d:\d\d[:;]\d\d")  # in a video's frames, so too coarse to use
_TIME_HEADING = re.compile(
    r".* - (hh:mm:ss\.ms|ss\.msec|msec|PAL|NTSC|PAL50)|(begin|end) time|duration", re.I
)
_SAMPLE = 50  # rows
_HEAD = 20_000  # characters
_ROUNDING: Seconds = 0.0021


class _Columns(NamedTuple):
    first: int  # of the times
    forms: int
    groups: int  # begin and end; or those and the duration
    in_seconds: tuple[bool, ...]  # for each form, as against milliseconds

    @property
    def after(self) -> int:
        return self.first + self.forms * self.groups

    def bounds(self, fields: list[str]) -> tuple[Seconds, Seconds] | None:
        """None unless all of a row's times agree."""
        if len(fields) < self.after:
            return None
        times = []
        for at in range(self.first, self.after, self.forms):
            cells = zip(fields[at : at + self.forms], self.in_seconds, strict=True)
            own = [_time(cell, unit) for cell, unit in cells if not _TIMECODE.fullmatch(cell)]
            known = [time for time in own if time is not None]
            if not own or len(known) < len(own) or max(known) - min(known) > _ROUNDING:
                return None
            times.append(known[0])
        start, end, *duration = times
        fits = start <= end and all(abs(end - start - each) <= _ROUNDING for each in duration)
        return (start, end) if fits else None


def _time(cell: str, in_seconds: bool) -> Seconds | None:
    if clock := _CLOCK.fullmatch(cell):
        whole = 3600 * int(clock[1] or 0) + 60 * int(clock[2])
        return round(whole + float(clock[3].replace(",", ".")), 9)
    time = to_number(cell)
    return time if time is None or in_seconds else time / 1000


def _is_name(cell: str) -> bool:
    return cell[:1].isalpha()


def has_header(text: str) -> bool:
    return bool(re.search(r" - (hh:mm:ss\.ms|ss\.msec|msec)\b", text[:_HEAD], re.I))


def parse_elan_export(text: str, name: str) -> Grid | None:
    """None if it is not one."""
    delimiter = next((d for d in "\t;," if d in text[:_HEAD]), "\t")
    if not (delimiter == "\t" or has_header(text) or re.search(r"\d:\d\d[.,]\d", text[:_HEAD])):
        return None
    every_row = table.rows(text, name, delimiter, is_comment=lambda line: False)
    rows = list(dropwhile(lambda row: row[1][0].startswith("#"), every_row))  # of the linked files
    header = next((row for row in rows[:30] if any(map(_TIME_HEADING.fullmatch, row[1]))), None)
    by_columns = bool(header and _TIME_HEADING.fullmatch(header[1][0]))
    rows = [row for row in rows if not header or (row[0] > header[0] and row[1] != header[1])]
    if not (columns := _columns(rows[:_SAMPLE], (0,) if by_columns else (2, 1, 3))):
        return None
    tiers: dict[tuple[str, str], list[Interval]] = {}
    for number, fields in rows:
        if not (bounds := columns.bounds(fields)):
            if not tiers and len(fields) < columns.after:  # a title
                continue
            if not (tiers or header) and all(map(_is_name, fields[columns.first : columns.after])):
                return None  # these column names are not ELAN's, so it is another program's table
            line = quoted(" ".join(fields))
            raise VtoolsError(
                f"{name}:{number}: expected a tier's times and annotation, not {line}"
            )
        labels = fields[columns.after :]
        if header and by_columns:
            for tier, label in zip(header[1][columns.after :], labels, strict=False):
                tiers.setdefault((tier, ""), []).append(Interval(*bounds, label, number))
        else:
            key = fields[0], fields[1] if columns.first > 1 else ""
            tiers.setdefault(key, []).append(Interval(*bounds, "".join(labels[:1]), number))
    return Grid([Tier(tier, intervals, speaker) for (tier, speaker), intervals in tiers.items()])


def _columns(rows: list[Row], firsts: tuple[int, ...]) -> _Columns | None:
    """The layout with the most times that fits most rows."""
    shapes = sorted(product(range(1, 5), (3, 2)), key=lambda shape: -shape[0] * shape[1])
    for (forms, groups), first in product(shapes, firsts):
        times = [fields[first : first + forms * groups] for _, fields in rows]
        units = tuple(
            any(re.search(r"\d[.,]\d", cell) for own in times for cell in own[form::forms])
            for form in range(forms)
        )
        columns = _Columns(first, forms, groups, units)
        fitting = [fields for _, fields in rows if columns.bounds(fields)]
        if 2 * len(fitting) > len(rows) and any(len(fields) > columns.after for fields in fitting):
            return columns
    return None
