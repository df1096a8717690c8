"""Reads files that annotate many recordings: NIST's CTM, and HTK's master label file (MLF)."""

from __future__ import annotations

import os
import re
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple

from vtools.core import limits
from vtools.core.errors import VtoolsError
from vtools.corpora.annotations.files import audio_stem
from vtools.formats.files.names import cache_key, display_path
from vtools.formats.files.text import nfc, read_text
from vtools.formats.foreign import label_files
from vtools.formats.foreign.audio import EXTENSIONS
from vtools.formats.foreign.textgrid import Interval

PathKey = tuple[str, ...]  # folders, then a name without its extension
_EXTENSION = re.compile(rf"\.(lab|rec|phn|\*|{'|'.join(EXTENSIONS)})$", re.I)


class Entry(NamedTuple):
    """One recording's part of the file."""

    key: PathKey
    lines: label_files.Lines  # its label lines, if the file is an MLF
    channels: dict[str, list[Interval]]  # each channel's intervals, if it is a CTM


def path_key(audio: str) -> PathKey:
    return (*nfc(os.path.abspath(audio)).split(os.sep)[1:-1], audio_stem(audio))


def read_entries(path: str, encoding: str | None) -> dict[str, list[Entry]]:
    """Return a file's entries by recording name. Names with wildcards are all under '*'."""
    return _read_cached(os.path.abspath(path), encoding, cache_key(path))


@lru_cache(maxsize=8)
def _read_cached(
    path: str, encoding: str | None, _version: tuple[int, ...]
) -> dict[str, list[Entry]]:
    text, name = read_text(path, encoding, limits.ANNOTATION_BYTES), display_path(path)
    if path.lower().endswith(".mlf"):
        blocks = label_files.parse_mlf(text, name)
        entries = [Entry(_parse_key(key), lines, {}) for key, lines in blocks]
    else:
        recordings: dict[str, dict[str, list[Interval]]] = {}
        for key, channel, interval in label_files.parse_ctm(text, name):
            recordings.setdefault(key, {}).setdefault(channel, []).append(interval)
        entries = [Entry(_parse_key(key), [], channels) for key, channels in recordings.items()]
    by_name: dict[str, list[Entry]] = {}
    for entry in entries:
        stem = entry.key[-1]
        by_name.setdefault("*" if re.search("[*?]", stem) else stem, []).append(entry)
    return by_name


def _parse_key(key: str) -> PathKey:
    *folders, name = re.split(r"[/\\]", nfc(_EXTENSION.sub("", key)))
    return (*(folder for folder in folders if folder.strip("*.")), name)


def find_entry(audio: str, path: str, encoding: str | None) -> Entry | None:
    """Return the entry with the recording's name whose folders match the most of its path."""
    entries, key = read_entries(path, encoding), path_key(audio)
    namesakes = entries.get(key[-1])
    if not namesakes:
        wildcards = entries.get("*", ())
        return next((entry for entry in wildcards if fnmatchcase(key[-1], entry.key[-1])), None)
    matched_parts = [
        max(n for n in range(1, len(entry.key) + 1) if entry.key[-n:] == key[-n:])
        for entry in namesakes
    ]
    if matched_parts.count(max(matched_parts)) > 1:
        raise VtoolsError(
            f"{display_path(path)} has several entries that could be those of {display_path(audio)}"
        )
    return namesakes[matched_parts.index(max(matched_parts))]
