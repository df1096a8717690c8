"""A folder of recordings, as it comes out of a zip, with a folder for each speaker."""

from __future__ import annotations

import os
from collections.abc import Iterator

from vtools.core.errors import VtoolsError, reason
from vtools.core.records import Token
from vtools.corpora.options import Reading
from vtools.corpora.sources import Source, recording_id
from vtools.formats.audio import EXTENSIONS, RAW_EXTENSIONS
from vtools.formats.text import composed


def audio_files(root: str, extensions: tuple[str, ...] = EXTENSIONS) -> Iterator[str]:
    """Every recording below `root`, in sorted order, and each of them once."""

    def fail(error: OSError) -> None:
        raise VtoolsError(f"{error.filename}: {reason(error)}")

    visited = set()
    for folder, subfolders, files in os.walk(root, onerror=fail, followlinks=True):
        real = os.path.realpath(folder)
        subfolders[:] = [] if real in visited else sorted(filter(_visible, subfolders))
        if real in visited:
            continue
        visited.add(real)
        lowered = {name.lower() for name in files}
        for name in sorted(filter(_visible, files)):
            stem, _, extension = name.lower().rpartition(".")
            converted_copy = stem.endswith(".wav") and stem in lowered  # SA1.WAV.wav
            if extension in extensions and not converted_copy:
                yield os.path.join(folder, name)


def folder_entries(root: str, reading: Reading) -> Iterator[Source]:
    """A recording's speaker is the name of its folder, unless that is `root` itself."""
    root, found = os.path.abspath(root), False
    for path in audio_files(root, EXTENSIONS + (RAW_EXTENSIONS if reading.raw else ())):
        relative, found = os.path.relpath(path, root), True
        speaker = composed(os.path.basename(os.path.dirname(relative)))
        yield Source(recording_id(relative), path, (Token("", speaker=speaker),))
    if not found:
        raise VtoolsError(f"{root}: the folder holds no audio files")


def _visible(name: str) -> bool:
    return not name.startswith(".") and name != "__MACOSX"
