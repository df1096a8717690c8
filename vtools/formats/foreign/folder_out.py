"""Writes a folder with a file for each recording, such as its WAV file or TextGrid.

File names are made from ids. No id can lead outside the folder, or to another recording's file.
"""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterable
from itertools import count

from vtools.core.archive import Archive
from vtools.core.errors import VtoolsError
from vtools.core.records import CLEAN, Recording
from vtools.formats.files.names import legal_name, with_slashes
from vtools.formats.files.output import make_folder, write_bytes
from vtools.formats.foreign.textgrid import Interval, Tier, format_textgrid
from vtools.scoring.report import NOTHING_FOUND, PREDICTED
from vtools.sound.segmenter import CLASSES

_LONGEST_NAME = 150  # bytes


class OutputFolder:
    """A folder that gives each recording a unique, safe file name."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._taken: set[str] = set()
        make_folder(path)

    def stem(self, name: str, condition: str = CLEAN) -> str:
        """Return an unused relative path for an id. Subfolders are kept, as they may name speakers."""
        parts = [_safe_name(p) for p in with_slashes(name).split("/") if p.strip(".")] or ["_"]
        parts = parts[-2:] if os.path.isabs(name) else parts[-8:]
        stem = os.path.join(*parts) + ("" if condition == CLEAN else f"_{_safe_name(condition)}")
        candidates = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
        free = next(path for path in candidates if path.casefold() not in self._taken)
        self._taken.add(free.casefold())
        return free

    def write(self, relative: str, content: bytes, source: str = "") -> str:
        """Write a file and return its path, unless it is the recording `source` or its annotation."""
        path = os.path.join(self.path, relative)
        if not os.path.realpath(path).startswith(os.path.join(os.path.realpath(self.path), "")):
            raise VtoolsError(f"{path} is a link that leads outside {self.path}")
        if source and os.path.exists(path) and _have_same_stem(source, path):
            raise VtoolsError(
                f"{path} belongs to the input, and would be replaced: choose another folder"
            )
        make_folder(os.path.dirname(path))
        write_bytes(path, content, durable=False)
        return path


def _have_same_stem(first: str, second: str) -> bool:
    """Whether two paths differ only in extension, even on a file system that ignores case."""
    stem, extension = os.path.splitext(os.path.realpath(second))
    sibling = os.path.splitext(os.path.realpath(first))[0] + extension
    return os.path.exists(sibling) and os.path.samefile(sibling, stem + extension)


def _safe_name(name: str) -> str:
    """Replace characters that are unsafe in a file name, and shorten a long name with a hash."""
    name = legal_name(re.sub(r'[\x00-\x20\\/:*?"<>|\ud800-\udfff]|^[.-]', "_", name))
    if len(encoded := name.encode()) <= _LONGEST_NAME:
        return name
    prefix = encoded[: _LONGEST_NAME - 9].decode(errors="ignore")
    return f"{prefix}-{hashlib.sha1(encoded).hexdigest()[:8]}"


def make_textgrid(recording: Recording) -> bytes:
    """Make a TextGrid with tiers for the predictions, the tokens' labels ('phones') and the spans."""
    tiers: dict[str, list[Interval]] = {}
    has_speakers = len({token.speaker for token in recording.tokens}) > 1
    for column, title in ((PREDICTED, PREDICTED), (None, "phones")):
        for token in (t for t in recording.tokens if not t.extra.get(NOTHING_FOUND)):
            label = token.extra.get(column, "") if column else token.label
            if label or not (column or token.extra.get(PREDICTED)):
                name = f"{token.speaker} - {title}" if has_speakers and token.speaker else title
                tiers.setdefault(name, []).append(Interval(token.start, token.end, label))
    if recording.spans:
        are_broad_classes = all(span.label in CLASSES for span in recording.spans)
        has_phones = any(name.endswith("phones") for name in tiers)
        name = "classes" if are_broad_classes else "context" if has_phones else "phones"
        tiers[name] = [Interval(s.start, s.end, s.label) for s in recording.spans if s.label]
    tiers = tiers or {PREDICTED: []}
    return format_textgrid([Tier(*tier) for tier in tiers.items()], recording.duration).encode()


def write_textgrids(batches: Iterable[Archive], path: str) -> int:
    """Write a TextGrid for each recording into the folder `path`, and return how many."""
    folder, written = OutputFolder(path), 0
    for recording in (recording for batch in batches for recording in batch):
        stem = folder.stem(recording.id, recording.condition)
        folder.write(f"{stem}.TextGrid", make_textgrid(recording), recording.source)
        written += 1
    return written
