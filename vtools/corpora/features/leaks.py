"""Noticing a column that is only the label in numbers."""

from __future__ import annotations

import numpy as np

from vtools.core import limits
from vtools.core.archive import Archive
from vtools.core.errors import abbreviate
from vtools.core.messages import warn
from vtools.core.units import Array

_REPEATS = 4  # with fewer, rounded measurements might agree by chance


class LabelColumns:
    """Follows batches of vectors, for columns that never vary within a label."""

    def __init__(self) -> None:
        self._firsts: dict[str, Array] = {}
        self._steady: Array = np.array(True)
        self._repeats = 0

    def watch(self, batch: Archive) -> Archive:
        if batch.header.row_per_token and self._steady.any():
            for label, row in zip(batch.tokens["label"], batch.data, strict=True):
                if label in self._firsts:
                    self._steady = self._steady & (row == self._firsts[label])
                    self._repeats += 1
                elif label and len(self._firsts) < limits.CLASSES:
                    self._firsts[label] = row.copy()
        return batch

    def report(self, columns: tuple[str, ...]) -> None:
        if self._repeats >= _REPEATS:
            telling = self._steady & (np.ptp([*self._firsts.values()], axis=0) > 0)
            if telling.any():
                warn(
                    f"the column {abbreviate(np.array(columns)[telling])} never varies within a label: if "
                    "it is the label in numbers, it gives the answer away (leave it out; in a "
                    "table, with --features)"
                )
