"""Reads any program's table of formants for a chart or a summary, and finds F1 and F2 in it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vtools.core.archive import TOKEN_COLUMNS, Archive
from vtools.core.errors import UsageError, VtoolsError, abbreviate
from vtools.core.messages import capture_messages
from vtools.core.units import Array, Table
from vtools.corpora.formant_columns import FormantColumn, formant_columns, parse_formant_column
from vtools.formats.files.text import to_number
from vtools.formats.own.stream import is_archive
from vtools.phonetics.scales import SCALES
from vtools.run.inputs import Inputs

Pair = tuple[str, str]  # the columns of F2 and F1
_UNIT_NAMES = {"hz": "Hz", "khz": "kHz", "erb": "ERB"}


class Columns(NamedTuple):
    """The columns of a vowel's middle (`point`) and movement (`path`), with words for a caption."""

    point: Pair
    path: list[Pair]  # in order of time
    point_name: str
    path_name: str
    unit: str  # as the names give it, or ''


def find_columns(names: Iterable[str], unit: str | None = None) -> Columns | None:
    """F1 and F2 in this unit or else the plainest, or None if there are none."""
    by_unit: dict[str, dict[FormantColumn, dict[int, str]]] = {}
    for name, column in formant_columns(names).items():
        points = by_unit.setdefault(column.unit, {})
        points.setdefault(column._replace(formant=0), {}).setdefault(column.formant, name)
    for candidate in ("", "hz", *by_unit) if unit is None else (unit,):
        points = by_unit.get(candidate, {})
        pairs = {at: (x[2], x[1]) for at, x in points.items() if {1, 2} <= x.keys()}
        if pairs:
            return _choose_columns(pairs, candidate)
    return None


def _choose_columns(pairs: dict[FormantColumn, Pair], unit: str) -> Columns:
    plain = pairs.pop(FormantColumn(0, unit), None)
    if plain and not pairs:
        return Columns(plain, [], "", "", unit)
    points = sorted(pairs, key=lambda at: at.percent or at.ordinal or 0)
    first, last, path = points[0], points[-1], [pairs[at] for at in points]
    if plain and len(points) == 1 and last.percent == 100:
        return Columns(plain, [plain, *path], "", "to the glide", unit)
    if last.ordinal is not None:
        middle = points[len(points) // 2]
        names = f" in part {middle.ordinal} of {last.ordinal}", "from the first part to the last"
    else:
        middle = min(points, key=lambda at: abs((at.percent or 0) - 50))
        start, at, end = (x.point_name or f"{x.percent or 0:g}%" for x in (first, middle, last))
        names = (
            f" at {at}" + ("" if middle.point_name else " of the vowel"),
            f"from {start} to {end}",
        )
    return Columns(plain or pairs[middle], path, "" if plain else names[0], names[1], unit)


def is_an_archive(inputs: Inputs, name: str) -> bool:
    if os.path.isdir(name) or not (name == "-" or os.path.exists(name)):
        return False
    with inputs.open(name) as source:
        return is_archive(source.peek(8))


def read_whole(inputs: Inputs, skip_bad: bool) -> Archive:
    batches = [chunk for chunk in inputs.chunks(skip_bad) if isinstance(chunk, Archive)]
    if not any(batch.token_count for batch in batches):
        raise VtoolsError(f"{inputs}: no tokens")
    return Archive.join(batches)


def read_needing(inputs: Inputs, needed: Sequence[str], skip_bad: bool) -> Archive:
    """Read a table with only `needed` as features, so that a token without the others is kept.

    The other columns then come along with the tokens, as text.
    """
    narrowed = copy(inputs)
    has_archive = any(is_an_archive(inputs, name) for name in inputs.names)
    if not (inputs.options.features or has_archive):
        narrowed.options = replace(inputs.options, features=",".join(needed))
        try:
            with capture_messages():
                next(narrowed.chunks(skip_bad), None)
        except VtoolsError:  # they were sampled from tracks, and are not the table's own columns
            narrowed = inputs
    return read_whole(narrowed, skip_bad)


def numbers(archive: Archive, name: str) -> Array:
    """A feature or a column of the tokens, with NaN where a value is missing."""
    if name in archive.columns:  # by way of text, so that float32's 612.3 is not 612.29998779
        values = archive.data[:, archive.columns.index(name)].astype(str).astype(float)
    elif name in archive.tokens:
        values = np.array([to_number(str(cell)) for cell in archive.tokens[name]], float)
    else:  # the reader has taken a column of durations for the tokens' times
        return np.asarray((archive.tokens["end"] - archive.tokens["start"]).round(6))
    column = parse_formant_column(name)
    is_frequency = column and np.any(values > 50)
    return np.where(values == 0, np.nan, values) if is_frequency else values


def named_columns(archive: Archive, names: str, option: str) -> Table:
    """The tokens' columns that an option lists, as text."""
    known = {name: archive.tokens[name] for name in ("speaker", "label")}
    known |= {"recording": archive.per_token("id"), "condition": archive.per_token("condition")}
    known |= {name: x for name, x in archive.tokens.items() if name not in TOKEN_COLUMNS}
    wanted = [name.strip() for name in names.split(",")]
    measures = {*archive.columns, "duration"} - known.keys()
    known |= {name: numbers(archive, name) for name in wanted if name in measures}
    if absent := [name for name in wanted if name not in known]:
        raise UsageError(
            f"{option}: the tokens have no column {abbreviate(absent)}, but {abbreviate(known, 30)}"
        )
    return {name: known[name].astype(str).astype(object) for name in wanted}


def unit_of(archive: Archive, columns: Columns) -> str:
    """The formants' unit, for people, or '' if nothing shows it."""
    scales = set(archive.tokens.get("scale", ()))
    if len(scales) > 1:
        raise VtoolsError(
            f"the formants are on different scales: {abbreviate(x or 'hz' for x in scales)}"
        )
    name = columns.unit or next(iter(scales), "")
    if name in SCALES:
        return SCALES[name].unit
    in_hertz = np.nanmedian(numbers(archive, columns.point[0])) > 100
    return _UNIT_NAMES.get(name, name) or ("Hz" if in_hertz else "")
