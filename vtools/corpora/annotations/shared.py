"""One file that annotates many recordings: a CTM, or HTK's master label file."""

from __future__ import annotations

import os
import re
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple

from vtools.core import limits
from vtools.core.errors import VtoolsError
from vtools.corpora.annotations.files import stem_of_audio
from vtools.formats.files.names import shown, version
from vtools.formats.files.text import nfc, read_text
from vtools.formats.foreign import label_files
from vtools.formats.foreign.audio import EXTENSIONS
from vtools.formats.foreign.textgrid import Interval

Place = tuple[str, ...]  # folders, then a name without its extension
_EXTENSION = re.compile(rf"\.(lab|rec|phn|\*|{'|'.join(EXTENSIONS)})$", re.I)


class Entry(NamedTuple):
    place: Place
    lines: label_files.Lines  # of a master label file
    channels: dict[str, list[Interval]]  # of a CTM


def place_of(audio: str) -> Place:
    return (*nfc(os.path.abspath(audio)).split(os.sep)[1:-1], stem_of_audio(audio))


def entries_of(path: str, encoding: str | None) -> dict[str, list[Entry]]:
    """By their recordings' names. Those with wildcards are under '*'."""
    return _read(os.path.abspath(path), encoding, version(path))


@lru_cache(maxsize=8)
def _read(path: str, encoding: str | None, _version: tuple[int, ...]) -> dict[str, list[Entry]]:
    text, name = read_text(path, encoding, limits.ANNOTATION_BYTES), shown(path)
    if path.lower().endswith(".mlf"):
        entries = [
            Entry(_place(key), lines, {}) for key, lines in label_files.parse_mlf(text, name)
        ]
    else:
        recordings: dict[str, dict[str, list[Interval]]] = {}
        for key, channel, interval in label_files.parse_ctm(text, name):
            recordings.setdefault(key, {}).setdefault(channel, []).append(interval)
        entries = [Entry(_place(key), [], channels) for key, channels in recordings.items()]
    named: dict[str, list[Entry]] = {}
    for entry in entries:
        named.setdefault("*" if re.search("[*?]", entry.place[-1]) else entry.place[-1], []).append(
            entry
        )
    return named


def _place(key: str) -> Place:
    *folders, name = re.split(r"[/\\]", nfc(_EXTENSION.sub("", key)))
    return (*(folder for folder in folders if folder.strip("*.")), name)


def entry_for(audio: str, path: str, encoding: str | None) -> Entry | None:
    """Of entries with the recording's name, the one whose folders are most like its own."""
    entries, place = entries_of(path, encoding), place_of(audio)
    own = entries.get(place[-1])
    if not own:
        return next((x for x in entries.get("*", ()) if fnmatchcase(place[-1], x.place[-1])), None)
    likeness = [
        max(n for n in range(1, len(each.place) + 1) if each.place[-n:] == place[-n:])
        for each in own
    ]
    if likeness.count(max(likeness)) > 1:
        raise VtoolsError(
            f"{shown(path)} has several entries that could be those of {shown(audio)}"
        )
    return own[likeness.index(max(likeness))]
