"""Telling a spreadsheet's totals and averages from its tokens."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache

from vtools.core.messages import warn_aggregated
from vtools.corpora.columns import summary_word
from vtools.formats.files.table import Heading, Row
from vtools.formats.files.text import to_number

SUMMARY = "a row that sums up others is no token, and is passed over"
_is_summary_word = lru_cache(maxsize=4096)(summary_word)


def without_summaries(
    rows: Iterable[Row], heading: Heading, column: int, name: str
) -> Iterator[Row]:
    """`column` holds a measurement, whose sum or mean gives away a row that has no title."""
    label, speaker = heading.roles.get("label"), heading.roles.get("speaker")
    holds = "" if label is None else heading.keys[label]
    total, tokens = 0.0, 0
    for number, fields in rows:
        own_label, who = (None if at is None else fields[at] for at in (label, speaker))
        title, value = next(filter(None, fields)), to_number(fields[column])
        if own_label == "":
            is_summary = any(_is_summary_word(cell or "", True) for cell in (title, who))
            if value is not None and not who and tokens > 1:
                is_summary |= any(abs(value - x) <= 1e-3 * abs(x) for x in (total, total / tokens))
        else:
            text = own_label or ""
            if holds.startswith("word"):
                may_be_a_word = bool(who) or (who is None and text.islower())
            else:
                may_be_a_word = bool(who) and text.islower() and holds in ("label", "class")
                if may_be_a_word and _is_summary_word(text, False):
                    warn_aggregated(
                        "a row is read as a token, but may sum up others", f"{name}:{number}"
                    )
            titles = ("" if may_be_a_word else text, who, title if who == "" else "")
            is_summary = any(
                _is_summary_word(cell, not (who or text.islower()) and len(cell) > 2)
                for cell in titles
                if cell
            )
        if is_summary:
            warn_aggregated(
                SUMMARY, f"{name}:{number} ({' '.join(filter(None, (who, own_label))) or title})"
            )
            continue
        total, tokens = total + (value or 0), tokens + 1
        yield number, fields
