"""A table with one vector a token, such as measured formants."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

import numpy as np

from vtools.core.archive import Archive
from vtools.core.errors import BadRecording, VtoolsError, some
from vtools.core.messages import note, warn
from vtools.core.records import CLEAN
from vtools.core.units import Array
from vtools.corpora.features.common import Item, batches
from vtools.corpora.lists import COLUMNS, TokenReader
from vtools.corpora.options import Reading
from vtools.corpora.unread import Unread
from vtools.formats.files import table
from vtools.formats.files.table import Heading
from vtools.formats.files.text import may_be_thousands, quoted, to_number

# Numbers that keep the books, and measure nothing.
_BOOKKEEPING = (
    *("id", "token", "index", "n", "no", "row", "item", "rep", "repetition", "trial", "take"),
    *("fold", "age", "year", "time", "condition"),
)
_INDEX = re.compile(r"^unnamed|^\.\.\.\d|[_ .]id$")
_SUMMARIES = ("total", "sum", "mean", "average")
_ROLES = {role: words for role, words in COLUMNS.items() if role != "path"}


def feature_heading(text: str, name: str, reading: Reading) -> Heading | None:
    def enough(heading: Heading) -> bool:
        if reading.features:
            return reading.features.split(",")[0].strip().lower() in map(str.lower, heading.names)
        return (
            bool({"label", "id"} & heading.roles.keys())
            and len(heading.names) > 1
            and not any(map(to_number, heading.names))
        )

    return table.find_heading(text, name, _ROLES, enough)


def table_batches(
    text: str, name: str, heading: Heading, reading: Reading, skip_bad: bool
) -> Iterator[Archive]:
    reader = TokenReader(heading, name, reading)
    chosen = _chosen(text, name, heading, reader, reading)
    columns = [heading.names[index] for index in chosen]
    reader.extras = {
        index: column for index, column in reader.extras.items() if index not in chosen
    }

    cells = (
        row[at] for _, row in islice(table.rows_under(text, name, heading), 500) for at in chosen
    )
    decimal_commas = any(re.search(r",(\d{1,2}|\d{4,})$|^-?0,", cell) for cell in cells)

    def vector(fields: list[str]) -> tuple[Array, float]:
        values = [to_number(fields[index]) for index in chosen]
        if None in values:
            at = chosen[values.index(None)]
            raise BadRecording(f"{heading.names[at]} is {quoted(fields[at])}, not a number")
        for at in chosen:
            # 1,800 in a table whose other numbers never show a decimal comma, and 1.800 in one that does.
            if may_be_thousands(cell := fields[at]) and ("," in cell) != decimal_commas:
                raise BadRecording(
                    f"{heading.names[at]} is {cell}: write it without a thousands mark"
                )
        return np.array(values), 0.0

    def items() -> Iterator[Item]:
        for order, (number, fields) in enumerate(table.rows_under(text, name, heading)):
            token = reader.token(fields, f"{name}:{number}")
            if token.label.lower() in _SUMMARIES and not token.speaker:
                warn(
                    f"{token.place}: '{token.label}' is read as a token; if it is a summary row, remove it"
                )
            token = replace(token, id=token.id or f"row{order + 1}", input_order=order)
            source = Unread(token.extra.pop("recording_id", "") or token.id, name, (token,))
            yield Item(source, partial(vector, fields), token.extra.pop("condition", "") or CLEAN)

    return batches(items(), skip_bad, columns)


def _chosen(
    text: str, name: str, heading: Heading, reader: TokenReader, reading: Reading
) -> list[int]:
    lowered = [column.lower() for column in heading.names]
    if reading.features:
        wanted = [column.strip().lower() for column in reading.features.split(",")]
        if absent := [column for column in wanted if column not in lowered]:
            raise VtoolsError(
                f"{name}:{heading.line}: no column {some(absent)} among {some(heading.names, 30)}"
            )
        return [lowered.index(column) for column in dict.fromkeys(wanted)]
    sample = [fields for _, fields in islice(table.rows_under(text, name, heading), 500)]

    def is_numeric(index: int) -> bool:
        return sum(to_number(row[index]) is not None for row in sample) >= max(
            1, math.ceil(len(sample) / 2)
        )

    ours = [
        index for index in reader.extras if "@" in heading.names[index]
    ]  # as vt-copy names them

    def counts_rows(index: int) -> bool:
        return (
            len(sample) > 3
            and all(row[index].isdecimal() for row in sample)
            and all(
                to_number(b[index]) == (to_number(a[index]) or 0) + 1 for a, b in pairwise(sample)
            )
        )

    named = (i for i in reader.extras if lowered[i] not in (*_BOOKKEEPING, *COLUMNS["path"]))
    others = (i for i in named if not _INDEX.search(lowered[i]) and not counts_rows(i))
    chosen = ours or list(filter(is_numeric, others))
    if not chosen:
        raise VtoolsError(
            f"{name}:{heading.line}: the table has neither a column of files ({some(COLUMNS['path'], 3)}) "
            "nor columns of numbers"
        )
    note(
        f"{name}: the features are {some((heading.names[i] for i in chosen), 12)} (--features chooses others)"
    )
    return chosen
