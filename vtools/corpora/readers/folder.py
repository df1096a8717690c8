"""Reads every recording below a folder. Subfolders name the speakers."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

from vtools.core.errors import VtoolsError, abbreviate
from vtools.core.messages import mark_option_used, warn, warn_aggregated
from vtools.core.records import Token
from vtools.corpora.annotations import elsewhere, files
from vtools.corpora.annotations.shared import entries_of
from vtools.corpora.folders import (
    best_recordings,
    extension_of,
    holds_only_annotations,
    walk,
    with_annotation,
)
from vtools.corpora.options import ReadOptions
from vtools.corpora.readers.base import AudioList, Probe
from vtools.corpora.sources import AudioSource, recording_id
from vtools.formats.files.names import shown
from vtools.formats.files.text import nfc
from vtools.formats.foreign.audio import EXTENSIONS, RAW_EXTENSIONS

# Files that nobody would take for a recording or an annotation.
_DOCUMENTS = (
    *("txt", "lst", "csv", "tsv", "json", "xlsx", "md", "pdf", "doc", "docx", "html", "log", "h5"),
    *("png", "svg", "jpg", "db", "ini", "pfsx", "dat", "yaml", "sh", "py", "r", "praat", ""),
)


def detect(probe: Probe) -> str | None:
    return "it is a folder without Kaldi's index files" if os.path.isdir(probe.name) else None


def read(probe: Probe) -> AudioList:
    return AudioList(lambda: folder_entries(probe.name, probe.options, probe.annotation_inputs))


def folder_entries(
    root: str, reading: ReadOptions, others: Sequence[str] = (), quiet: bool = False
) -> Iterator[AudioSource]:
    """A recording's speaker is the name of its folder, unless that is `root` itself.

    `others` are inputs of annotations, which may lie inside `root`.
    """
    root = os.path.abspath(root)
    apart = tuple(os.path.join(os.path.abspath(other), "") for other in others)
    paths = [path for path in walk(root) if not os.path.join(path, "").startswith(apart)]
    recordings = best_recordings(paths, EXTENSIONS + (RAW_EXTENSIONS if reading.raw else ()))
    if not recordings:
        hint = ", only annotations: name the recordings' folder too" * holds_only_annotations(root)
        raise VtoolsError(f"{root}: the folder holds no audio files{hint}")
    _tell_of_the_rest(paths, recordings, reading)
    covered = _covered_from_above(paths, recordings, root, reading)
    folders = {tuple(os.path.relpath(path, root).split(os.sep)[:-1]) for path in recordings}
    depth = _speakers_depth(folders)
    if max(map(len, folders)) > 1 and not quiet:
        speakers = sorted({folder[:depth][-1] for folder in folders if folder})
        warn(f"{root} has nested folders; its speakers are taken to be {abbreviate(speakers)}")
    for path in recordings:
        relative = os.path.relpath(path, root)
        speaker = nfc("".join(relative.split(os.sep)[:-1][:depth][-1:]))
        source = AudioSource(recording_id(relative), path, (Token("", speaker=speaker),))
        yield with_annotation(source, covered)


def _tell_of_the_rest(paths: list[str], recordings: list[str], reading: ReadOptions) -> None:
    stems = {(os.path.dirname(path), files.stem_of_audio(path)) for path in recordings}
    for path in paths:
        extension, key = extension_of(path), files.stem_and_rank(os.path.basename(path))
        if extension in EXTENSIONS or files.is_shared(path):
            continue
        if extension in RAW_EXTENSIONS:
            if reading.raw:
                mark_option_used("raw")
            else:
                warn_aggregated("headerless audio is passed over without --raw", shown(path))
        elif key and (os.path.dirname(path), key[0]) in stems:
            continue
        elif key and extension not in _DOCUMENTS:
            warn_aggregated(
                f"{elsewhere.ORPHAN} (a folder of annotations can be a further input)", shown(path)
            )
        elif extension in _DOCUMENTS:
            warn_aggregated(
                "lists and documents in the folder are passed over", shown(path), harmless=True
            )
        else:
            warn_aggregated(
                "a file is passed over, as its name is no recording's or annotation's", shown(path)
            )


def _covered_from_above(
    paths: list[str], recordings: list[str], root: str, reading: ReadOptions
) -> dict[str, str]:
    """Recordings whose only annotation is in a CTM or master label file of another folder."""
    stems = {os.path.join(os.path.dirname(x), files.stem_of_audio(x)) for x in recordings}
    readable = []
    for path in filter(files.is_shared, paths):
        if os.path.join(os.path.dirname(path), files.stem_of_audio(path)) not in stems:
            try:
                readable += [path] * bool(entries_of(path, reading.encoding))
            except VtoolsError as error:
                warn_aggregated("an annotation cannot be read", str(error))
    if not readable:
        return {}
    found = elsewhere.paired(recordings, elsewhere.places_of(readable, root, reading.encoding))
    return {
        audio: path
        for audio, path in found.items()
        if os.path.dirname(audio) != os.path.dirname(path)
        and not any(map(files.holds_phones, files.candidates(audio)))
    }


def _speakers_depth(folders: set[tuple[str, ...]]) -> int:
    """The deepest level whose names do not recur, as those of sessions or tasks would."""
    for depth in range(max(map(len, folders)), 1, -1):
        cut = {folder[:depth] for folder in folders if folder}
        if len({folder[-1] for folder in cut}) == len(cut):
            return depth
    return 1
