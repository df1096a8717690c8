"""Gathering all that the inputs hold of one recording, for the picture of signals."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from vtools.core.archive import Header
from vtools.core.errors import BadRecording, UsageError, VtoolsError, abbreviate
from vtools.core.messages import mark_option_used, note, warn
from vtools.core.records import CLEAN, Recording, Span
from vtools.core.steps import ChannelStep
from vtools.corpora.annotations import AUDIO_CHANNEL
from vtools.corpora.annotations.grids import grid_of
from vtools.corpora.annotations.timing import on_the_audio
from vtools.corpora.context import with_context
from vtools.corpora.options import ReadOptions
from vtools.corpora.sources import SourceChunk
from vtools.formats.foreign.audio import read_sound
from vtools.formats.own.stream import is_archive
from vtools.frontends.extractor import FeatureExtractor
from vtools.plots.signals import Panel, Stack
from vtools.plots.spans import Strip
from vtools.run.inputs import Inputs
from vtools.scoring.report import PREDICTED
from vtools.stages.features import extractor_of
from vtools.tools.options import PlotOptions

_MOST_CONDITIONS = 4
_LONGEST_TITLE = 24


def is_named(name: str, wanted: str) -> bool:
    return f"/{name}".endswith(f"/{wanted}") or f"/{wanted}".endswith(f"/{name}")


def is_a_textgrid(name: str) -> bool:
    return name.lower().endswith(".textgrid") and not os.path.isdir(name)


def is_an_archive(inputs: Inputs, name: str) -> bool:
    if os.path.isdir(name) or not (name == "-" or os.path.exists(name)):
        return False
    with inputs.open(name) as source:
        return is_archive(source.peek(8))


def apart(inputs: Inputs) -> Iterator[Inputs]:
    """Each archive, and each run of other inputs. An archive's own spans outlast --context."""
    names = [name for name in inputs.names if not is_a_textgrid(name)]
    for archives, run in groupby(names, lambda name: is_an_archive(inputs, name)):
        for own in [[name] for name in run] if archives else [list(run)]:
            part = copy(inputs)
            part.names = own
            part.reading = replace(inputs.reading, context=inputs.reading.context and not archives)
            yield part


def stacks(
    inputs: Inputs, options: PlotOptions, settings: Mapping[str, Any], skip_bad: bool
) -> list[Stack]:
    """One recording, with a stack for each of its conditions."""
    found = _gathered(inputs, options.recording, skip_bad)
    if left_out := [stack.marked.condition for stack in found[_MOST_CONDITIONS:]]:
        warn(
            f"only {_MOST_CONDITIONS} conditions fit side by side, so {abbreviate(left_out)} is left out"
        )
    for stack in found[:_MOST_CONDITIONS]:
        _check_view(stack.marked, options)
        for name in filter(is_a_textgrid, inputs.names):
            stack.strips += _tiers(name, stack.marked.source, inputs.reading)
        if options.type:
            if stack.audio is None:
                raise UsageError("--type needs audio")
            analysis = FeatureExtractor.of(options.type, settings)
            frames = analysis(stack.audio.samples, stack.audio.rate)
            stack.panels += _panels(
                analysis, analysis.columns(), replace(stack.audio, data=frames, rate=analysis.rate)
            )
    return found[:_MOST_CONDITIONS]


def _gathered(inputs: Inputs, wanted: str | None, skip_bad: bool) -> list[Stack]:
    found: dict[str, Stack] = {}
    strips: list[tuple[str, Strip]] = []
    channels: dict[str, int | None] = {}
    lacking, annotated = [], False
    for part in apart(inputs):
        name, held = _short(part.names[0]), False
        for header, recording in _named(part, wanted, skip_bad):
            if not wanted:
                note(f"drawing {recording.id} (--recording chooses another)")
            wanted, held, condition = wanted or recording.id, True, recording.condition
            if header.row_per_token:
                strips.append((condition, Strip(name, _as_spans(recording))))
                continue
            stack = found.setdefault(condition, Stack(recording))
            annotated |= part.reading.context
            if recording.spans:
                title = "annotation" if part.reading.context else name
                strips.append((condition, Strip(title, recording.spans)))
            if not any(token.has_times for token in stack.marked.tokens):
                stack.marked = recording
            elif _as_spans(recording) not in ((), _as_spans(stack.marked)):
                strips.append((condition, Strip(f"{name}\ntokens", _as_spans(recording))))
            if header.kind == "audio":
                stack.audio = recording
            else:
                step = header.recipe.last(ChannelStep)
                channels[condition] = step.channel if step else None
                stack.panels += _panels(extractor_of(header.recipe), header.columns, recording)
        lacking += [] if held else [str(part)]
    if not found:
        raise VtoolsError(f"{inputs} has no recording {wanted or ''}".strip())
    if lacking:
        warn(f"{wanted} is not in {abbreviate(lacking)}")
    for condition, stack in found.items():
        stack.audio = stack.audio or _original(stack.marked, channels.get(condition))
        if inputs.reading.context and not annotated:
            mark_option_used("context")
            spans = with_context(stack.marked, inputs.reading).spans
            strips.insert(0, (condition, Strip("annotation", spans)))
        own = [strip for which, strip in strips if which == condition or which not in found]
        stack.strips = [
            s for n, s in enumerate(own) if s.spans and all(s.spans != o.spans for o in own[:n])
        ]
    return list(found.values())


def _short(name: str) -> str:
    """A strip's title. Files of one recording differ in their folders and extensions."""
    if name == "-":
        return "input"
    if len(name) <= _LONGEST_TITLE:
        return name
    folder, file = os.path.split(os.path.abspath(name))
    if len(file) <= _LONGEST_TITLE / 2:
        return file
    return f"{os.path.basename(folder)[-12:]}/*{os.path.splitext(file)[1]}"


def _as_spans(recording: Recording) -> tuple[Span, ...]:
    """Its tokens, under their predicted labels if they have any."""
    timed = (token for token in recording.tokens if token.has_times)
    return tuple(Span(t.extra.get(PREDICTED, t.label) or "?", t.start, t.end) for t in timed)


def _tiers(name: str, audio: str, reading: ReadOptions) -> Iterator[Strip]:
    grid = grid_of(name, audio, reading)
    for tier in on_the_audio(grid, name, audio, reading).tiers if grid else ():
        spans = tuple(Span(each.label.strip(), each.start, each.end) for each in tier.intervals)
        yield Strip(f"{_short(name)}\n{tier.name}", spans)


def _check_view(recording: Recording, options: PlotOptions) -> None:
    length = recording.duration or recording.t0 + len(recording.data) / recording.rate
    if (options.start or 0) >= length:
        raise VtoolsError(
            f"--start is {options.start:g} s, but {recording.id} lasts {length:.2f} s"
        )


def _named(part: Inputs, wanted: str | None, skip_bad: bool) -> Iterator[tuple[Header, Recording]]:
    for chunk in part.chunks(skip_bad):
        own = _read(chunk, wanted, skip_bad) if isinstance(chunk, SourceChunk) else chunk
        for recording in own:
            if is_named(recording.id, wanted or recording.id):
                wanted = recording.id
                yield chunk.header, recording


def _read(chunk: SourceChunk, wanted: str | None, skip_bad: bool) -> Iterator[Recording]:
    """Only the file that is wanted, or else the first: whole, or by its speakers' channels."""
    for source in chunk.unread:
        try:
            if is_named(source.id, wanted or source.id):
                if whole := chunk.load(source):
                    yield whole
                    return
            elif wanted and is_named(source.id, re.sub(r"-ch\d+$", "", wanted)):
                yield from chunk.recordings(source)
        except BadRecording as error:
            if not skip_bad:
                raise
            warn(f"skipped {error}")


def _original(frames: Recording, channel: int | None) -> Recording | None:
    """The audio that clean frames came from, if it is still where it was."""
    if frames.condition != CLEAN or not os.path.isfile(frames.source):
        return None
    if own := next((token.extra.get(AUDIO_CHANNEL) for token in frames.tokens), None):
        channel = int(own)
    try:
        sound = read_sound(frames.source, frames.source, channel, None, True)
    except BadRecording:
        return None
    return replace(frames, data=sound.samples[:, None], rate=sound.rate)


def _panels(
    analysis: FeatureExtractor | None, columns: Sequence[str], recording: Recording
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
