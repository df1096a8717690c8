"""Writing a corpus's lists: all.lst, train.lst, test.lst and folds.txt, split by speaker."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from vtools.core.settings import spell
from vtools.core.units import Seconds
from vtools.formats.output import make_folder, write_bytes

FOLDS = 5


@dataclass(frozen=True)
class Entry:
    path: str
    label: str
    speaker: str
    times: tuple[Seconds, Seconds] | None = None
    extra: dict[str, str] = field(default_factory=dict)
    part: str = ""  # 'train' or 'test', where the corpus has a split of its own


def write_lists(entries: Sequence[Entry], folder: str) -> None:
    """Speakers are dealt into folds in sorted order. Fold 0 is the test set, unless one is given."""
    make_folder(folder)
    speakers = sorted({entry.speaker for entry in entries})
    folds = {speaker: index % FOLDS for index, speaker in enumerate(speakers)}
    parts = [entry.part or ("train" if folds[entry.speaker] else "test") for entry in entries]
    extras = list(dict.fromkeys(name for entry in entries for name in entry.extra))
    timed = any(entry.times for entry in entries)
    header = [["path", "label", "speaker", *["start", "end"] * timed, *extras]] * bool(extras)

    def row(entry: Entry) -> list[str]:
        times = (
            [spell(round(time, 7)) for time in entry.times]
            if entry.times
            else ["", ""] * bool(extras)
        )
        extra = [entry.extra.get(name, "") for name in extras]
        return [_from(folder, entry.path), entry.label, entry.speaker, *times * timed, *extra]

    rows = [row(entry) for entry in entries]
    _write(folder, "folds.txt", ([speaker, str(fold)] for speaker, fold in folds.items()))
    for part in ("train", "test"):
        own = (row for row, its in zip(rows, parts, strict=True) if its == part)
        _write(folder, f"{part}.lst", [*header, *own])
    _write(folder, "all.lst", [*header, *rows])


def _from(folder: str, path: str) -> str:
    """Relative if the recording is inside the lists' folder, so that the two can move together."""
    return os.path.abspath(path).removeprefix(os.path.abspath(folder) + os.sep)


def _write(folder: str, name: str, rows: Iterable[Sequence[str]]) -> None:
    def field(text: str) -> str:
        plain = re.fullmatch(r"""[^\s"'#“][^\s"]*""", text)
        return text if plain else '"' + " ".join(text.splitlines()).replace('"', '""') + '"'

    lines = "".join(" ".join(map(field, row)) + "\n" for row in rows)
    write_bytes(os.path.join(folder, name), lines.encode(errors="surrogateescape"))
