"""What vt-prep does."""

from __future__ import annotations

import os
from dataclasses import replace
from importlib import import_module

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn
from vtools.corpora.known import Preparing
from vtools.corpora.options import Reading
from vtools.corpora.prepared import Entry, write_lists
from vtools.corpora.selection import Selection


def prepare(
    corpus: str, root: str, output: str, options: Preparing, reading: Reading
) -> list[Entry]:
    if not os.path.isdir(root):
        raise VtoolsError(f"{root}: no such folder")
    selection, entries = Selection.of(reading), []
    found = list(import_module(f"vtools.corpora.known.{corpus}").entries(root, options, reading))
    company = {entry.label for entry in found}
    for entry in found:
        label = selection.label(entry.label, company)
        if label is not None and selection.wants(entry.speaker):
            entries.append(replace(entry, label=label))
    if not entries:
        raise VtoolsError(f"{root}: found no tokens laid out as {corpus} is (see man vt-prep)")
    if not all(entry.speaker for entry in entries):
        warn("some recordings are in no speaker's folder, so their split cannot be by speaker")
    write_lists(entries, output)
    return entries
