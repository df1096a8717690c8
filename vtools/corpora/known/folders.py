"""Any tree of folders.

Recordings with annotations lie in a folder for each speaker. Those without lie in SPEAKER/LABEL/,
or in LABEL/ with the speaker at the start of the file's name, as in iy/ann_1.wav. With
--by speaker the two change places.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

from vtools.core.errors import VtoolsError
from vtools.core.records import Token
from vtools.corpora.annotations import annotated_tokens
from vtools.corpora.folders import folder_entries
from vtools.corpora.known import Preparing
from vtools.corpora.options import Reading
from vtools.corpora.prepared import Entry
from vtools.formats.files.text import composed


def entries(root: str, options: Preparing, reading: Reading) -> Iterator[Entry]:
    quiet = not annotated_tokens(next(folder_entries(root, reading, True)).path, Token(""), reading)
    for source in folder_entries(root, reading, quiet):
        tokens = annotated_tokens(source.path, source.tokens[0], reading)
        if tokens is not None:
            for token in tokens:
                yield Entry(source.path, token.label, token.speaker, (token.start, token.end))
            continue
        *folders, name = source.id.split(os.sep)
        if not folders:
            raise VtoolsError(
                f"{source.path} has no annotation beside it, and no folder to name its label"
            )
        other = folders[-2] if len(folders) > 1 else re.split(r"[-_ ]", name)[0]
        label, speaker = (folders[-1], other) if options.by == "label" else (other, folders[-1])
        yield Entry(source.path, composed(label), composed(speaker))
