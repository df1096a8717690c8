"""Lists the files that may be a recording's annotation, judging by their names alone."""

from __future__ import annotations

import os
import re
from functools import lru_cache

from vtools.core.errors import BadRecording
from vtools.formats.files.names import cache_key, find_existing, list_names
from vtools.formats.files.text import nfc
from vtools.formats.foreign.audio import EXTENSIONS

# In order of preference. SPPAS adds -palign to the recording's name.
_ENDINGS = (
    *(".textgrid", "-palign.textgrid", ".phn", ".lab", ".txt", ".ctm", ".eaf", "-palign.eaf"),
    *(".phones", ".json", ".csv", ".tsv", ".rec", ".segs", ".mlf", ".par", ".wrd", ".words"),
)
_ALWAYS_PHONES = (".textgrid", ".phn", ".eaf", ".phones", ".rec", ".segs")
_MULTI_RECORDING = (".ctm", ".mlf")  # one of these may cover many recordings
_NAME = re.compile(
    rf"(.+?)(?:\.(?:{'|'.join(EXTENSIONS)}))?({'|'.join(map(re.escape, _ENDINGS))})", re.I | re.S
)


def audio_stem(path: str) -> str:
    """Return a recording's file name without its folder or extension."""
    return nfc(re.sub(r"(\.wav)?\.\w+$", "", os.path.basename(path), flags=re.I))


def stem_and_rank(name: str) -> tuple[str, int] | None:
    """Return the stem of the recording that a file would annotate, and its rank (0 is best)."""
    match = _NAME.fullmatch(name) if name.lower().endswith(_ENDINGS) else None
    return (nfc(match[1]), _ENDINGS.index(match[2].casefold())) if match else None


def is_multi_recording(path: str) -> bool:
    """Whether this is a CTM or master label file, either of which may cover many recordings."""
    return path.lower().endswith(_MULTI_RECORDING)


def holds_phones(path: str) -> bool:
    """Whether the extension always means phones. Others may also be transcripts or unrelated files."""
    return path.lower().endswith(_ALWAYS_PHONES)


def holds_words(path: str) -> bool:
    name = os.path.basename(path).lower()
    return name.endswith((".wrd", ".words")) or (is_multi_recording(name) and "word" in name)


def candidates(audio: str, annotation_file: str = "") -> list[str]:
    """Return the files to try, best first.

    These are `annotation_file`, others with its stem in its folder, and then those beside the
    audio.
    """
    paths = []
    if annotation_file:
        if not (path := find_existing(annotation_file)):
            raise BadRecording(f"{annotation_file}, the annotation of {audio}: no such file")
        stem = (stem_and_rank(os.path.basename(path)) or ("", 0))[0]
        paths = [path, *_in_folder(os.path.dirname(path), stem)]
    return list(dict.fromkeys(paths + _in_folder(os.path.dirname(audio), audio_stem(audio))))


def _in_folder(folder: str, stem: str) -> list[str]:
    by_stem, multi_recording = _index_folder(folder, cache_key(folder))
    paths = (os.path.join(folder, name) for name in (*by_stem.get(stem, ()), *multi_recording))
    # A broken link is kept, so that reading it reports the fault.
    return [path for path in paths if os.path.isfile(path) or not os.path.exists(path)]


@lru_cache(maxsize=256)
def _index_folder(folder: str, _version: tuple[int, ...]) -> tuple[dict[str, list[str]], list[str]]:
    """List a folder's annotations by stem, and its multi-recording files. `_version` keys the cache."""
    names = [name for name in list_names(folder) if not name.startswith("._")]
    by_stem: dict[str, list[str]] = {}
    for (stem, _), name in sorted((key, name) for name in names if (key := stem_and_rank(name))):
        by_stem.setdefault(stem, []).append(name)
    multi_recording = [name for name in names if is_multi_recording(name) and name[0] != "."]
    return by_stem, sorted(multi_recording, key=holds_words)
