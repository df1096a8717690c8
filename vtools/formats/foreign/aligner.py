"""The JSON and CSV that the Montreal Forced Aligner writes instead of TextGrids."""

from __future__ import annotations

import json
from typing import Any

from vtools.core.errors import VtoolsError
from vtools.formats.files import table
from vtools.formats.files.text import quoted, to_number
from vtools.formats.foreign.textgrid import Grid, Interval, Tier


def parse_json(text: str, name: str) -> Grid | None:
    """Either of praatio's two forms. None if it is some other JSON, such as a recording's metadata."""
    if '"tiers"' not in text or '"entries"' not in text:
        return None
    try:
        grid = json.loads(text)
        tiers = grid["tiers"]
        named = tiers.items() if isinstance(tiers, dict) else [(x["name"], x) for x in tiers]
        start, end = grid.get("start", grid.get("xmin", 0)), grid.get("end", grid.get("xmax"))
        return Grid(
            [Tier(str(title), _entries(tier["entries"], title, name)) for title, tier in named],
            _time(start, name),
            None if end is None else _time(end, name),
        )
    except VtoolsError:
        raise
    except json.JSONDecodeError as error:
        raise VtoolsError(f"{name}:{error.lineno}: damaged or cut short: {error.msg}") from None
    except (KeyError, TypeError, ValueError, RecursionError):
        raise VtoolsError(f"{name}: expected 'tiers', each with its 'entries'") from None


def _entries(entries: list[Any], tier: str, name: str) -> list[Interval]:
    intervals = []
    for number, entry in enumerate(entries, 1):
        place = f"{name}: entry {number} of '{tier}'"
        if not isinstance(entry, list) or len(entry) not in (2, 3):
            raise VtoolsError(f"{place}: expected [start, end, label]")
        intervals.append(Interval(_time(entry[0], place), _time(entry[-2], place), str(entry[-1])))
    return intervals


def parse_interval_table(text: str, name: str, synonyms: table.Synonyms) -> Grid | None:
    """A row for each interval, with its tier. None if no header says so."""
    needed = {"tier", "start", "end", "label"}
    heading = table.find_heading(text, name, synonyms, lambda found: needed <= found.roles.keys())
    if heading is None:
        return None
    tiers: dict[str, list[Interval]] = {}
    per_second = 1000 if heading.unit("start") == "ms" else 1
    for number, fields in table.rows_under(text, name, heading):
        cells = {role: fields[index] for role, index in heading.roles.items()}
        start, end = (_time(cells[x], f"{name}:{number}") / per_second for x in ("start", "end"))
        title = " - ".join(filter(None, (cells.get("speaker"), cells["tier"])))  # as in TextGrids
        tiers.setdefault(title, []).append(Interval(start, end, cells["label"], number))
    return Grid([Tier(*tier) for tier in tiers.items()])


def _time(written: object, place: str) -> float:
    if (time := to_number(str(written))) is None:
        raise VtoolsError(f"{place}: expected a time, not {quoted(str(written))}")
    return time
