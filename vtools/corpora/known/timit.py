"""TIMIT: TRAIN or TEST, a dialect region, a speaker, then each sentence's .WAV and .PHN."""

from __future__ import annotations

import re
from collections.abc import Iterator

from vtools.core.errors import VtoolsError
from vtools.core.messages import mark_option_used, warn_aggregated
from vtools.core.records import Token
from vtools.corpora.annotations import annotated_tokens
from vtools.corpora.folders import named_like
from vtools.corpora.known import PrepOptions
from vtools.corpora.options import ReadOptions
from vtools.corpora.prepared import Entry
from vtools.formats.files.names import shown

_SHARED = ("iy", "ih", "eh", "ey", "ae", "aa", "aw", "ay", "ah", "ao", "oy", "ow", "uh", "ux", "er")
VOWELS = {"meng": {*_SHARED, "uw"}, "zahorian": {*_SHARED, "ax"}}
_SENTENCE = re.compile(r"(?:^|/)(train|test)/(dr\d)/([mf]\w{4})/(s[aix])\d+(?:\.\w+)+$")


def entries(root: str, options: PrepOptions, reading: ReadOptions) -> Iterator[Entry]:
    """Copies differ in letter case, and some hold the corpus twice; each sentence counts once."""
    seen, wanted = set(), VOWELS.get(options.vowels)
    mark_option_used("vowels")
    mark_option_used("sa")
    for path, match in named_like(_SENTENCE, root):
        if (name := match[0].lstrip("/").partition(".")[0]) in seen:
            warn_aggregated("a sentence that is there twice counts once", shown(path))
            continue
        seen.add(name)
        part, dialect, speaker, kind = match.groups()
        if kind == "sa" and not options.sa:
            warn_aggregated(
                "the SA sentences are left out without --sa", shown(path), harmless=True
            )
            continue
        tokens = annotated_tokens(path, Token(""), reading)
        if tokens is None:
            raise VtoolsError(f"{path} has no .PHN file beside it")
        extra = {"sex": speaker[0], "dialect": dialect}
        for token in (
            t for t in tokens if t.start < t.end and (wanted is None or t.label in wanted)
        ):
            yield Entry(path, token.label, speaker, (token.start, token.end), extra, part)
