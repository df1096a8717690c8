"""Pictures of many reports: curves, the matrix of training and test noise, and the trend."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from vtools.core.records import CLEAN
from vtools.core.settings import format_value
from vtools.plots.comparison import dots
from vtools.plots.style import figure, line_style
from vtools.scoring.report import Report, by_system

_AXES = {"snr": "SNR (dB)", "training_tokens": "Training tokens", "inputs": "Number of features"}


def draw_dots(reports: Sequence[Report], by: Sequence[str]) -> Figure:
    conditions = _split(reports, "condition")
    tallest = max(map(len, conditions.values()))
    across = min(len(conditions), 2)
    down = math.ceil(len(conditions) / across)
    picture = figure(1.5 + 4 * across, down * (1.3 + 0.25 * tallest))
    grid = [picture.add_subplot(down, across, n + 1) for n in range(len(conditions))]
    for axes, (condition, own) in zip(grid, conditions.items(), strict=True):
        named = [(name, report) for name, runs in by_system(own, by).items() for report in runs]
        named.sort(key=lambda pair: -pair[1]["accuracy"])
        dots(axes, [name for name, _ in named], [report for _, report in named], "accuracy")
        axes.set(xlabel="Accuracy (%), with its 95% interval", ylabel="System", title=condition)
    return _marked(picture, reports)


def draw_curves(reports: Sequence[Report], x: str, ys: Sequence[str], by: Sequence[str]) -> Figure:
    panels = _by_noise(reports) if x == "snr" else _split(reports, "condition")
    systems = list(by_system(reports, by, apart_from=x).items())
    picture = figure(2.8 + 3.8 * len(panels), 3.8)
    row = _row(picture, len(panels), sharey=True)
    for axes, (name, own) in zip(row, panels.items(), strict=True):
        places = _places(axes, own, x)
        for index, (system, runs) in enumerate(systems):
            runs = sorted((r for r in runs if id(r) in places), key=lambda r: places[id(r)])
            for number, y in enumerate(ys if runs else ()):
                look = line_style(index)
                if len(ys) > 1:
                    look |= {
                        "linestyle": line_style(number)["linestyle"],
                        "fillstyle": "none" if number else "full",
                    }
                label = system + f", {y.replace('_', ' ')}" * (len(ys) > 1)
                _line(axes, [places[id(r)] for r in runs], runs, y, label, look)
        axes.set(xlabel=_AXES.get(x, x.replace("_", " ").capitalize()), title=name)
    row[0].set_ylabel("Accuracy (%), shaded to its 95% interval")
    _legend(picture, row)
    return _marked(picture, reports)


def draw_trend(reports: Sequence[Report], by: Sequence[str]) -> Figure:
    picture = figure(8, 3.6)
    axes = picture.add_subplot(
        xlabel="Time (UTC)", ylabel="Accuracy (%), shaded to its 95% interval"
    )
    for index, (system, runs) in enumerate(by_system(reports, by, with_condition=True).items()):
        runs = sorted(runs, key=lambda report: report["time"])
        times = [datetime.fromisoformat(report["time"]) for report in runs]
        _line(axes, times, runs, "accuracy", system, line_style(index))
    locator = AutoDateLocator(minticks=2)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    _legend(picture, [axes])
    return _marked(picture, reports)


def draw_matrices(reports: Sequence[Report], by: Sequence[str]) -> Figure:
    systems = by_system(reports, by, apart_from="trained_on")
    trained, tested = (list(_split(reports, key)) for key in ("trained_on", "condition"))
    # So that matched conditions lie on the diagonal.
    tested = list(dict.fromkeys([*(name for name in trained if name in tested), *tested]))
    picture = figure(2.2 + len(systems) * (0.5 + 0.55 * len(tested)), 2.0 + 0.5 * len(trained))
    row = _row(picture, len(systems), sharey=True)
    for axes, (system, runs) in zip(row, systems.items(), strict=True):
        cells = np.full((len(trained), len(tested)), np.nan)
        for run in runs:
            cells[trained.index(run["trained_on"]), tested.index(run["condition"])] = (
                100 * run["accuracy"]
            )
        image = axes.imshow(cells, cmap="Blues", vmin=0, vmax=100)
        for down, across in np.argwhere(np.isfinite(cells)):
            colour = "white" if cells[down, across] > 60 else "black"
            axes.text(
                across, down, f"{cells[down, across]:.1f}", ha="center", va="center", color=colour
            )
        axes.set_xticks(range(len(tested)), tested, rotation=35, ha="right", rotation_mode="anchor")
        axes.set_yticks(range(len(trained)), trained)
        axes.set(xlabel="Tested in", title=system)
    row[0].set_ylabel("Trained in")
    picture.colorbar(image, ax=row, label="Accuracy (%)", shrink=0.8)
    return _marked(picture, reports)


def _row(picture: Figure, count: int, sharey: bool = False) -> list[Axes]:
    return list(picture.subplots(1, count, squeeze=False, sharey=sharey)[0])


def _split(reports: Sequence[Report], key: str) -> dict[str, list[Report]]:
    groups: dict[str, list[Report]] = {}
    for report in reports:
        groups.setdefault(str(report.get(key, "")), []).append(report)
    return groups


def _by_noise(reports: Sequence[Report]) -> dict[str, list[Report]]:
    """A panel for each type of noise, with the clean results in all of them."""
    clean = [report for report in reports if "snr" not in report]
    panels: dict[str, list[Report]] = {}
    for report in (report for report in reports if "snr" in report):
        panels.setdefault(report.get("condition", "").rpartition("_")[0], list(clean)).append(
            report
        )
    return panels


def _places(axes: Axes, reports: Sequence[Report], x: str) -> dict[int, float]:
    """Where each report stands on the x axis, which this also lays out."""
    values = sorted({report[x] for report in reports if x in report})
    ticks, beyond = {value: format_value(round(value, 1)) for value in values}, math.nan
    if x == "snr":
        beyond = values[-1] + (
            (values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else 10
        )
        ticks |= {beyond: CLEAN} if any(x not in report for report in reports) else {}
        axes.invert_xaxis()
    elif values[0] > 0 and values[-1] >= 8 * values[0]:
        axes.set_xscale("log")
        axes.minorticks_off()
    if len(ticks) <= 12:
        axes.set_xticks(list(ticks), list(ticks.values()))
    return {id(report): report.get(x, beyond) for report in reports}


def _line(
    axes: Axes, xs: Any, runs: Sequence[Report], y: str, label: str, look: dict[str, Any]
) -> None:
    axes.plot(xs, [100 * run[y] for run in runs], label=label, **look)
    if y == "accuracy" and all("interval" in run for run in runs):
        low, high = 100 * np.array([run["interval"] for run in runs]).T
        axes.fill_between(xs, low, high, color=look["color"], alpha=0.12, linewidth=0)
    axes.grid(axis="y", color="0.9")


def _legend(picture: Figure, row: Sequence[Axes]) -> None:
    lines = {str(line.get_label()): line for axes in row for line in axes.get_lines()}
    picture.legend(lines.values(), lines, loc="outside right center")


def _marked(picture: Figure, reports: Sequence[Report]) -> Figure:
    if any(report.get("synthetic") for report in reports):
        picture.suptitle("Synthetic speech", fontsize=9, color="0.4")
    return picture
