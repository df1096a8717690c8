"""Drops the rows of a spreadsheet that hold totals or averages instead of tokens."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache

from vtools.core.messages import warn_aggregated
from vtools.corpora.columns import is_summary_word
from vtools.formats.files.table import Row, TableHeader
from vtools.formats.files.text import to_number

SUMMARY = "a row that sums up others is not a token, and is ignored"
_is_summary_word = lru_cache(maxsize=4096)(is_summary_word)


def drop_summary_rows(
    rows: Iterable[Row], header: TableHeader, column: int, name: str
) -> Iterator[Row]:
    """Yield the rows that are tokens.

    A summary row is known by a word such as 'Total'. A row without a label or speaker is also one
    if its value in `column` equals the sum or mean of the rows above.
    """
    label, speaker = header.roles.get("label"), header.roles.get("speaker")
    label_column = "" if label is None else header.keys[label]
    total, count = 0.0, 0
    for number, fields in rows:
        row_label, row_speaker = (None if i is None else fields[i] for i in (label, speaker))
        title, value = next(filter(None, fields)), to_number(fields[column])
        if row_label == "":
            is_summary = any(_is_summary_word(cell or "", True) for cell in (title, row_speaker))
            if value is not None and not row_speaker and count > 1:
                sum_and_mean = total, total / count
                is_summary |= any(abs(value - x) <= 1e-3 * abs(x) for x in sum_and_mean)
        else:  # "mean" or "total" may be a spoken word, in a table of words
            text = row_label or ""
            if label_column.startswith("word"):
                may_be_a_word = bool(row_speaker) or (row_speaker is None and text.islower())
            else:
                is_generic = label_column in ("label", "class")
                may_be_a_word = bool(row_speaker) and text.islower() and is_generic
                if may_be_a_word and _is_summary_word(text, False):
                    cause = "a row is read as a token, but may sum up others"
                    warn_aggregated(cause, f"{name}:{number}")
            titles = ["" if may_be_a_word else text, row_speaker or ""]
            titles += [title] if row_speaker == "" else []
            is_unlike_token = not (row_speaker or text.islower())
            is_summary = any(_is_summary_word(t, is_unlike_token and len(t) > 2) for t in titles)
        if is_summary:
            row_name = " ".join(filter(None, (row_speaker, row_label))) or title
            warn_aggregated(SUMMARY, f"{name}:{number} ({row_name})")
            continue
        total, count = total + (value or 0), count + 1
        yield number, fields
