"""Pairs recordings with annotations in another folder, such as a forced aligner's output."""

from __future__ import annotations

import os
from collections.abc import Iterable

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn_aggregated
from vtools.corpora.annotations import files
from vtools.corpora.annotations.multi_recording import PathKey, path_key, read_entries
from vtools.formats.files.names import display_path
from vtools.formats.files.text import nfc

ORPHAN = "an annotation is ignored, as no recording has its name and folder"


def index_annotations(paths: Iterable[str], root: str, encoding: str | None) -> dict[PathKey, str]:
    """Index the annotation files below `root` by recording, keeping the preferred format of each.

    A key is the path below `root` without its extension, such as ("ann", "story").
    """
    ranks = {path: rank for path in paths if (rank := files.stem_and_rank(os.path.basename(path)))}
    annotations: dict[PathKey, str] = {}
    for path in sorted(ranks, key=lambda path: (files.holds_words(path), ranks[path][1])):
        stem = ranks[path][0]
        folders = tuple(nfc(os.path.relpath(path, root)).split(os.sep)[:-1])
        if not files.is_multi_recording(path):
            annotations.setdefault((*folders, stem), os.path.abspath(path))
            continue
        for name, entries in read_entries(path, encoding).items():
            for entry in entries if name != "*" else ():
                key = entry.key if len(entry.key) > 1 else (*folders, name)
                annotations.setdefault(key, os.path.abspath(path))
    return annotations


def pair_with_recordings(
    recordings: Iterable[str], annotations: dict[PathKey, str]
) -> dict[str, str]:
    """Map each recording to the annotation whose key is the longest suffix of the recording's path.

    Failing that, a name that only one recording and one annotation have is enough, provided that
    their paths share a folder name.
    """
    keys_by_name: dict[str, list[PathKey]] = {}
    for key in annotations:
        keys_by_name.setdefault(key[-1], []).append(key)
    recordings_by_name: dict[str, list[str]] = {}
    for path in recordings:
        recordings_by_name.setdefault(files.audio_stem(path), []).append(path)
    recording_of: dict[PathKey, str] = {}
    for name, paths in recordings_by_name.items():
        for path in paths if name in keys_by_name else ():
            audio_key = path_key(path)
            suffixes = (audio_key[n:] for n in range(len(audio_key)))
            match = next((suffix for suffix in suffixes if suffix in annotations), None)
            if not match and len(paths) == len(keys_by_name[name]) == 1:
                only = keys_by_name[name][0]
                shares_folder = set(only[:-1]) & set(audio_key[:-1])
                is_related = shares_folder or files.is_multi_recording(annotations[only])
                match = only if is_related else None
            if match and path_key(recording_of.setdefault(match, path)) != audio_key:
                file = display_path(annotations[match])
                first, second = display_path(recording_of[match]), display_path(path)
                raise VtoolsError(
                    f"{file} could belong to {first} or to {second}: "
                    "lay the annotations out in the same folders as the recordings"
                )
    for key, path in annotations.items():
        if key not in recording_of and files.is_multi_recording(path):
            warn_aggregated(ORPHAN, f"{'/'.join(key)} in {display_path(path)}")
        elif key not in recording_of and files.holds_phones(path):
            warn_aggregated(ORPHAN, display_path(path))
    return {path: annotations[key] for key, path in recording_of.items()}
