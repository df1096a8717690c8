"""Any tree of folders.

Recordings with annotations lie in a folder for each speaker. Those without lie in SPEAKER/LABEL/,
or in LABEL/ with the speaker at the start of the file's name, as in iy/ann_1.wav. With
--by speaker the two change places.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from vtools.core.errors import VtoolsError
from vtools.core.messages import mark_option_used, warn_aggregated
from vtools.corpora.annotations import annotated_tokens
from vtools.corpora.folders import annotations_in, with_annotation
from vtools.corpora.known import PrepOptions
from vtools.corpora.options import ReadOptions
from vtools.corpora.prepared import Entry, entries_of
from vtools.corpora.readers.folder import folder_entries
from vtools.formats.files.names import shown
from vtools.formats.files.text import nfc


def entries(root: str, options: PrepOptions, reading: ReadOptions) -> Iterator[Entry]:
    others = [options.annotations] if options.annotations else []
    sources = list(folder_entries(root, reading, others, quiet=True))
    if others:
        found = annotations_in(others, (source.path for source in sources), reading)
        sources = [with_annotation(source, found) for source in sources]
    annotated = [annotated_tokens(x.path, x.tokens[0], reading) for x in sources]
    if has_annotations := any(tokens is not None for tokens in annotated):
        next(folder_entries(root, reading, others))  # it tells which nested folders are speakers
    for source, tokens in zip(sources, annotated, strict=True):
        if tokens is not None or others:
            yield from entries_of(source.path, tokens or [])
            continue
        mark_option_used("by")
        if has_annotations:
            warn_aggregated(
                "a recording has no annotation, so its folder gives its label", shown(source.path)
            )
        *folders, name = source.id.split("/")
        if not folders:
            raise VtoolsError(
                f"{source.path} has no annotation beside it, and no folder to name its label"
            )
        other = folders[-2] if len(folders) > 1 else re.split(r"[-_ ]", name)[0]
        label, speaker = (folders[-1], other) if options.by == "label" else (other, folders[-1])
        yield Entry(source.path, nfc(label), nfc(speaker))
