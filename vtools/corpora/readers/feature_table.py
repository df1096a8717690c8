"""A table with one vector a token, such as measured formants."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

import numpy as np

from vtools.core.errors import BadRecording, VtoolsError, abbreviate
from vtools.core.messages import mark_option_used, note, warn
from vtools.core.records import CLEAN
from vtools.core.units import Array
from vtools.corpora.columns import TokenReader, understood
from vtools.corpora.features.batching import FeatureSource, Unmeasured, batches
from vtools.corpora.features.frame_times import FrameTimes
from vtools.corpora.features.summaries import without_summaries
from vtools.corpora.features.tracks import one_row_each
from vtools.corpora.layouts import COLUMNS, Layout, is_word, layout_of, matches, places
from vtools.corpora.options import ReadOptions
from vtools.corpora.readers import token_list
from vtools.corpora.readers.base import Archives, Probe
from vtools.corpora.sources import AudioSource
from vtools.formats.files import table
from vtools.formats.files.table import Heading, Row
from vtools.formats.files.text import may_be_thousands, nfc, quoted, to_number

_ROLES = {role: words for role, words in COLUMNS.items() if role != "path"}
_SAMPLE = 500  # rows, from which a column's nature is judged
Load = Callable[[], Array]


def detect(probe: Probe) -> str | None:
    if not probe.is_text:
        return None
    if probe.options.features:
        return "--features is given"
    if not (heading := feature_heading(probe.text, probe.stream.name, probe.options)):
        return None
    if not (list_heading := token_list.list_heading(probe.text, probe.stream.name)):
        is_entry = any(map(token_list.is_path, heading.names))
        return None if is_entry else "its header has no column of files"
    # A table of formants often names the recordings that it was measured on, but comes without them.
    has_formants = any(column.lower().startswith("f1") for column in heading.names)
    has_measurements = has_formants or measurements(heading.names)
    if has_measurements and not token_list.names_existing_files(probe, list_heading):
        return "it has columns of measurements, and the files that it names do not exist"
    return None


def feature_heading(text: str, name: str, reading: ReadOptions) -> Heading | None:
    def enough(heading: Heading) -> bool:
        if reading.features:
            return reading.features.split(",")[0].strip().lower() in map(str.lower, heading.names)
        return (
            bool({"label", "id"} & heading.roles.keys() or layout_of(heading.names))
            and len(heading.names) > 1
            and not any(map(to_number, heading.names))
        )

    return table.find_heading(text, name, _ROLES, enough)


def measurements(names: Sequence[str]) -> list[int]:
    """The columns that the table's own program means as such, if we know that program."""
    layout = layout_of(names)
    patterns = (layout.features, layout.optional) if layout else ()
    return [at for at, column in enumerate(names) if any(matches(p, column) for p in patterns)]


def read(probe: Probe) -> Archives:
    text, name, reading = probe.text, probe.stream.name, probe.options
    if not (heading := feature_heading(text, name, reading)):
        wanted = "the columns of --features" if reading.features else "a column of labels"
        raise VtoolsError(f"{name} has no header with {wanted}")
    every_row = partial(table.rows_under, text, name, heading)
    heading = understood(heading, name, every_row)
    reader, known = TokenReader(heading, name, reading), measurements(heading.names)
    layout = layout_of(heading.names) if known else None
    sample = [fields for _, fields in islice(every_row(), _SAMPLE)]
    chosen = _asked_for(heading, name, reading) or known or _guessed(heading, reader, sample, name)
    numbers = _Numbers(heading, chosen, sample)
    rows = without_summaries(every_row(), heading, chosen[0], name)
    if layout:
        loads, columns = _measured(list(rows), numbers, layout, name, bool(reading.features))
    else:
        loads, columns = ((row, partial(numbers.vector, row[1])) for row in rows), numbers.columns
    if not reading.features:
        whose = f"read as a table of {layout.program}; " if layout else ""
        note(
            f"{name}: {whose}the features are {abbreviate(columns, 12)} (--features chooses others)"
        )
    naming = places(heading.names, layout.recording) if layout else []
    otherwise = places(heading.names, layout.otherwise) if layout else []
    reader.extras = {
        at: column for at, column in reader.extras.items() if at not in chosen and [at] != naming
    }

    frame_times = FrameTimes(reading)

    def items() -> Iterator[FeatureSource]:
        for order, ((number, fields), load) in enumerate(loads):
            token = reader.token(fields, f"{name}:{number}")
            token = replace(token, id=token.id or f"row{order + 1}", input_order=order)
            if layout and matches(layout.unnamed, token.speaker):
                token = replace(token, speaker=nfc("/".join(fields[at] for at in otherwise)))
            recording = token.extra.pop("recording_id", "") or "/".join(fields[at] for at in naming)
            source = AudioSource(nfc(recording) or token.id, name, (token,))
            yield FeatureSource(
                source, load, frame_times, token.extra.pop("condition", "") or CLEAN
            )

    return Archives([batches(items(), probe.skip_bad, columns)])


class _Numbers:
    """Reads the chosen cells of a row."""

    def __init__(self, heading: Heading, chosen: list[int], sample: list[list[str]]) -> None:
        self.heading, self._chosen = heading, chosen
        self.columns = [heading.names[at] for at in chosen]
        cells = (row[at] for row in sample for at in chosen)
        self._commas = any(re.search(r",(\d{1,2}|\d{4,})$|^-?0,", cell) for cell in cells)
        formants = [at for at in chosen if is_word("formants", heading.names[at])]
        in_hertz = any((to_number(row[at]) or 0) > 100 for row in sample for at in formants)
        self._in_hertz = set(formants if in_hertz else ())

    def vector(self, fields: list[str], gaps: bool = False) -> Array:
        values = []
        for at, column in zip(self._chosen, self.columns, strict=True):
            value = to_number(cell := fields[at])
            if value is None and not (gaps and is_word("missing", cell)):
                raise BadRecording(f"{column} is {quoted(cell)}, not a number")
            # 1,800 where no other number shows a decimal comma; 1.800 where one does, or among hertz.
            is_odd = ("," in cell) != self._commas or (at in self._in_hertz and (value or 0) < 10)
            if is_odd and may_be_thousands(cell):
                raise BadRecording(f"{column} is {cell}: write it without a thousands mark")
            values.append(math.nan if value is None else value)
        return np.array(values)


def _measured(
    rows: list[Row], numbers: _Numbers, layout: Layout, name: str, asked_for: bool
) -> tuple[Iterator[tuple[Row, Load]], list[str]]:
    """A known program leaves a cell empty where it could measure nothing, and that is no fault."""
    if not rows:
        raise VtoolsError(f"{name}:{numbers.heading.line}: the table has no rows")
    values, faults = np.full((len(rows), len(numbers.columns)), np.nan), {}
    for index, (number, fields) in enumerate(rows):
        try:
            values[index] = numbers.vector(fields, gaps=True)
        except BadRecording as error:
            faults[number] = error
    tokens, values, columns = one_row_each(
        rows, values, numbers.columns, numbers.heading, layout, name
    )
    if faults and (tokens is not rows or len(faults) == len(rows)):
        raise BadRecording(f"{name}:{min(faults)}: {faults[min(faults)]}")
    gaps = np.isnan(values[[number not in faults for number, _ in tokens]])
    optional = [not asked_for and matches(layout.optional, x.partition("@")[0]) for x in columns]
    empty = gaps.all(axis=0)
    patchy = gaps.any(axis=0) & optional & ~empty
    if empty.all():
        raise VtoolsError(f"{name}: the columns {abbreviate(columns)} are empty throughout")
    for dropped, why in ((empty, "are empty throughout"), (patchy, "some tokens lack")):
        if dropped.any():
            warn(
                f"{name}: columns that {why} are no features: {abbreviate(np.array(columns)[dropped])}"
            )
    kept = np.flatnonzero(~(empty | patchy))

    def load(number: int, vector: Array) -> Array:
        if number in faults:
            raise faults[number]
        if np.isnan(vector).any():
            raise Unmeasured(f"no {columns[kept[np.isnan(vector).argmax()]]}")
        return vector

    pairs = zip(tokens, values[:, kept], strict=True)
    return ((row, partial(load, row[0], own)) for row, own in pairs), [columns[at] for at in kept]


def _asked_for(heading: Heading, name: str, reading: ReadOptions) -> list[int]:
    if not reading.features:
        return []
    mark_option_used("features")
    lowered = [column.lower() for column in heading.names]
    wanted = [column.strip().lower() for column in reading.features.split(",")]
    if absent := [column for column in wanted if column not in lowered]:
        raise VtoolsError(
            f"{name}:{heading.line}: no column {abbreviate(absent)} among {abbreviate(heading.names, 30)}"
        )
    return [lowered.index(column) for column in dict.fromkeys(wanted)]


def _guessed(
    heading: Heading, reader: TokenReader, sample: list[list[str]], name: str
) -> list[int]:
    def is_numeric(index: int) -> bool:
        return sum(to_number(row[index]) is not None for row in sample) >= max(
            1, math.ceil(len(sample) / 2)
        )

    def keeps_the_books(index: int) -> bool:
        column = heading.names[index]
        counts_rows = (
            len(sample) > 3
            and all(row[index].isdecimal() for row in sample)
            and all(
                to_number(b[index]) == (to_number(a[index]) or 0) + 1 for a, b in pairwise(sample)
            )
        )
        is_index = column.startswith("...") or column.lower() in COLUMNS["path"]
        return counts_rows or is_index or is_word("bookkeeping", column)

    ours = [at for at in reader.extras if "id" in heading.roles and "@" in heading.names[at]]
    chosen = ours or [at for at in reader.extras if not keeps_the_books(at) and is_numeric(at)]
    if not chosen:
        raise VtoolsError(
            f"{name}:{heading.line}: the table has neither a column of files ({abbreviate(COLUMNS['path'], 3)}) "
            "nor columns of numbers"
        )
    return chosen
