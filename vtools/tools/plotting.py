"""Choosing the picture that suits an input."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from vtools.core import limits
from vtools.core.archive import Archive, Header
from vtools.core.errors import BadRecording, UsageError, VtoolsError
from vtools.core.messages import note
from vtools.core.model import FittedModel
from vtools.core.records import CLEAN, Recording
from vtools.core.steps import TrackStep
from vtools.corpora.unread import UnreadChunk
from vtools.formats.files import text
from vtools.formats.foreign.audio import read_sound
from vtools.formats.own.stream import IsAModel
from vtools.formats.reports import scores
from vtools.frontends.analysis import Analysis
from vtools.learning.predicting import Predictor
from vtools.plots import accuracy, vectors
from vtools.plots.comparison import draw_comparisons
from vtools.plots.confusion import draw_confusions
from vtools.plots.signals import Panel, Stack, draw_signals
from vtools.plots.tracks import draw_tracks
from vtools.run.inputs import Chunk, Inputs
from vtools.scoring.report import Report, report, test_sets
from vtools.stages.features import analysis_of
from vtools.statistics.components import Projection
from vtools.tools.options import Plotting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawings = dict[str, Callable[[], "Figure"]]  # by kind, the default first
_MOST_CONDITIONS = 4


def drawing(inputs: Inputs, options: Plotting) -> Callable[[], Figure]:
    drawings = _drawings(inputs, options)
    if options.kind and options.kind not in drawings:
        raise UsageError(
            f"{inputs} cannot be drawn as {options.kind}, but as {', '.join(drawings)}"
        )
    return drawings[options.kind or next(iter(drawings))]


def _drawings(inputs: Inputs, options: Plotting) -> Drawings:
    inputs.keep_pipes()
    if found := [each for name in inputs.names for each in _json_reports(inputs, name)]:
        return _of_reports(found, options, str(inputs))
    try:
        header = next((chunk.header for chunk in inputs.chunks()), None)
    except IsAModel as found_model:
        return _of_model(found_model.model, str(inputs))
    if header is None:
        raise VtoolsError(f"{inputs}: no tokens")
    track = header.recipe.last(TrackStep)
    if not (header.row_per_token or track):
        return {
            "signals": partial(draw_signals, _stacks(inputs, options), options.start, options.end)
        }
    whole = Archive.join([chunk for chunk in inputs.chunks() if isinstance(chunk, Archive)])
    if not whole.token_count:
        raise VtoolsError(f"{inputs}: no tokens")
    if track:
        tracks = [each for each in whole if _is_named(each.id, options.recording or each.id)]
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
    return drawings | {"scatter": partial(vectors.draw_scatter, whole)}


def _json_reports(inputs: Inputs, name: str) -> list[Report]:
    if os.path.isdir(name):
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


def _of_reports(found: list[Report], options: Plotting, name: str, first: str = "") -> Drawings:
    if all("differences" in each for each in found):
        every = [test for each in found for test in (each, *each.get("tests", ()))]
        return {"comparison": partial(draw_comparisons, every)}
    by = options.by.split(",") if options.by else []
    ys = options.y.split(",")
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


def _stacks(inputs: Inputs, options: Plotting) -> list[Stack]:
    """One recording, with a stack for each of its conditions."""
    stacks: dict[str, Stack] = {}
    wanted = options.recording
    for part in inputs.parts():
        for header, recording in _named(part, wanted):
            if not wanted:
                wanted = recording.id
                note(f"drawing {wanted} (--recording chooses another)")
            stack = stacks.setdefault(recording.condition, Stack(recording))
            if recording.spans:
                stack.marked = recording
            if header.kind == "audio":
                stack.audio = recording
            else:
                stack.panels += _panels(analysis_of(header.recipe), header.columns, recording)
    if not stacks:
        raise VtoolsError(f"{inputs} has no recording {wanted or ''}".strip())
    for stack in list(stacks.values())[:_MOST_CONDITIONS]:
        stack.audio = stack.audio or _original(stack.marked)
        if options.type:
            if stack.audio is None:
                raise UsageError("--type needs audio")
            analysis = Analysis.of(options.type, {})
            frames = analysis(stack.audio.samples, stack.audio.rate)
            stack.panels += _panels(
                analysis, analysis.columns(), replace(stack.audio, data=frames, rate=analysis.rate)
            )
    return list(stacks.values())[:_MOST_CONDITIONS]


def _is_named(name: str, wanted: str) -> bool:
    return f"/{name}".endswith(f"/{wanted}") or f"/{wanted}".endswith(f"/{name}")


def _named(part: Iterator[Chunk], wanted: str | None) -> Iterator[tuple[Header, Recording]]:
    for chunk in part:
        if chunk.header.row_per_token:
            raise VtoolsError(f"{chunk.header.kind} cannot be drawn beside audio or frames")
        for item in chunk.unread if isinstance(chunk, UnreadChunk) else chunk:
            if _is_named(item.id, wanted or item.id):
                loaded = (
                    item
                    if isinstance(item, Recording)
                    else isinstance(chunk, UnreadChunk) and chunk.load(item)
                )
                if loaded:
                    wanted = loaded.id
                    yield chunk.header, loaded


def _original(frames: Recording) -> Recording | None:
    """The audio that clean frames came from, if it is still where it was."""
    if frames.condition != CLEAN or not os.path.isfile(frames.source):
        return None
    try:
        sound = read_sound(frames.source, frames.source)
    except BadRecording:
        return None
    return replace(frames, data=sound.samples[:, None], rate=sound.rate)


def _panels(
    analysis: Analysis | None, columns: Sequence[str], recording: Recording
) -> Iterator[Panel]:
    if analysis is None or analysis.columns() != tuple(columns):
        yield Panel("frames", recording, columns)
        return
    for name, front_end in analysis.front_ends.items():
        own = np.array([i for i, column in enumerate(columns) if column.startswith(f"{name}.")])
        frequencies = front_end.frequencies()
        for prefix in front_end.components() or [""]:
            part = np.array([columns[i].startswith(f"{name}.{prefix}") for i in own])
            yield Panel(
                f"{name} {prefix}".strip(),
                replace(recording, data=recording.data[:, own[part]]),
                [columns[i] for i in own[part]],
                None if frequencies is None else frequencies[part],
                front_end.unit,
            )
