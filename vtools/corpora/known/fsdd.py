"""The Free Spoken Digit Dataset: files named as in 7_jackson_32.wav."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

from vtools.corpora.folders import named_like
from vtools.corpora.known import PrepOptions
from vtools.corpora.options import ReadOptions
from vtools.corpora.prepared import Entry


def entries(root: str, options: PrepOptions, reading: ReadOptions) -> Iterator[Entry]:
    """The corpus's own split puts every speaker on both sides, so it is not used."""
    for path, match in named_like(re.compile(r"/(\d)_[^/]+_\d+\.\w+$"), root):
        yield Entry(path, match[1], os.path.basename(path)[2:].rpartition("_")[0])
