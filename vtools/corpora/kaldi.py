"""Parses the tables of a Kaldi data directory, whose lines are a key and a value."""

from __future__ import annotations

import math
import os
from collections.abc import Container

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn_aggregated
from vtools.core.records import Token
from vtools.formats.files.names import find_existing
from vtools.formats.files.text import nfc, numbered_lines, read_text

KaldiTable = dict[str, tuple[str, str]]  # key -> (the rest of its line, "file:line")


def read_kaldi_table(path: str, encoding: str | None) -> KaldiTable:
    return parse_kaldi_table(read_text(path, encoding), path)


def parse_kaldi_table(text: str, name: str) -> KaldiTable:
    table: KaldiTable = {}
    for number, line in numbered_lines(text, name):
        if fields := line.split(maxsplit=1):
            key = nfc(fields[0])
            if key in table:
                raise VtoolsError(f"{name}:{number}: {key} is also at {table[key][1]}")
            table[key] = ("".join(fields[1:]).strip(), f"{name}:{number}")
    return table


class UtteranceLabels:
    """The label and speaker of each utterance, from the files PREFIXtext and PREFIXutt2spk."""

    def __init__(self, prefix: str, encoding: str | None) -> None:
        paths = (prefix + name for name in ("text", "utt2spk"))
        self._tables = [
            (p, read_kaldi_table(p, encoding) if os.path.isfile(p) else None) for p in paths
        ]
        speakers = self._tables[1][1]
        if speakers and all(key == speaker for key, (speaker, _) in speakers.items()):
            self._tables[1] = ("", None)  # Kaldi's way to say that the speakers are unknown

    def token(self, key: str, place: str, times: tuple[float, float] | None = None) -> Token:
        """Make an utterance's token. `place` is the file and line that named it."""
        values = []
        for path, table in self._tables:
            if table is not None and key not in table:
                raise VtoolsError(f"{place}: {key} is missing from {path}")
            values.append("" if table is None else nfc(" ".join(table[key][0].split())))
        start, end = times or (0.0, math.inf)
        return Token(key, values[0], values[1], start, end, times is not None, place=place)

    def warn_of_missing(self, keys: Container[str]) -> None:
        """Warn of labelled utterances that are not among `keys`."""
        for key, (_, place) in (self._tables[0][1] or self._tables[1][1] or {}).items():
            if key not in keys:
                cause = "an utterance without audio or features is left out"
                warn_aggregated(cause, f"{place} ({key})")


def resolve_kaldi_path(written: str, folder: str) -> str:
    """Resolve a path from the working folder, as Kaldi does, or failing that from `folder`."""
    path = find_existing(written) or find_existing(os.path.join(folder, written))
    return os.path.abspath(path or written)
