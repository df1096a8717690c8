"""Parses the JSON and CSV files that the Montreal Forced Aligner can write instead of TextGrids."""

from __future__ import annotations

import json
from typing import Any

from vtools.core.errors import VtoolsError
from vtools.formats.files import table
from vtools.formats.files.text import parse_time
from vtools.formats.foreign.textgrid import Grid, Interval, Tier


def parse_json(text: str, name: str) -> Grid | None:
    """Parse either of praatio's two JSON forms. Returns None for other JSON, such as metadata."""
    if '"tiers"' not in text or '"entries"' not in text:
        return None
    try:
        grid = json.loads(text)
        tiers = grid["tiers"]
        named_tiers = tiers.items() if isinstance(tiers, dict) else [(t["name"], t) for t in tiers]
        start, end = grid.get("start", grid.get("xmin", 0)), grid.get("end", grid.get("xmax"))
        tiers = [Tier(str(key), _parse_entries(t["entries"], key, name)) for key, t in named_tiers]
        end = None if end is None else parse_time(str(end), name)
        return Grid(tiers, parse_time(str(start), name), end)
    except VtoolsError:
        raise
    except json.JSONDecodeError as error:
        raise VtoolsError(f"{name}:{error.lineno}: damaged or cut short: {error.msg}") from None
    except (KeyError, TypeError, ValueError, RecursionError):
        raise VtoolsError(f"{name}: expected 'tiers', each with its 'entries'") from None


def _parse_entries(entries: list[Any], tier: str, name: str) -> list[Interval]:
    intervals = []
    for number, entry in enumerate(entries, 1):
        place = f"{name}: entry {number} of '{tier}'"
        if not isinstance(entry, list) or len(entry) not in (2, 3):
            raise VtoolsError(f"{place}: expected [start, end, label]")
        # A point is [time, label], and so gets the same start and end.
        start, end = parse_time(str(entry[0]), place), parse_time(str(entry[-2]), place)
        intervals.append(Interval(start, end, str(entry[-1])))
    return intervals


def parse_interval_table(text: str, name: str, synonyms: table.Synonyms) -> Grid | None:
    """Parse a table with columns for tier, start, end and label, or return None."""
    needed = {"tier", "start", "end", "label"}
    header = table.find_header(text, name, synonyms, lambda h: needed <= h.roles.keys())
    if header is None:
        return None
    tiers: dict[str, list[Interval]] = {}
    per_second = 1000 if header.unit("start") == "ms" else 1
    for number, fields in table.rows_under(text, name, header):
        cells = {role: fields[index] for role, index in header.roles.items()}
        place = f"{name}:{number}"
        start, end = (parse_time(cells[role], place) / per_second for role in ("start", "end"))
        title = " - ".join(filter(None, (cells.get("speaker"), cells["tier"])))  # as in TextGrids
        tiers.setdefault(title, []).append(Interval(start, end, cells["label"], number))
    return Grid([Tier(*tier) for tier in tiers.items()])
