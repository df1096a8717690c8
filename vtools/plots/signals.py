"""A waveform with its spans, and front ends below it on the same time axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from vtools.core.records import Recording
from vtools.core.units import Array, Seconds
from vtools.plots.style import COLOURS, figure
from vtools.sound.segmenter import FRICATIVE, SONORANT, STOP

_SHADES = {SONORANT: (COLOURS[5], ""), FRICATIVE: (COLOURS[4], "////"), STOP: (COLOURS[3], "xxxx")}
_MOST_POINTS = 4000
_MOST_LABELS = 60
_TICKS = (250, 500, 1000, 2000, 4000, 6000)


@dataclass(frozen=True)
class Panel:
    """The columns of one front end."""

    title: str
    recording: Recording
    columns: Sequence[str]
    frequencies: Array | None = None
    unit: str = ""


@dataclass
class Stack:
    """Everything drawn for one recording in one condition."""

    marked: Recording  # whose tokens and spans are shown
    audio: Recording | None = None
    panels: list[Panel] = field(default_factory=list)


def draw_signals(stacks: Sequence[Stack], start: Seconds | None, end: Seconds | None) -> Figure:
    waves = int(any(stack.audio for stack in stacks))
    rows = waves + max(len(stack.panels) for stack in stacks)
    picture = figure(3.0 + 4.0 * len(stacks), 0.8 + 1.55 * rows)
    grid = picture.subplots(rows, len(stacks), sharex=True, squeeze=False)
    for stack, column in zip(stacks, grid.T, strict=True):
        marked = stack.marked
        length = marked.duration or marked.t0 + len(marked.data) / marked.rate
        view = (start or 0.0, min(end or length, length))
        if stack.audio:
            _waveform(column[0], stack.audio, view)
        for axes, panel in zip(column[waves:], stack.panels, strict=False):
            if panel.columns[0].endswith("log-f0"):
                _pitch(axes, panel, view)
            else:
                _image(picture, axes, panel, view)
        _marks(column, marked, view, shaded=bool(stack.audio))
        column[0].set_title(
            f"{'/'.join(marked.id.split('/')[-2:])} ({marked.condition})", loc="left", pad=14
        )
        column[-1].set(xlabel="Time (s)", xlim=view)
    picture.align_ylabels()
    return picture


def _visible(recording: Recording, view: tuple[float, float]) -> tuple[Array, Array, int]:
    """Times, and rows in groups of as many as one point of the picture must stand for."""
    first, last = (max(0, round((time - recording.t0) * recording.rate)) for time in view)
    first = min(first, len(recording.data) - 1)
    rows = recording.data[first : last + 1]
    group = -(-len(rows) // _MOST_POINTS)
    rows = rows[: len(rows) // group * group].reshape(-1, group, rows.shape[1])
    times = recording.t0 + (first + np.arange(len(rows)) * group + (group - 1) / 2) / recording.rate
    return times, rows, group


def _waveform(axes: Axes, audio: Recording, view: tuple[float, float]) -> None:
    times, rows, _ = _visible(audio, view)
    extremes = np.column_stack([rows.min(axis=1), rows.max(axis=1)])
    axes.plot(times.repeat(2), extremes.ravel(), color="0.15", linewidth=0.4)
    axes.set_ylabel("Amplitude")


def _image(picture: Figure, axes: Axes, panel: Panel, view: tuple[float, float]) -> None:
    times, rows, group = _visible(panel.recording, view)
    values, half, unit = rows.mean(axis=1).T, group / panel.recording.rate / 2, panel.unit
    places = np.arange(len(values))
    if panel.frequencies is None:  # cepstra differ too much in size to share a scale
        values = (values - values.mean(axis=1, keepdims=True)) / (
            values.std(axis=1, keepdims=True) + 1e-9
        )
        colours, low, high, unit = "PuOr_r", -2.5, 2.5, "z-score"
        shown = places[:: -(-len(places) // 5)]
        axes.set_yticks(shown, [panel.columns[i].rpartition(".")[2] for i in shown])
        axes.set_ylabel(f"{panel.title}\nColumn")
    else:
        colours, (low, high) = "Greys", np.quantile(values, [0.02, 0.999])
        low = max(low, high - 60) if unit == "dB" else low
        ticks = _spread_out(panel.frequencies)
        axes.set_yticks(np.interp(ticks, panel.frequencies, places), list(map(str, ticks)))
        axes.set_ylabel(f"{panel.title}\nFrequency (Hz)")
    extent = (times[0] - half, times[-1] + half, -0.5, len(values) - 0.5)
    image = axes.imshow(
        values, colours, vmin=low, vmax=high, origin="lower", aspect="auto", extent=extent
    )
    picture.colorbar(image, ax=axes, label=unit, pad=0.01, aspect=12)


def _spread_out(frequencies: Array) -> list[int]:
    """Round frequencies whose labels do not crowd each other on this front end's scale."""
    kept: list[int] = []
    height = -1.0
    for tick in (tick for tick in _TICKS if frequencies[0] <= tick <= frequencies[-1]):
        if (
            place := float(np.interp(tick, frequencies, np.linspace(0, 1, len(frequencies))))
        ) > height + 0.1:
            kept, height = [*kept, tick], place
    return kept


def _pitch(axes: Axes, panel: Panel, view: tuple[float, float]) -> None:
    times, rows, _ = _visible(panel.recording, view)
    pitch, voicing = rows.mean(axis=1).T
    axes.plot(
        times, np.where(voicing > 0.5, np.exp(pitch), np.nan), color=COLOURS[0], linewidth=1.5
    )
    axes.set(ylabel=f"{panel.title}\nF0 (Hz)", ylim=(0, 1.25 * np.exp(pitch.max())))


def _marks(column: Array, recording: Recording, view: tuple[float, float], shaded: bool) -> None:
    top = column[0]
    spans = [span for span in recording.spans if span.end > view[0] and span.start < view[1]]
    legend = []
    for label, (colour, hatch) in _SHADES.items() if shaded else ():
        if bars := [(span.start, span.end - span.start) for span in spans if span.label == label]:
            look = {
                "facecolor": colour,
                "alpha": 0.35,
                "hatch": hatch,
                "edgecolor": "0.4",
                "linewidth": 0,
            }
            top.broken_barh(bars, (0, 1), transform=top.get_xaxis_transform(), zorder=0, **look)
            legend.append(Patch(label=label, **look))  # type: ignore[arg-type]
    if legend and not top.figure.legends:
        top.figure.legend(handles=legend, ncols=3, loc="outside lower center")
    tokens = [
        t for t in recording.tokens if t.has_times and t.end >= view[0] and t.start <= view[1]
    ]
    for token in tokens if len(tokens) <= _MOST_LABELS else ():
        middle = (max(token.start, view[0]) + min(token.end, view[1])) / 2
        top.text(
            middle, 1.01, token.label, transform=top.get_xaxis_transform(), ha="center", va="bottom"
        )
        for axes in column:
            for time in (token.start, token.end):
                axes.axvline(time, color=COLOURS[1], linewidth=0.8, linestyle="--")
