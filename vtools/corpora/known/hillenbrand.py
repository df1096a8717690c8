"""Hillenbrand, Getty, Clark and Wheeler (1995): files named as in m01ae.wav, and timedata.dat."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator

from vtools.core.errors import VtoolsError
from vtools.corpora.folders import audio_files
from vtools.corpora.known import Preparing
from vtools.corpora.options import Reading
from vtools.corpora.prepared import Entry
from vtools.formats.files.text import numbered_lines, read_text, to_number

_TO_ARPABET = {"ah": "aa", "aw": "ao", "ei": "ey", "oa": "ow", "oo": "uh", "uh": "ah"}
_GROUPS = {"m": "man", "w": "woman", "b": "boy", "g": "girl"}
_NAME = re.compile(r"([mwbg]\d\d)([a-z]{2})")


def entries(root: str, options: Preparing, reading: Reading) -> Iterator[Entry]:
    times = _times(root)
    named = ((os.path.basename(path).lower().partition(".")[0], path) for path in audio_files(root))
    for name, path in sorted(dict(named).items()):
        if match := _NAME.fullmatch(name):
            if name not in times:
                raise VtoolsError(f"{path} has no line in timedata.dat")
            speaker, vowel = match.groups()
            yield Entry(
                path,
                _TO_ARPABET.get(vowel, vowel),
                speaker,
                times[name],
                {"group": _GROUPS[name[0]]},
            )


def _times(root: str) -> dict[str, tuple[float, float]]:
    found = glob.glob(os.path.join(glob.escape(root), "**", "timedata.dat*"), recursive=True)
    if not found:
        raise VtoolsError(f"{root} holds no timedata.dat, which has the vowels' bounds")
    times = {}
    for number, line in numbered_lines(read_text(found[0]), found[0]):
        name, start, end = [*line.split(), "", "", ""][:3]
        if _NAME.fullmatch(name):
            first, last = to_number(start), to_number(end)
            if first is None or last is None:
                raise VtoolsError(f"{found[0]}:{number}: expected a name, a start and an end")
            times[name] = first / 1000, last / 1000
    return times
