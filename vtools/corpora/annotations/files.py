"""Which files may be a recording's annotation, by their names."""

from __future__ import annotations

import os
import re
from functools import lru_cache

from vtools.core.errors import BadRecording
from vtools.formats.files.names import existing, names_in, version
from vtools.formats.files.text import nfc
from vtools.formats.foreign.audio import EXTENSIONS

# In order of preference. SPPAS adds -palign to the recording's name.
_ENDINGS = (
    *(".textgrid", "-palign.textgrid", ".phn", ".lab", ".txt", ".ctm", ".eaf", "-palign.eaf"),
    *(".phones", ".json", ".csv", ".tsv", ".rec", ".segs", ".mlf", ".wrd", ".words"),
)
_ALWAYS_PHONES = (".textgrid", ".phn", ".eaf", ".phones", ".rec", ".segs")
_SHARED = (".ctm", ".mlf")  # one of these may cover many recordings
_NAME = re.compile(
    rf"(.+?)(?:\.(?:{'|'.join(EXTENSIONS)}))?({'|'.join(map(re.escape, _ENDINGS))})", re.I | re.S
)


def stem_of_audio(path: str) -> str:
    return nfc(re.sub(r"(\.wav)?\.\w+$", "", os.path.basename(path), flags=re.I))


def stem_and_rank(name: str) -> tuple[str, int] | None:
    """The name of the recording that a file would annotate, and its place in our preference."""
    match = _NAME.fullmatch(name) if name.lower().endswith(_ENDINGS) else None
    return (nfc(match[1]), _ENDINGS.index(match[2].casefold())) if match else None


def is_shared(path: str) -> bool:
    return path.lower().endswith(_SHARED)


def holds_phones(path: str) -> bool:
    """Other endings are as likely to be a transcript's, or something else's."""
    return path.lower().endswith(_ALWAYS_PHONES)


def is_of_words(path: str) -> bool:
    name = os.path.basename(path).lower()
    return name.endswith((".wrd", ".words")) or (is_shared(name) and "word" in name)


def candidates(audio: str, named: str = "") -> list[str]:
    """Those with the name of `named`, which lies in another folder; then those beside the audio."""
    found = []
    if named:
        if not (path := existing(named)):
            raise BadRecording(f"{named}, the annotation of {audio}: no such file")
        stem = (stem_and_rank(os.path.basename(path)) or ("", 0))[0]
        found = [path, *_in_folder(os.path.dirname(path), stem)]
    return list(dict.fromkeys(found + _in_folder(os.path.dirname(audio), stem_of_audio(audio))))


def _in_folder(folder: str, stem: str) -> list[str]:
    own, shared = _index(folder, version(folder))
    paths = (os.path.join(folder, name) for name in (*own.get(stem, ()), *shared))
    return [
        x for x in paths if os.path.isfile(x) or not os.path.exists(x)
    ]  # a broken link is a fault


@lru_cache(maxsize=256)
def _index(folder: str, _version: tuple[int, ...]) -> tuple[dict[str, list[str]], list[str]]:
    names = [name for name in names_in(folder) if not name.startswith("._")]
    own: dict[str, list[str]] = {}
    for (stem, _), name in sorted((key, name) for name in names if (key := stem_and_rank(name))):
        own.setdefault(stem, []).append(name)
    shared = [name for name in names if is_shared(name) and not name.startswith(".")]
    return own, sorted(shared, key=is_of_words)
