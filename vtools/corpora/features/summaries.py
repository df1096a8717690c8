"""Drops the rows of a spreadsheet that hold totals or averages instead of tokens.

A row is dropped only on evidence that a token could not give by chance. A speaker may be called Max
or SD, and a vowel may lie at the mean of the others, so neither is enough.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from vtools.core.messages import warn_aggregated
from vtools.corpora.columns import is_summary_word
from vtools.formats.files.table import Row, TableHeader
from vtools.formats.files.text import to_number

SUMMARY = "a row that sums up others is not a token, and is ignored"
_DOUBTFUL = "a row is read as a token, but may sum up others"
_COLUMNS = 3  # of measurements that are compared; more would add time but no certainty
_STATISTICS = (np.sum, np.mean, np.median, np.min, np.max, np.std, partial(np.std, ddof=1), len)
_is_summary_word = lru_cache(maxsize=4096)(is_summary_word)


def drop_summary_rows(
    rows: Iterable[Row], header: TableHeader, columns: Sequence[int], name: str
) -> Iterator[Row]:
    """Yield the rows that are tokens. `columns` are the indices of the measurements."""
    label_index, speaker_index = header.roles.get("label"), header.roles.get("speaker")
    label_column = "" if label_index is None else header.keys[label_index]
    above = _RowsAbove(len(columns[:_COLUMNS]))
    sums_up: dict[str, bool] = {}  # for each name that is also a word such as 'Max'
    for number, fields in rows:
        label = "" if label_index is None else fields[label_index]
        speaker = None if speaker_index is None else fields[speaker_index]
        title = speaker or next(filter(None, fields))
        cells = [fields[index] for index in columns[:_COLUMNS]]
        verdict = _judge_label(label, speaker, label_column)
        if not verdict and title != label and _is_summary_word(title, True):
            is_plain_word = _is_summary_word(title, False)
            if title not in sums_up:
                lacks_label = is_plain_word and not label and above.are_labelled
                sums_up[title] = lacks_label or above.has_statistic(cells, label, is_plain_word)
            verdict = SUMMARY if sums_up[title] else _DOUBTFUL if is_plain_word else None
        elif not (label or speaker):
            verdict = above.judge_nameless(cells)
        if verdict:
            row_name = " ".join(filter(None, (speaker, label))) or title
            warn_aggregated(verdict, f"{name}:{number} ({row_name})")
        if verdict != SUMMARY:
            above.add(cells, label, speaker or "")
            yield number, fields


def _judge_label(label: str, speaker: str | None, column: str) -> str | None:
    """Return what to say of a row with this label. In a table of words, 'mean' may be a word."""
    if column.startswith("word") and (speaker or (speaker is None and label.islower())):
        return None
    if speaker and label.islower() and column in ("label", "class"):
        return _DOUBTFUL if _is_summary_word(label, False) else None
    is_unlike_token = not (speaker or label.islower()) and len(label) > 2
    return SUMMARY if _is_summary_word(label, is_unlike_token) else None


class _RowsAbove:
    """The measurements of the tokens so far, with which a possible summary is compared."""

    def __init__(self, width: int) -> None:
        self._rows: list[tuple[str, str, list[float | None]]] = []
        self._totals, self._counts, self._largest = [0.0] * width, [0] * width, 0.0
        self._unlabelled = 0

    @property
    def are_labelled(self) -> bool:
        return bool(self._rows) and not self._unlabelled

    def add(self, cells: list[str], label: str, speaker: str) -> None:
        values = list(map(to_number, cells))
        self._rows.append((label, speaker, values))
        self._unlabelled += not label
        for index, value in enumerate(values):
            if value is not None:
                self._totals[index] += value
                self._counts[index] += 1
                self._largest = max(self._largest, abs(value))

    def judge_nameless(self, cells: list[str]) -> str | None:
        """Return what to say of a row that has neither a label nor a speaker."""
        if len(self._rows) < 2:
            return None
        stands_out = self.are_labelled and len(cells) > 1
        if _count_matches(cells, self._totals):
            is_out_of_range = max(map(abs, self._totals)) > 2 * self._largest
            return SUMMARY if stands_out or is_out_of_range else _DOUBTFUL
        means = [total / max(n, 1) for total, n in zip(self._totals, self._counts, strict=True)]
        if matches := _count_matches(cells, means):
            return SUMMARY if stands_out and matches > 1 else _DOUBTFUL if matches > 1 else None
        return None

    def has_statistic(self, cells: list[str], label: str, one_is_enough: bool) -> bool:
        """Whether the cells hold one statistic of all rows, the last speaker's, or the label's."""
        groups = (
            [values for _, _, values in self._rows],
            [values for _, speaker, values in self._rows if speaker == self._rows[-1][1]],
            [values for other, _, values in self._rows if other == label],
        )
        for group in groups:
            columns = [[x for x in column if x is not None] for column in zip(*group, strict=True)]
            for statistic in _STATISTICS if len(group) > 1 else ():
                values = [float(statistic(x)) if len(x) > 1 else math.nan for x in columns]
                if _count_matches(cells, values) >= (1 if one_is_enough else 2):
                    return True
        return False


def _count_matches(cells: list[str], values: Sequence[float]) -> int:
    """Return how many cells hold numbers, or 0 unless each is its value, rounded as it is printed."""
    count = 0
    for cell, value in zip(cells, values, strict=True):
        if (number := to_number(cell)) is not None:
            decimals = re.search(r"[.,](\d+)$", cell)
            rounding = 0.5 * 10.0 ** -len(decimals[1] if decimals else "")
            if not abs(number - value) <= rounding + 1e-9 * abs(value):
                return 0
            count += 1
    return count
