"""Writing a corpus's lists: all.lst, train.lst, test.lst and folds.txt, split by speaker."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from vtools.core.records import Token
from vtools.core.settings import format_value
from vtools.core.units import Seconds
from vtools.corpora.annotations import ANNOTATION_FILE
from vtools.corpora.annotations.timing import POINT, without_slivers
from vtools.corpora.sources import recording_id
from vtools.formats.files.names import with_slashes
from vtools.formats.files.output import make_folder, write_bytes

FOLDS = 5


@dataclass(frozen=True)
class Entry:
    path: str
    label: str
    speaker: str
    times: tuple[Seconds, Seconds] | None = None
    extra: dict[str, str] = field(default_factory=dict)
    part: str = ""  # 'train' or 'test', where the corpus has a split of its own


def entries_of(path: str, tokens: list[Token], part: str = "") -> list[Entry]:
    return [
        Entry(path, token.label, token.speaker, (token.start, token.end), token.extra, part)
        for token in without_slivers(tokens)
    ]


def write_lists(entries: Sequence[Entry], folder: str) -> None:
    """Speakers are dealt into folds in sorted order. Fold 0 is the test set, unless one is given."""
    make_folder(folder)
    groups = [entry.speaker or recording_id(_from(folder, entry.path)) for entry in entries]
    folds = {group: index % FOLDS for index, group in enumerate(sorted(set(groups)))}
    parts = [
        e.part or ("train" if folds[g] else "test") for e, g in zip(entries, groups, strict=True)
    ]
    _write(folder, "folds.txt", ([group, str(fold)] for group, fold in folds.items()))
    for part in ("train", "test"):
        write_list(
            [e for e, its in zip(entries, parts, strict=True) if its == part], folder, f"{part}.lst"
        )
    write_list(entries, folder, "all.lst")


def write_list(entries: Sequence[Entry], folder: str, name: str) -> None:
    """It has a header only if there are extra columns to name."""
    extras = list(dict.fromkeys(column for entry in entries for column in entry.extra))
    timed = any(entry.times for entry in entries)

    def row(entry: Entry) -> list[str]:
        start, end = entry.times or (0, 0)
        end = end if end > start else start + POINT  # a list has no points
        times = [
            format_value(round(time, 7)) if entry.times else "" for time in (start, end)
        ] * timed
        cells = dict(entry.extra)
        if cells.get(ANNOTATION_FILE):
            cells[ANNOTATION_FILE] = _from(folder, cells[ANNOTATION_FILE])
        extra = [cells.get(column, "") for column in extras]
        return [_from(folder, entry.path), entry.label, entry.speaker, *times, *extra]

    header = [["path", "label", "speaker", *["start", "end"] * timed, *extras]] * bool(extras)
    _write(folder, name, [*header, *map(row, entries)])


def _from(folder: str, path: str) -> str:
    """Relative if the recording is inside the lists' folder, so that the two can move together."""
    return with_slashes(os.path.abspath(path).removeprefix(os.path.abspath(folder) + os.sep))


def _write(folder: str, name: str, rows: Iterable[Sequence[str]]) -> None:
    def field(text: str) -> str:
        plain = re.fullmatch(r"""[^\s"'#“][^\s"]*""", text)
        return text if plain else '"' + " ".join(text.splitlines()).replace('"', '""') + '"'

    lines = "".join(" ".join(map(field, row)) + "\n" for row in rows)
    write_bytes(os.path.join(folder, name), lines.encode(errors="surrogateescape"))
