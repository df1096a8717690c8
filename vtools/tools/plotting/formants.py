"""Finding F1 and F2 among any program's columns, for the vowel chart."""

from __future__ import annotations

import re
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vtools.core.archive import TOKEN_COLUMNS, Archive, factorize, group_rows, make_column
from vtools.core.errors import UsageError, VtoolsError, abbreviate
from vtools.core.messages import capture_messages, note, warn
from vtools.core.units import Array
from vtools.formats.files.text import to_number
from vtools.frontends.formants.scales import SCALES
from vtools.plots.vowels import Vowels, draw_vowels
from vtools.run.inputs import Inputs
from vtools.tools.options import PlotOptions
from vtools.tools.plotting.recordings import is_an_archive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Pair = tuple[str, str]  # the columns of F2 and F1
_MOST_PANELS, _MOST_LABELS = 144, 60
# A formant's column, in lower case. Its place is a percentage, Fast Track's bin, or NORM's glide.
_COLUMN = re.compile(
    r"(?P<family>norm_|(node_)?phone_)?(?P<glide>gl(ide)?[ _.]?)?[ft][ _]?(?P<formant>[12])"
    r"([_@.](?P<percent>\d+(\.\d+)?)[%.]?|(?P<bin>\d+)|(?P<late>[ _.]?gl(ide)?))?"
)
_ARPABET = "iy ih ey eh ae aa ao ow uh uw ah ax er axr ix ux ay aw oy"
_IPA = dict(
    zip(
        _ARPABET.split(),
        [
            "i",
            "ɪ",
            "eɪ",
            "ɛ",
            "æ",
            "ɑ",
            "ɔ",
            "oʊ",
            "ʊ",
            "u",
            "ʌ",
            "ə",
            "ɝ",
            "ɚ",
            "ɨ",
            "ʉ",
            "aɪ",
            "aʊ",
            "ɔɪ",
        ],
        strict=True,
    )
)
_IPA |= {"ah0": "ə", "er0": "ɚ"}


class Columns(NamedTuple):
    point: Pair
    path: list[Pair]  # in order of time
    point_name: str
    path_name: str
    normalised: bool


def chart_columns(names: Sequence[str]) -> Columns | None:
    """None unless there are an F1 and an F2."""
    for normalised in (False, True):
        found: dict[tuple[str, float], dict[str, str]] = {}
        for name in names:
            match = _COLUMN.fullmatch(name.lower())
            if match and (match["family"] == "norm_") == normalised:
                kind = next((k for k in ("percent", "bin", "glide", "late") if match[k]), "")
                place = float(match[kind]) if kind in ("percent", "bin") else 0
                found.setdefault((kind.replace("late", "glide"), place), {})[match["formant"]] = (
                    name
                )
        if pairs := {
            key: (own["2"], own["1"]) for key, own in sorted(found.items()) if len(own) == 2
        }:
            return _arranged(pairs, normalised)
    return None


def _arranged(pairs: dict[tuple[str, float], Pair], normalised: bool) -> Columns:
    plain, glide = pairs.get(("", 0)), pairs.get(("glide", 0))
    timed = {place: pair for (kind, place), pair in pairs.items() if kind in ("percent", "bin")}
    if not timed:
        path = [plain, glide] if plain and glide else []
        return Columns(plain or next(iter(pairs.values())), path, "", "to the glide", normalised)
    first, last = min(timed), max(timed)
    if any(kind == "percent" for kind, _ in pairs):
        middle = min(timed, key=lambda place: abs(place - 50))
        names = f" at {middle:g}% of the vowel", f"from {first:g}% to {last:g}%"
    else:
        middle = list(timed)[len(timed) // 2]
        names = f" in part {middle:g} of {last:g}", "from the first part to the last"
    path = list(timed.values())
    return Columns(plain or timed[middle], path, "" if plain else names[0], names[1], normalised)


def chart(inputs: Inputs, columns: Columns, options: PlotOptions, skip_bad: bool) -> Figure:
    whole = _read(inputs, columns.point, skip_bad)
    labels = whole.tokens["label"]
    if options.ipa:
        labels = make_column(map(_in_ipa, labels), "")
        if (labels == whole.tokens["label"]).all():
            warn("--ipa has no effect: no label is one of ARPAbet's vowels")
    if (kinds := len(set(labels))) > _MOST_LABELS:
        raise VtoolsError(
            f"{inputs} has {kinds} labels, too many for a chart (see --labels and --map)"
        )

    if (fuller := chart_columns([*whole.columns, *whole.tokens])) and fuller.point == columns.point:
        columns = fuller
    points = _values(whole, [columns.point])[:, 0]
    vowels = Vowels(labels, points, _values(whole, columns.path or [columns.point]))
    titles, index = factorize(_panels(whole, options.by))
    if len(titles) > _MOST_PANELS:
        raise UsageError(f"--by {options.by} would make {len(titles):,} panels; {_MOST_PANELS} fit")
    panels = {
        title: Vowels(*(part[rows] for part in vowels))
        for title, rows in zip(titles, group_rows(index, len(titles)), strict=True)
    }
    return draw_vowels(panels, _unit(whole, points, columns), columns.point_name, columns.path_name)


def _values(whole: Archive, pairs: Sequence[Pair]) -> Array:
    def column(name: str) -> Array:
        if name in whole.columns:
            return whole.data[:, whole.columns.index(name)]
        return np.array(list(map(to_number, whole.tokens[name])), float)

    return np.array([list(map(column, pair)) for pair in pairs], float).transpose(2, 0, 1)


def _read(inputs: Inputs, point: Pair, skip_bad: bool) -> Archive:
    """Of a table, only `point` must be whole: a token needs no pitch or glide to be in a chart.

    The other columns then come along with the tokens, as text.
    """
    narrowed = copy(inputs)
    if not inputs.reading.features and not any(
        is_an_archive(inputs, name) for name in inputs.names
    ):
        narrowed.reading = replace(inputs.reading, features=",".join(point))
        try:
            with capture_messages():
                next(narrowed.chunks(skip_bad), None)
        except VtoolsError:  # they were sampled from tracks, and are not the table's own columns
            narrowed = inputs
    batches = [chunk for chunk in narrowed.chunks(skip_bad) if isinstance(chunk, Archive)]
    if not any(batch.token_count for batch in batches):
        raise VtoolsError(f"{inputs}: no tokens")
    return Archive.join(batches)


def _in_ipa(label: str) -> str:
    """Stress is dropped, unless it makes another vowel."""
    return _IPA.get(label.lower()) or _IPA.get(label.lower().rstrip("012"), label)


def _panels(whole: Archive, by: str | None) -> Array:
    extras = {name: x for name, x in whole.tokens.items() if name not in TOKEN_COLUMNS}
    known = {
        "speaker": whole.tokens["speaker"],
        "label": whole.tokens["label"],
        "recording": whole.per_token("id"),
        "condition": whole.per_token("condition"),
    } | extras
    names = [name.strip() for name in by.split(",")] if by else []
    if absent := [name for name in names if name not in known]:
        raise UsageError(
            f"--by: the tokens have no column {abbreviate(absent)}, but {abbreviate(known, 30)}"
        )
    if "condition" not in names and len(set(known["condition"])) > 1:
        note("tokens of several conditions are drawn together (--by condition parts them)")
    cells = ([str(cell) or f"no {name}" for cell in known[name]] for name in names)
    titles = map(", ".join, zip(*cells, strict=True)) if names else [""] * whole.token_count
    return make_column(titles, "")


def _unit(whole: Archive, points: Array, columns: Columns) -> str:
    scales = set(whole.tokens.get("scale", ()))
    if len(scales) > 1:
        raise VtoolsError(
            f"the formants are on different scales: {abbreviate(x or 'hz' for x in scales)}"
        )
    if scale := SCALES.get(next(iter(scales), "")):
        return scale.unit
    return "normalised" if columns.normalised else "Hz" if np.median(points) > 100 else ""
