"""The result of vt-formants, as a table, as text, or as an archive of vectors."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vtools.core.archive import TOKEN_COLUMNS, Archive, make_column, stack
from vtools.core.errors import VtoolsError, abbreviate, count
from vtools.core.messages import warn
from vtools.core.units import Array, Table
from vtools.formats.reports.tables_out import delimited


@dataclass(frozen=True)
class FormantTable:
    tokens: Archive  # only its tables are used; its data are the raw candidates
    features: Table  # rounded as they are printed, so that the table and the archive agree
    diagnostics: Table  # bandwidths, ceiling and doubt, which classifiers do not use
    extras: Table  # the scale, the input's own columns, Hz, cosine coefficients and flags

    def columns(self) -> Table:
        """The table that is printed, with a row for every token and NaN for an empty cell."""
        tokens = self.tokens.tokens
        return {
            "id": tokens["id"],
            "recording": self.tokens.per_token("id"),
            "label": tokens["label"],
            "speaker": tokens["speaker"],
            "start": tokens["start"].round(6),
            "end": tokens["end"].round(6),
            **self.features,
            **self.diagnostics,
            "condition": self.tokens.per_token("condition"),
            **self.extras,
        }

    def vectors(self) -> Archive:
        """An archive cannot hold NaN, so empty columns and incomplete tokens are left out."""
        features = {name: x for name, x in self.features.items() if not np.isnan(x).all()}
        if dropped := [name for name in self.features if name not in features]:
            warn(f"the archive lacks {abbreviate(dropped)}, which no token has")
        data, source = np.column_stack(list(features.values())), self.tokens
        tokens = {name: source.tokens[name] for name in TOKEN_COLUMNS}
        text_columns = self.diagnostics | self.extras
        tokens |= {name: make_column(_cells(x), "") for name, x in text_columns.items()}
        gaps = np.isnan(data).any(axis=1)
        if gaps.all():
            raise VtoolsError("no token has every measurement, so there is no archive to write")
        left_out = {
            "id": tokens["id"][gaps],
            "reason": np.full(gaps.sum(), "a measurement is missing", object),
            "input_order": tokens["input_order"][gaps],
        }
        if gaps.any():
            warn(
                f"the archive lacks {count(int(gaps.sum()), 'token')} with an empty cell, such as "
                f"{left_out['id'][0]}; they count as skipped"
            )
        return replace(
            source,
            header=replace(source.header, columns=tuple(features)),
            data=data.astype(np.float32),
            tokens=tokens,
            skipped=stack([source.skipped, left_out]),
        ).select(np.flatnonzero(~gaps))


def as_csv(table: Table) -> str:
    return delimited([list(table), *zip(*map(_cells, table.values()), strict=True)])


def as_records(table: Table) -> list[dict[str, Any]]:
    """The rows, for JSON, with None for NaN."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [{k: x if x == x else None for k, x in zip(table, row, strict=True)} for row in rows]


def _cells(column: Array) -> list[str]:
    """A column as text, with NaN empty and no trailing zeros. Adding 0 turns -0 into 0."""
    if column.dtype.kind != "f":
        return list(map(str, column))
    return ["" if math.isnan(x) else f"{x + 0:f}".rstrip("0").rstrip(".") for x in column.tolist()]
