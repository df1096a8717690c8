"""Turns formant tracks, which have many rows for each token, into one vector for each token."""

from __future__ import annotations

import numpy as np

from vtools.core.errors import VtoolsError
from vtools.core.messages import note
from vtools.core.units import Array
from vtools.corpora.layouts import Layout, column_indices
from vtools.formats.files.table import Row, TableHeader
from vtools.formats.files.text import quoted, to_number

_PERCENTAGES = (20, 35, 50, 65, 80)  # of the token's duration, as in FAVE-extract


def tracks_to_vectors(
    rows: list[Row],
    values: Array,
    columns: list[str],
    header: TableHeader,
    layout: Layout,
    name: str,
) -> tuple[list[Row], Array, list[str]]:
    """Return each token's first row, the vectors (tokens, features), and the features' names.

    `values` is (rows, columns), with NaN for a missing value. A column that varies within a track
    is interpolated at five points. A table without tracks is returned unchanged.
    """
    key_columns = column_indices(header.names, layout.token)
    time_columns = column_indices(header.names, layout.time)
    if not (key_columns and time_columns):
        return rows, values, columns
    key_columns += [header.roles[role] for role in ("label", "speaker") if role in header.roles]
    tracks: dict[tuple[str, ...], list[int]] = {}
    for index, (_, fields) in enumerate(rows):
        tracks.setdefault(tuple(fields[column] for column in key_columns), []).append(index)
    if not any(len({rows[i][1][time_columns[0]] for i in track}) > 1 for track in tracks.values()):
        return rows, values, columns

    times = np.array([_parse_time(row, time_columns[0], name) for row in rows])
    ordered = [np.array(sorted(track, key=times.__getitem__)) for track in tracks.values()]
    first_rows = [track[0] for track in ordered]
    if layout.keep_rows:
        steps = np.unique(times)
        points = [f"{step:g}" for step in steps]
    else:
        steps, points = np.array(_PERCENTAGES) / 100, [f"{percent}%" for percent in _PERCENTAGES]
    note(f"{name} holds tracks, so each token is taken at {', '.join(points)}")

    def interpolate(track: Array, column: Array) -> Array:
        valid = track[~np.isnan(column[track])]
        if not len(valid) or (layout.keep_rows and len(valid) < len(steps)):
            return np.full(len(steps), np.nan)
        points = steps if layout.keep_rows else times[track[0]] + steps * np.ptp(times[track])
        return np.asarray(np.interp(points, times[valid], column[valid]))

    blocks, names = [], []
    for title, column in zip(columns, values.T, strict=True):
        # A duration is repeated on every row of its track.
        if all(len(np.unique(column[track])) == 1 for track in ordered):
            blocks.append(column[first_rows, None])
            names.append(title)
        else:
            blocks.append(np.array([interpolate(track, column) for track in ordered]))
            names += [f"{title}@{point}" for point in points]
    return [rows[index] for index in first_rows], np.hstack(blocks), names


def _parse_time(row: Row, column: int, name: str) -> float:
    if (time := to_number(row[1][column])) is None:
        raise VtoolsError(
            f"{name}:{row[0]}: the time must be a number, not {quoted(row[1][column])}"
        )
    return time
