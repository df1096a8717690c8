"""Tables with many rows for each token, as formant trackers write them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vtools.core.errors import VtoolsError
from vtools.core.messages import note
from vtools.core.units import Array
from vtools.corpora.layouts import Layout, places
from vtools.formats.files.table import Heading, Row
from vtools.formats.files.text import quoted, to_number

_PERCENTAGES = (20, 35, 50, 65, 80)  # FAVE's


def one_row_each(
    rows: list[Row],
    values: Array,
    columns: Sequence[str],
    heading: Heading,
    layout: Layout,
    name: str,
) -> tuple[list[Row], Array, list[str]]:
    """Each token's first row, its vector, and the vectors' columns. NaN is a missing value."""
    keys, clocks = places(heading.names, layout.token), places(heading.names, layout.time)
    if not (keys and clocks):
        return rows, values, list(columns)
    keys += [heading.roles[role] for role in ("label", "speaker") if role in heading.roles]
    tracks: dict[tuple[str, ...], list[int]] = {}
    for index, (_, fields) in enumerate(rows):
        tracks.setdefault(tuple(fields[at] for at in keys), []).append(index)
    if not any(len({rows[i][1][clocks[0]] for i in own}) > 1 for own in tracks.values()):
        return rows, values, list(columns)

    times = np.array([_time(row, clocks[0], name) for row in rows])
    ordered = [np.array(own)[np.argsort(times[own], kind="stable")] for own in tracks.values()]
    firsts = [own[0] for own in ordered]
    if layout.as_they_are:
        steps = np.unique(times)
        points = [f"{step:g}" for step in steps]
    else:
        steps, points = np.array(_PERCENTAGES) / 100, [f"{each}%" for each in _PERCENTAGES]
    note(f"{name} holds tracks, so each token is taken at {', '.join(points)}")

    def sampled(own: Array, column: Array) -> Array:
        known = own[~np.isnan(column[own])]
        if not len(known) or (layout.as_they_are and len(known) < len(steps)):
            return np.full(len(steps), np.nan)
        at = steps if layout.as_they_are else times[own[0]] + steps * np.ptp(times[own])
        return np.asarray(np.interp(at, times[known], column[known]))

    blocks, names = [], []
    for title, column in zip(columns, values.T, strict=True):
        # A duration is repeated on every row of its track.
        if all(len(np.unique(column[own])) == 1 for own in ordered):
            blocks.append(column[firsts, None])
            names.append(title)
        else:
            blocks.append(np.array([sampled(own, column) for own in ordered]))
            names += [f"{title}@{point}" for point in points]
    return [rows[index] for index in firsts], np.hstack(blocks), names


def _time(row: Row, at: int, name: str) -> float:
    if (time := to_number(row[1][at])) is None:
        raise VtoolsError(f"{name}:{row[0]}: the time must be a number, not {quoted(row[1][at])}")
    return time
