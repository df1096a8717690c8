"""Choosing the picture that suits an input."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from vtools.core import limits
from vtools.core.archive import Archive
from vtools.core.errors import UsageError, VtoolsError, abbreviate
from vtools.core.messages import capture_messages, warn
from vtools.core.model import FittedModel
from vtools.core.steps import TrackStep
from vtools.formats.files import text
from vtools.formats.own.stream import IsAModel
from vtools.formats.reports import scores
from vtools.learning.predicting import Predictor
from vtools.plots import accuracy, vectors
from vtools.plots.comparison import draw_comparisons
from vtools.plots.confusion import draw_confusions
from vtools.plots.signals import draw_signals
from vtools.plots.tracks import draw_tracks
from vtools.run.inputs import Inputs
from vtools.run.options import RunOptions
from vtools.scoring.report import Report, report, test_sets
from vtools.statistics.components import Projection
from vtools.tools.options import PlotOptions
from vtools.tools.plotting import formants, recordings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawings = dict[str, Callable[[], "Figure"]]  # by kind, the default first
# The kinds of picture that each option changes.
_ACTS_ON = {
    "recording": ("signals", "tracks"),
    "start": ("signals",),
    "end": ("signals",),
    "type": ("signals",),
    "x": ("curve",),
    "y": ("curve",),
    "by": ("dots", "curve", "matrix", "trend", "vowels"),
    "ipa": ("vowels",),
}


def drawing(
    inputs: Inputs, options: PlotOptions, settings: Mapping[str, Any], run: RunOptions
) -> Callable[[], Figure]:
    """`settings` are those of the front ends in `options.type`."""
    if settings and not options.type:
        raise UsageError("--set changes the front ends of --type, which names none")
    drawings = _drawings(inputs, options, settings, run.skip_bad)
    if options.kind and options.kind not in drawings:
        hint = " (vt-formants measures formants)" * (options.kind == "vowels")
        raise UsageError(
            f"{inputs} cannot be drawn as {options.kind}, but as {', '.join(drawings)}{hint}"
        )
    kind = options.kind or next(iter(drawings))
    for name, kinds in _ACTS_ON.items():
        if (
            kind not in kinds
            and (value := options.values()[name]) is not None
            and value is not False
        ):
            warn(
                f"--{name} has no effect on a picture of the kind {kind}, only on {', '.join(kinds)}"
            )
    if (run.jobs or 1) > 1:
        warn("-j has no effect: one process draws the picture")
    return drawings[kind]


def _drawings(
    inputs: Inputs, options: PlotOptions, settings: Mapping[str, Any], skip_bad: bool
) -> Drawings:
    inputs.spool_pipes()
    reports = {name: _json_reports(inputs, name) for name in inputs.names}
    if any(reports.values()):
        if others := [name for name, found in reports.items() if not found]:
            warn(f"JSON reports are drawn, so {abbreviate(others)} is left out")
        return _of_reports(
            [each for found in reports.values() for each in found], options, str(inputs)
        )
    try:
        with (
            capture_messages()
        ):  # whatever reading has to say, it says when the picture's turn comes
            firsts = [next(part.chunks(skip_bad), None) for part in recordings.apart(inputs)]
    except IsAModel as found_model:
        if len(inputs.names) > 1:
            warn("a model is drawn alone, so the other inputs are left out")
        return _of_model(found_model.model, str(inputs))
    if not firsts:
        raise VtoolsError(f"{inputs} is a TextGrid: name its recording too")
    if not (headers := [chunk.header for chunk in firsts if chunk]):
        raise VtoolsError(f"{inputs}: no tokens")
    header, track = headers[0], headers[0].recipe.last(TrackStep)
    if not (track or all(each.row_per_token for each in headers)):
        return {
            "signals": lambda: draw_signals(
                recordings.stacks(inputs, options, settings, skip_bad), options.start, options.end
            )
        }
    chart: Drawings = {}
    if header.kind == "vectors" and (columns := formants.chart_columns(header.columns)):
        chart["vowels"] = partial(formants.chart, inputs, columns, options, skip_bad)
        are_ours = all(re.fullmatch(r"F\d_[\d.]+", name) for pair in columns.path for name in pair)
        if options.kind == "vowels" or (
            not options.kind and columns.path and are_ours and not header.ranking
        ):
            return chart
    whole = Archive.join([chunk for chunk in inputs.chunks(skip_bad) if isinstance(chunk, Archive)])
    if not whole.token_count:
        raise VtoolsError(f"{inputs}: no tokens")
    if track:
        tracks = [
            each for each in whole if recordings.is_named(each.id, options.recording or each.id)
        ]
        if not tracks:
            raise VtoolsError(f"{inputs} has no token {options.recording}")
        return {"tracks": partial(draw_tracks, tracks, track.vowels)}
    drawings: Drawings = {}
    if whole.kind == "predictions" and (whole.tokens["label"] != "").all():
        drawings |= _of_reports(
            list(map(report, test_sets(whole))), options, str(inputs), "confusion"
        )
    if header.ranking:
        drawings["ranking"] = partial(vectors.draw_ranking, header.ranking)
    return drawings | {"scatter": partial(vectors.draw_scatter, whole)} | chart


def _json_reports(inputs: Inputs, name: str) -> list[Report]:
    if os.path.isdir(name) or recordings.is_a_textgrid(name):
        return []
    with inputs.open(name) as source:
        head = source.peek(64)
        start = head.decode(text.declared_encoding(head) or "latin-1", "ignore").lstrip(
            "\ufeff \r\n\t"
        )
        if start.startswith(("accuracy ", "token_id\t")):
            raise VtoolsError(
                f"{source.name} is text for people: make it with --json, or with -o -"
            )
        if not start.startswith(("{", "[")):
            return []
        content = text.decode(source.read_rest(limits.TEXT_BYTES), source.name)
        return scores.parse_json_reports(content, source.name)


def _of_reports(found: list[Report], options: PlotOptions, name: str, first: str = "") -> Drawings:
    if all("differences" in each for each in found):
        every = [test for each in found for test in (each, *each.get("tests", ()))]
        return {"comparison": partial(draw_comparisons, every)}
    by = options.by.split(",") if options.by else []
    if absent := [key for key in by if not any(key in each for each in found)]:
        warn(f"--by: no report has the key {abbreviate(absent)}")
    ys = (options.y or "accuracy").split(",")
    for key in (*ys, *filter(None, [options.x])):
        numbers = [isinstance(each.get(key), int | float) for each in found]
        if not (any(numbers) if key == "snr" else all(numbers)):
            raise VtoolsError(f"{name}: a report has no number '{key}'")

    def varies(key: str) -> bool:
        return len({str(each.get(key)) for each in found}) > 1

    x = options.x or next(
        (key for key in ("snr", "training_tokens", "inputs") if varies(key)), None
    )
    drawings: Drawings = {
        "dots": partial(accuracy.draw_dots, found, by),
        "confusion": lambda: draw_confusions([scores.confusion_of(each, name) for each in found]),
    }
    if x:
        drawings["curve"] = partial(accuracy.draw_curves, found, x, ys, by)
    if all("trained_on" in each for each in found):
        drawings["matrix"] = partial(accuracy.draw_matrices, found, by)
    if all("time" in each for each in found):
        drawings["trend"] = partial(accuracy.draw_trend, found, by)
    one_system = not any(map(varies, ("frontend", "arch", "condition", "model")))
    likely = [
        first,
        "curve" * bool(options.x),
        "confusion" * (len(found) == 1),
        "matrix" * varies("trained_on"),
    ]
    likely += [
        "trend" * (one_system and "model" in found[0]),
        "curve" * (x != "inputs" or one_system),
        "dots",
    ]
    best = next(kind for kind in likely if kind in drawings)
    return {best: drawings[best]} | drawings


def _of_model(model: FittedModel, name: str) -> Drawings:
    def influence() -> Figure:
        """Each input is moved by one standard deviation, from points drawn around the mean."""
        classifier, transforms = Predictor(model).classifier, model.transforms
        width = len(transforms.selected)
        points = np.random.default_rng(0).normal(size=(32, width)).astype(np.float32)
        before = classifier.probabilities(model.weights, points)
        after = (
            classifier.probabilities(model.weights, points + np.eye(1, width, i, "f"))
            for i in range(width)
        )
        changes = np.array([np.abs(moved - before).sum(axis=1).mean() / 2 for moved in after])
        columns = Projection(model.columns, transforms.bases).columns
        return vectors.draw_influence([columns[i] for i in transforms.selected], changes)

    if "confusion" not in model.facts:
        return {"influence": influence}
    held_out = scores.confusion_of(model.facts | {"test": "held-out speakers"}, name)
    return {"confusion": partial(draw_confusions, [held_out]), "influence": influence}
