"""LibriSpeech: files named as in 19-198-0001.flac, an aligner's TextGrids, and SPEAKERS.TXT."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn, warn_aggregated
from vtools.core.records import Token
from vtools.corpora.annotations import annotated_tokens
from vtools.corpora.folders import annotations_in, named_like, with_annotation
from vtools.corpora.known import PrepOptions
from vtools.corpora.options import ReadOptions
from vtools.corpora.phones import is_vowel, without_stress
from vtools.corpora.prepared import Entry, entries_of
from vtools.corpora.sources import AudioSource
from vtools.formats.files.names import shown, with_slashes
from vtools.formats.files.text import numbered_lines, read_text

_NAME = re.compile(r"/(\d+)-\d+-\d+\.\w+$")
_SUBSET = re.compile(r"/(train|dev|test)-(?:clean|other)")


def entries(root: str, options: PrepOptions, reading: ReadOptions) -> Iterator[Entry]:
    """The stressed vowels. Beside a train set, the dev and test sets are for testing."""
    speakers = {path: match[1] for path, match in named_like(_NAME, root)}
    found = annotations_in([options.annotations], speakers, reading) if options.annotations else {}
    parts = {path: "".join(_SUBSET.findall(with_slashes(path))[-1:]) for path in speakers}
    has_own_split = {"train"} < set(parts.values()) and "" not in parts.values()
    sexes, aligned = _sexes(root, reading) if speakers else {}, 0
    for path, speaker in speakers.items():
        if sexes and speaker not in sexes:
            warn_aggregated("a speaker is not in SPEAKERS.TXT", speaker)
        whole = Token("", speaker=speaker, extra={"sex": sexes.get(speaker, "")} if sexes else {})
        (whole,) = with_annotation(AudioSource("", path, (whole,)), found).tokens
        if (tokens := annotated_tokens(path, whole, reading)) is None:
            warn_aggregated("a recording without an alignment is left out", shown(path))
            continue
        aligned += 1
        stressed = [
            replace(token, label=without_stress(token.label))
            for token in tokens
            if re.search(r"[12](_[BIES])?$|^[ˈˌ]", token.label) and is_vowel(token.label)
        ]
        if tokens and not stressed:
            warn_aggregated("a recording has no vowel marked for stress, as AE1 is", shown(path))
        part = ("train" if parts[path] == "train" else "test") if has_own_split else ""
        yield from entries_of(path, stressed, part)
    if speakers and not aligned:
        raise VtoolsError(f"{root}: no TextGrids lie beside the audio: name their folder after it")


def _sexes(root: str, reading: ReadOptions) -> dict[str, str]:
    """The file lies above the subsets, so perhaps above `root`."""
    top = Path(root).absolute()
    folders = (top, top / "LibriSpeech", *top.parents[:2])
    path = next((x for folder in folders if os.path.isfile(x := f"{folder}/SPEAKERS.TXT")), None)
    if path is None:
        warn(f"{root} has no SPEAKERS.TXT, so the lists have no column sex")
        return {}
    sexes = {}
    for number, line in numbered_lines(read_text(path, reading.encoding), path):
        if line.strip() and not line.startswith(";"):
            if not (match := re.match(r"\s*(\d+)\s*\|\s*([FM])\b", line, re.I)):
                raise VtoolsError(f"{shown(path)}:{number}: expected 'ID | SEX | ...'")
            sexes[match[1]] = match[2].lower()
    return sexes
