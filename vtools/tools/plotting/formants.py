"""Gathers a vowel chart's data, finding F1 and F2 among the columns of any program's table."""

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
from vtools.phonetics.scales import SCALES
from vtools.plots.vowels import Vowels, draw_vowels
from vtools.run.inputs import Inputs
from vtools.tools.options import PlotOptions
from vtools.tools.plotting.recordings import is_an_archive, read_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Pair = tuple[str, str]  # the columns of F2 and F1
_MAX_PANELS, _MAX_LABELS = 144, 60
# A formant's column, in lower case. Its time point is a percentage, Fast Track's bin, or NORM's glide.
_COLUMN = re.compile(
    r"(?P<family>norm_|(node_)?phone_)?(?P<glide>gl(ide)?[ _.]?)?[ft][ _]?(?P<formant>[12])"
    r"([_@.](?P<percent>\d+(\.\d+)?)[%.]?|(?P<bin>\d+)|(?P<late>[ _.]?gl(ide)?))?"
)
_ARPABET = "iy ih ey eh ae aa ao ow uh uw ah ax er axr ix ux ay aw oy"
_SYMBOLS = "i ɪ eɪ ɛ æ ɑ ɔ oʊ ʊ u ʌ ə ɝ ɚ ɨ ʉ aɪ aʊ ɔɪ"
_IPA = dict(zip(_ARPABET.split(), _SYMBOLS.split(), strict=True))
_IPA |= {"ah0": "ə", "er0": "ɚ"}


class Columns(NamedTuple):
    """The columns for a chart's dots (`point`) and arrows (`path`), and the caption's words for
    them.
    """

    point: Pair
    path: list[Pair]  # in order of time
    point_name: str
    path_name: str
    normalised: bool


def chart_columns(names: Sequence[str]) -> Columns | None:
    """The columns to draw, or None without an F1 and an F2. Raw values come before normalised ones."""
    for normalised in (False, True):
        by_point: dict[tuple[str, float], dict[str, str]] = {}
        for name in names:
            match = _COLUMN.fullmatch(name.lower())
            if match and (match["family"] == "norm_") == normalised:
                kind = next((k for k in ("percent", "bin", "glide", "late") if match[k]), "")
                time = float(match[kind]) if kind in ("percent", "bin") else 0
                key = "glide" if kind == "late" else kind, time
                by_point.setdefault(key, {})[match["formant"]] = name
        pairs = {
            key: (by_formant["2"], by_formant["1"])
            for key, by_formant in sorted(by_point.items())
            if len(by_formant) == 2
        }
        if pairs:
            return _choose_columns(pairs, normalised)
    return None


def _choose_columns(pairs: dict[tuple[str, float], Pair], normalised: bool) -> Columns:
    """Choose the point and the path from column pairs, keyed by (kind of time point, its number)."""
    plain, glide = pairs.get(("", 0)), pairs.get(("glide", 0))
    timed = {time: pair for (kind, time), pair in pairs.items() if kind in ("percent", "bin")}
    if not timed:
        path = [plain, glide] if plain and glide else []
        return Columns(plain or next(iter(pairs.values())), path, "", "to the glide", normalised)
    first, last = min(timed), max(timed)
    if any(kind == "percent" for kind, _ in pairs):
        middle = min(timed, key=lambda time: abs(time - 50))
        names = f" at {middle:g}% of the vowel", f"from {first:g}% to {last:g}%"
    else:
        middle = list(timed)[len(timed) // 2]
        names = f" in part {middle:g} of {last:g}", "from the first part to the last"
    path = list(timed.values())
    return Columns(plain or timed[middle], path, "" if plain else names[0], names[1], normalised)


def chart(inputs: Inputs, columns: Columns, options: PlotOptions, skip_bad: bool) -> Figure:
    archive = _read(inputs, columns.point, skip_bad)
    labels = archive.tokens["label"]
    if options.ipa:
        labels = make_column(map(_in_ipa, labels), "")
        if (labels == archive.tokens["label"]).all():
            warn("--ipa has no effect: no label is one of ARPAbet's vowels")
    if (label_count := len(set(labels))) > _MAX_LABELS:
        raise VtoolsError(
            f"{inputs} has {label_count} labels, too many for a chart (see --labels and --map)"
        )

    fuller = chart_columns([*archive.columns, *archive.tokens])
    if fuller and fuller.point == columns.point:
        columns = fuller
    points = _values(archive, [columns.point])[:, 0]
    vowels = Vowels(labels, points, _values(archive, columns.path or [columns.point]))
    titles, index = factorize(_panel_titles(archive, options.by))
    if len(titles) > _MAX_PANELS:
        raise UsageError(f"--by {options.by} would make {len(titles):,} panels; {_MAX_PANELS} fit")
    panels = {
        title: Vowels(*(part[rows] for part in vowels))
        for title, rows in zip(titles, group_rows(index, len(titles)), strict=True)
    }
    return draw_vowels(
        panels, _unit(archive, points, columns), columns.point_name, columns.path_name
    )


def _values(archive: Archive, pairs: Sequence[Pair]) -> Array:
    """Tokens x pairs x (F2, F1), from feature columns or from the tokens' text columns."""

    def column(name: str) -> Array:
        if name in archive.columns:
            return archive.data[:, archive.columns.index(name)]
        return np.array(list(map(to_number, archive.tokens[name])), float)

    return np.array([list(map(column, pair)) for pair in pairs], float).transpose(2, 0, 1)


def _read(inputs: Inputs, point: Pair, skip_bad: bool) -> Archive:
    """Read a table with only `point` as features, so a token without F0 or a glide is still drawn.

    The other columns then come along with the tokens, as text.
    """
    narrowed = copy(inputs)
    has_archive = any(is_an_archive(inputs, name) for name in inputs.names)
    if not (inputs.options.features or has_archive):
        narrowed.options = replace(inputs.options, features=",".join(point))
        try:
            with capture_messages():
                next(narrowed.chunks(skip_bad), None)
        except VtoolsError:  # they were sampled from tracks, and are not the table's own columns
            narrowed = inputs
    return read_whole(narrowed, skip_bad)


def _in_ipa(label: str) -> str:
    """Stress is dropped, unless it makes another vowel."""
    return _IPA.get(label.lower()) or _IPA.get(label.lower().rstrip("012"), label)


def _panel_titles(archive: Archive, by: str | None) -> Array:
    """The title of each token's panel."""
    extras = {name: x for name, x in archive.tokens.items() if name not in TOKEN_COLUMNS}
    known = {
        "speaker": archive.tokens["speaker"],
        "label": archive.tokens["label"],
        "recording": archive.per_token("id"),
        "condition": archive.per_token("condition"),
    } | extras
    names = [name.strip() for name in by.split(",")] if by else []
    if absent := [name for name in names if name not in known]:
        raise UsageError(
            f"--by: the tokens have no column {abbreviate(absent)}, but {abbreviate(known, 30)}"
        )
    if "condition" not in names and len(set(known["condition"])) > 1:
        note("tokens of several conditions are drawn together (--by condition separates them)")
    cells = ([str(cell) or f"no {name}" for cell in known[name]] for name in names)
    titles = map(", ".join, zip(*cells, strict=True)) if names else [""] * archive.token_count
    return make_column(titles, "")


def _unit(archive: Archive, points: Array, columns: Columns) -> str:
    scales = set(archive.tokens.get("scale", ()))
    if len(scales) > 1:
        raise VtoolsError(
            f"the formants are on different scales: {abbreviate(x or 'hz' for x in scales)}"
        )
    if scale := SCALES.get(next(iter(scales), "")):
        return scale.unit
    return "normalised" if columns.normalised else "Hz" if np.median(points) > 100 else ""
