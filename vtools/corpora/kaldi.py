"""Kaldi data directories: wav.scp, and segments, text and utt2spk where they exist."""

from __future__ import annotations

import math
import os
from collections.abc import Container

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn_aggregated
from vtools.core.records import Token
from vtools.formats.files.names import existing
from vtools.formats.files.text import nfc, numbered_lines, read_text

Keyed = dict[str, tuple[str, str]]  # for each key: the rest of its line, and where that line is


def read_keyed(path: str, encoding: str | None) -> Keyed:
    return parse_keyed(read_text(path, encoding), path)


def parse_keyed(text: str, name: str) -> Keyed:
    keyed: Keyed = {}
    for number, line in numbered_lines(text, name):
        if fields := line.split(maxsplit=1):
            key = nfc(fields[0])
            if key in keyed:
                raise VtoolsError(f"{name}:{number}: {key} is also at {keyed[key][1]}")
            keyed[key] = ("".join(fields[1:]).strip(), f"{name}:{number}")
    return keyed


class Utterances:
    """The labels and speakers that the files `prefix`text and `prefix`utt2spk give."""

    def __init__(self, prefix: str, encoding: str | None) -> None:
        paths = (prefix + name for name in ("text", "utt2spk"))
        self._tables = [(p, read_keyed(p, encoding) if os.path.isfile(p) else None) for p in paths]
        speakers = self._tables[1][1]
        if speakers and all(key == speaker for key, (speaker, _) in speakers.items()):
            self._tables[1] = ("", None)  # Kaldi's way to say that the speakers are unknown

    def token(self, key: str, place: str, times: tuple[float, float] | None = None) -> Token:
        found = []
        for path, keyed in self._tables:
            if keyed is not None and key not in keyed:
                raise VtoolsError(f"{place}: {key} is missing from {path}")
            found.append("" if keyed is None else nfc(" ".join(keyed[key][0].split())))
        start, end = times or (0.0, math.inf)
        return Token(key, found[0], found[1], start, end, times is not None, place=place)

    def tell_of_others(self, keys: Container[str]) -> None:
        for key, (_, place) in (self._tables[0][1] or self._tables[1][1] or {}).items():
            if key not in keys:
                warn_aggregated(
                    "an utterance without audio or features is left out", f"{place} ({key})"
                )


def located(written: str, folder: str) -> str:
    """Kaldi's paths are from the recipe's folder, so that one is tried first."""
    return os.path.abspath(existing(written) or existing(os.path.join(folder, written)) or written)
