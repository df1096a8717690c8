"""What vt-compare does."""

from __future__ import annotations

import os
from collections.abc import Sequence

from vtools.core.errors import VtoolsError
from vtools.formats.files.source import open_input
from vtools.formats.own import stream
from vtools.scoring.comparison import compare
from vtools.scoring.report import Report, test_sets


def comparisons(names: Sequence[str]) -> list[Report]:
    """Of the main predictions, then of each further condition that every file has."""
    files = []
    for name in names:
        with open_input(name) as source:
            if not stream.is_archive(source.peek(8)):
                raise VtoolsError(
                    f"{source.name} is not an archive of predictions (see -o of vt-xval)"
                )
            files.append(test_sets(stream.read_predictions(source)))
    stems = [os.path.splitext(os.path.basename(name))[0] for name in names]
    shown = stems if len(set(stems)) == len(stems) else list(names)
    tests = [
        {tuple(dict.fromkeys(s.recordings["condition"])): s for s in sets[1:]} for sets in files
    ]
    shared = (key for key in tests[0] if all(key in others for others in tests))
    rows = [[sets[0] for sets in files], *([each[key] for each in tests] for key in shared)]
    return [compare(shown, systems) for systems in rows]
