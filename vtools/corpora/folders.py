"""A folder of recordings, as it comes out of a zip, with a folder for each speaker."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from vtools.core.errors import VtoolsError, abbreviate, reason
from vtools.core.messages import capture_messages, mark_option_used, warn_aggregated
from vtools.corpora.annotations import ANNOTATION_FILE, elsewhere, files
from vtools.corpora.annotations.shared import Place
from vtools.corpora.options import ReadOptions
from vtools.corpora.sources import AudioSource
from vtools.formats.files.names import shown, with_slashes
from vtools.formats.foreign import video
from vtools.formats.foreign.audio import EXTENSIONS, RAW_EXTENSIONS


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
    return best_recordings(walk(root), EXTENSIONS)


def named_like(pattern: re.Pattern[str], root: str) -> Iterator[tuple[str, re.Match[str]]]:
    """The recordings whose whole paths, in lower case, end as a known corpus's do."""
    for path in audio_files(os.path.abspath(root)):
        if match := pattern.search(with_slashes(path).lower()):
            yield path, match
        else:
            warn_aggregated(
                "a recording that is not named as this corpus's are is passed over", shown(path)
            )


def best_recordings(paths: Iterable[str], extensions: Sequence[str]) -> list[str]:
    """Each once, in the best of its formats."""
    formats: dict[tuple[str, str], list[str]] = {}
    can_decode = video.is_installed()
    for path in paths:
        if extension_of(path) in video.EXTENSIONS and not can_decode:
            cause = f"a recording that needs PyAV is passed over ({video.HOW_TO_INSTALL})"
            warn_aggregated(cause, shown(path))
        elif extension_of(path) in extensions:
            folder = os.path.dirname(path)
            if os.path.basename(folder).lower() in (extension_of(path), extension_of(path) + "s"):
                folder = os.path.dirname(folder)  # as in wav/x.wav and mp3/x.mp3
            formats.setdefault((folder, files.stem_of_audio(path)), []).append(path)
    kept = []
    for copies in formats.values():
        # TIMIT's SA1.WAV.wav is a converted copy of SA1.WAV.
        best, *others = sorted(copies, key=lambda x: (extensions.index(extension_of(x)), len(x)))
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
            if extension_of(path) in (*EXTENSIONS, *RAW_EXTENSIONS, "scp"):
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


def extension_of(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def _visible(name: str) -> bool:
    return not name.startswith(".") and name != "__MACOSX"
