"""Annotations that do not lie beside their recordings, as in an aligner's output folder."""

from __future__ import annotations

import os
from collections.abc import Iterable

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn_aggregated
from vtools.corpora.annotations import files
from vtools.corpora.annotations.shared import Place, entries_of, place_of
from vtools.formats.files.names import shown
from vtools.formats.files.text import nfc

ORPHAN = "an annotation is passed over, as no recording has its name and place"


def places_of(paths: Iterable[str], root: str, encoding: str | None) -> dict[Place, str]:
    """For each recording that these files below `root` annotate, the file that we prefer."""
    ranked = ((key, path) for path in paths if (key := files.stem_and_rank(os.path.basename(path))))
    places: dict[Place, str] = {}
    for (stem, _), path in sorted(ranked, key=lambda x: (files.is_of_words(x[1]), x[0][1])):
        folders = tuple(nfc(os.path.relpath(path, root)).split(os.sep)[:-1])
        if not files.is_shared(path):
            places.setdefault((*folders, stem), os.path.abspath(path))
            continue
        for name, entries in entries_of(path, encoding).items():
            for entry in entries if name != "*" else ():
                place = entry.place if len(entry.place) > 1 else (*folders, name)
                places.setdefault(place, os.path.abspath(path))
    return places


def paired(recordings: Iterable[str], places: dict[Place, str]) -> dict[str, str]:
    """Each recording's annotation: the one whose place is the longest end of its own path.

    Failing that, a name that only one of each has will do, unless their folders are all different.
    """
    theirs: dict[str, list[Place]] = {}
    for place in places:
        theirs.setdefault(place[-1], []).append(place)
    ours: dict[str, list[str]] = {}
    for path in recordings:
        ours.setdefault(files.stem_of_audio(path), []).append(path)
    owners: dict[Place, str] = {}
    for name, paths in ours.items():
        for path in paths if name in theirs else ():
            own = place_of(path)
            found = next((own[at:] for at in range(len(own)) if own[at:] in places), None)
            if not found and len(paths) == len(theirs[name]) == 1:
                is_akin = set(theirs[name][0][:-1]) & set(own[:-1]) or files.is_shared(
                    places[theirs[name][0]]
                )
                found = theirs[name][0] if is_akin else None
            if found and place_of(owners.setdefault(found, path)) != own:
                raise VtoolsError(
                    f"{shown(places[found])} could belong to {shown(owners[found])} or to "
                    f"{shown(path)}: lay the annotations out in the same folders as the recordings"
                )
    for place, path in places.items():
        if place not in owners and files.is_shared(path):
            warn_aggregated(ORPHAN, f"{'/'.join(place)} in {shown(path)}")
        elif place not in owners and files.holds_phones(path):
            warn_aggregated(ORPHAN, shown(path))
    return {path: places[place] for place, path in owners.items()}
