"""A folder of recordings, as it comes out of a zip, with a folder for each speaker."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from vtools.core.errors import VtoolsError, abbreviate, reason
from vtools.core.messages import capture_messages, mark_option_used, warn, warn_aggregated
from vtools.core.records import Token
from vtools.corpora.annotations import ANNOTATION_FILE, elsewhere, files
from vtools.corpora.annotations.shared import Place, entries_of
from vtools.corpora.options import ReadOptions
from vtools.corpora.sources import AudioSource, recording_id
from vtools.formats.files.names import shown, with_slashes
from vtools.formats.files.text import nfc
from vtools.formats.foreign import video
from vtools.formats.foreign.audio import EXTENSIONS, RAW_EXTENSIONS

# Files that nobody would take for a recording or an annotation.
_DOCUMENTS = (
    *("txt", "lst", "csv", "tsv", "json", "xlsx", "md", "pdf", "doc", "docx", "html", "log", "h5"),
    *("png", "svg", "jpg", "db", "ini", "pfsx", "dat", "yaml", "sh", "py", "r", "praat", ""),
)


def walk(root: str) -> Iterator[str]:
    """Every visible file below `root`, in sorted order."""

    def fail(error: OSError) -> None:
        raise VtoolsError(f"{error.filename}: {reason(error)}")

    visited = set()
    for folder, subfolders, names in os.walk(root, onerror=fail, followlinks=True):
        if (real := os.path.realpath(folder)) in visited:
            warn_aggregated("a folder that a link leads to again is read once", shown(folder))
            subfolders.clear()
            continue
        visited.add(real)
        for name in (name for name in (*subfolders, *names) if not _visible(name)):
            warn_aggregated(
                "hidden files are passed over", shown(os.path.join(folder, name)), harmless=True
            )
        subfolders[:] = sorted(filter(_visible, subfolders))
        yield from (os.path.join(folder, name) for name in sorted(filter(_visible, names)))


def audio_files(root: str) -> list[str]:
    return _recordings(walk(root), EXTENSIONS)


def named_like(pattern: re.Pattern[str], root: str) -> Iterator[tuple[str, re.Match[str]]]:
    """The recordings whose whole paths, in lower case, end as a known corpus's do."""
    for path in audio_files(os.path.abspath(root)):
        if match := pattern.search(with_slashes(path).lower()):
            yield path, match
        else:
            warn_aggregated(
                "a recording that is not named as this corpus's are is passed over", shown(path)
            )


def _recordings(paths: Iterable[str], extensions: Sequence[str]) -> list[str]:
    """Each once, in the best of its formats."""
    formats: dict[tuple[str, str], list[str]] = {}
    can_decode = video.is_installed()
    for path in paths:
        if _extension(path) in video.EXTENSIONS and not can_decode:
            cause = f"a recording that needs PyAV is passed over ({video.HOW_TO_INSTALL})"
            warn_aggregated(cause, shown(path))
        elif _extension(path) in extensions:
            folder = os.path.dirname(path)
            if os.path.basename(folder).lower() in (_extension(path), _extension(path) + "s"):
                folder = os.path.dirname(folder)  # as in wav/x.wav and mp3/x.mp3
            formats.setdefault((folder, files.stem_of_audio(path)), []).append(path)
    kept = []
    for copies in formats.values():
        # TIMIT's SA1.WAV.wav is a converted copy of SA1.WAV.
        best, *others = sorted(copies, key=lambda x: (extensions.index(_extension(x)), len(x)))
        kept.append(best)
        for other in others:
            choice = f"{shown(best)}, not {os.path.basename(other)}"
            warn_aggregated("a recording that comes in several formats is read in one", choice)
    return kept


def holds_only_annotations(name: str) -> bool:
    """As an aligner's output folder does, or a file that covers many recordings."""
    if not os.path.isdir(name):
        return files.is_shared(name) and os.path.isfile(name)
    found = False
    with capture_messages():
        for path in walk(name):
            if _extension(path) in (*EXTENSIONS, *RAW_EXTENSIONS, "scp"):
                return False
            found = found or bool(files.stem_and_rank(os.path.basename(path)))
    return found


def annotations_in(
    roots: Sequence[str], recordings: Iterable[str], reading: ReadOptions, may_miss: bool = False
) -> dict[str, str]:
    """For each recording that has one, its annotation among these other folders or files."""
    places: dict[Place, str] = {}
    for root in reversed(roots):
        paths, top = (
            (walk(root), root) if os.path.isdir(root) else ([root], os.path.dirname(root) or ".")
        )
        places |= elsewhere.places_of(paths, top, reading.encoding)
    recordings = list(recordings)
    found = elsewhere.paired(recordings, places)
    if not found:
        if recordings and not may_miss:
            raise VtoolsError(
                f"{abbreviate(roots)}: no audio, and no annotation of any other input"
            )
        return {}
    mark_option_used("annotations")
    for path in (path for path in recordings if path not in found):
        warn_aggregated(f"a recording has no annotation in {abbreviate(roots)}", shown(path))
    return found


def with_annotation(source: AudioSource, found: dict[str, str]) -> AudioSource:
    if source.path not in found:
        return source
    named = {ANNOTATION_FILE: found[source.path]}
    return replace(source, tokens=tuple(replace(t, extra=t.extra | named) for t in source.tokens))


def folder_entries(
    root: str, reading: ReadOptions, others: Sequence[str] = (), quiet: bool = False
) -> Iterator[AudioSource]:
    """A recording's speaker is the name of its folder, unless that is `root` itself.

    `others` are inputs of annotations, which may lie inside `root`.
    """
    root = os.path.abspath(root)
    apart = tuple(os.path.join(os.path.abspath(other), "") for other in others)
    paths = [path for path in walk(root) if not os.path.join(path, "").startswith(apart)]
    recordings = _recordings(paths, EXTENSIONS + (RAW_EXTENSIONS if reading.raw else ()))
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
        extension, key = _extension(path), files.stem_and_rank(os.path.basename(path))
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


def _extension(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def _speakers_depth(folders: set[tuple[str, ...]]) -> int:
    """The deepest level whose names do not recur, as those of sessions or tasks would."""
    for depth in range(max(map(len, folders)), 1, -1):
        cut = {folder[:depth] for folder in folders if folder}
        if len({folder[-1] for folder in cut}) == len(cut):
            return depth
    return 1


def _visible(name: str) -> bool:
    return not name.startswith(".") and name != "__MACOSX"
