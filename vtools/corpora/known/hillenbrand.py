"""Hillenbrand, Getty, Clark and Wheeler (1995): files named as in m01ae.wav, and timedata.dat."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn_aggregated
from vtools.corpora.folders import named_like
from vtools.corpora.known import PrepOptions
from vtools.corpora.options import ReadOptions
from vtools.corpora.prepared import Entry
from vtools.formats.files.names import shown
from vtools.formats.files.text import numbered_lines, read_text, to_number

_TO_ARPABET = {"ah": "aa", "aw": "ao", "ei": "ey", "oa": "ow", "oo": "uh", "uh": "ah"}
_GROUPS = {"m": "man", "w": "woman", "b": "boy", "g": "girl"}
_NAME = re.compile(r"([mwbg]\d\d)([a-z]{2})")


def entries(root: str, options: PrepOptions, reading: ReadOptions) -> Iterator[Entry]:
    times = _times(root)
    named: dict[str, str] = {}
    for path, match in named_like(re.compile(rf"/({_NAME.pattern})\.[^/]+$"), root):
        if named.setdefault(match[1], path) != path:
            warn_aggregated("a recording that is there twice counts once", shown(path))
    for name in (name for name in times if named and name not in named):
        warn_aggregated("a line of timedata.dat has no recording", name)
    for name, path in sorted(named.items()):
        if name not in times:
            raise VtoolsError(f"{path} has no line in timedata.dat")
        label = _TO_ARPABET.get(name[3:], name[3:])
        yield Entry(path, label, name[:3], times[name], {"group": _GROUPS[name[0]]})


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
