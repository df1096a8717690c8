"""The Free Spoken Digit Dataset: files named as in 7_jackson_32.wav."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

from vtools.corpora.folders import audio_files
from vtools.corpora.known import Preparing
from vtools.corpora.options import Reading
from vtools.corpora.prepared import Entry


def entries(root: str, options: Preparing, reading: Reading) -> Iterator[Entry]:
    """The corpus's own split puts every speaker on both sides, so it is not used."""
    for path in audio_files(root):
        if match := re.fullmatch(r"(\d)_(.+)_\d+\.\w+", os.path.basename(path)):
            yield Entry(path, match[1], match[2])
