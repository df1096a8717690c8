"""Converts an Excel workbook to tab-separated text, in which line n is row n of the sheet."""

from __future__ import annotations

import datetime
import io
import re
import warnings
from typing import Any

from vtools.core import limits
from vtools.core.errors import VtoolsError, abbreviate, reason
from vtools.core.messages import warn
from vtools.formats.files import zips

OLD_MAGIC = b"\xd0\xcf\x11\xe0"
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')


def is_workbook(content: bytes) -> bool:
    return content.startswith(zips.MAGIC) and b"xl/workbook.xml" in content


def workbook_text(content: bytes, name: str) -> str:
    """Return the text of the first visible sheet that holds a table."""
    import openpyxl

    with zips.open_zip(io.BytesIO(content), name, limits.WORKBOOK_BYTES) as archive:
        for member in archive.infolist():
            with archive.open(member) as part:
                if b"<!DOCTYPE" in part.read(4096).replace(b"\0", b""):
                    raise VtoolsError(f"{name}: {member.filename} declares XML entities")
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions
                book = openpyxl.load_workbook(
                    io.BytesIO(content), read_only=True, data_only=True, keep_links=False
                )
                sheets = [(sheet, _read_rows(sheet, name)) for sheet in book.worksheets]
            sheets = [(sheet, rows) for sheet, rows in sheets if any(map(any, rows))]
            if not sheets:
                raise VtoolsError(f"{name} is empty")
            sheets.sort(key=lambda pair: (pair[0].sheet_state != "visible", _is_prose(pair[1])))
            sheet, rows = sheets[0]
            _fill_merged(rows, archive.read(sheet._worksheet_path))
        except VtoolsError:
            raise
        except Exception as error:  # openpyxl raises exceptions of many types
            raise VtoolsError(f"{name} is a damaged workbook: {reason(error)}") from error
    if others := [f"'{other.title}'" for other, _ in sheets if other is not sheet]:
        warn(f"{name}: only the sheet '{sheet.title}' is read, not {abbreviate(others)}")
    return "".join("\t".join(row) + "\n" for row in rows)


def _read_rows(sheet: Any, name: str) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs write them wrongly
    rows: list[list[str]] = []
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row)
        if len(rows) == limits.WORKBOOK_ROWS or cells > limits.WORKBOOK_CELLS:
            raise VtoolsError(
                f"{name}:{len(rows) + 1}: the sheet is over the limit of "
                f"{limits.WORKBOOK_ROWS:,} rows or {limits.WORKBOOK_CELLS:,} cells"
            )
        rows.append([_cell_text(cell) for cell in row])
    return rows


def _is_prose(rows: list[list[str]]) -> bool:
    """Whether a sheet holds notes and not a table: fewer than two rows have several cells."""
    return sum(sum(map(bool, row)) > 1 for row in rows) < 2


def _cell_text(cell: Any) -> str:
    """Return a cell's value as text. A time becomes seconds."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, int | float) and not isinstance(value, bool):
        text = repr(value).removesuffix(".0")
        zeros = cell.number_format  # speaker 7, shown as 007
        return text.zfill(len(zeros)) if text.isdecimal() and not zeros.strip("0") else text
    text = " ".join(re.split(r"[\t\r\n]+", str(value)))
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def _fill_merged(rows: list[list[str]], sheet: bytes) -> None:
    """Copy a cell that is merged down a column, as a speaker's name often is, into all its rows."""
    from openpyxl.utils import column_index_from_string

    last_row: dict[int, int] = {}
    ranges = sorted((int(top), int(end), column) for column, top, end in _MERGED.findall(sheet))
    for top, end, letters in ranges:
        column = column_index_from_string(letters.decode()) - 1
        if last_row.get(column, 0) < top <= len(rows) and column < len(rows[top - 1]):
            last_row[column] = end
            for row in (row for row in rows[top:end] if len(row) > column and any(row)):
                row[column] = rows[top - 1][column]
