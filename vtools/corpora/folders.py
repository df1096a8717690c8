"""A folder of recordings, as it comes out of a zip, with a folder for each speaker."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import partial

from vtools.core.errors import VtoolsError, reason, some
from vtools.core.messages import warn
from vtools.core.records import Token
from vtools.corpora.options import Reading
from vtools.corpora.unread import Unread, recording_id
from vtools.formats.files.text import composed
from vtools.formats.foreign.audio import EXTENSIONS, RAW_EXTENSIONS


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


def folder_entries(root: str, reading: Reading, quiet: bool = False) -> Iterator[Unread]:
    """A recording's speaker is the name of its folder, unless that is `root` itself."""
    root = os.path.abspath(root)
    files = partial(audio_files, root, EXTENSIONS + (RAW_EXTENSIONS if reading.raw else ()))
    folders = {tuple(os.path.relpath(path, root).split(os.sep)[:-1]) for path in files()}
    if not folders:
        raise VtoolsError(f"{root}: the folder holds no audio files")
    depth = _speakers_depth(folders)
    if max(map(len, folders)) > 1 and not quiet:
        speakers = sorted({folder[:depth][-1] for folder in folders if folder})
        warn(f"{root} has nested folders; its speakers are taken to be {some(speakers)}")
    for path in files():
        relative = os.path.relpath(path, root)
        speaker = composed("".join(relative.split(os.sep)[:-1][:depth][-1:]))
        yield Unread(recording_id(relative), path, (Token("", speaker=speaker),))


def _speakers_depth(folders: set[tuple[str, ...]]) -> int:
    """The deepest level whose names do not recur, as those of sessions or tasks would."""
    for depth in range(max(map(len, folders)), 1, -1):
        cut = {folder[:depth] for folder in folders if folder}
        if len({folder[-1] for folder in cut}) == len(cut):
            return depth
    return 1


def _visible(name: str) -> bool:
    return not name.startswith(".") and name != "__MACOSX"
