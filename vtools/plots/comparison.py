"""Plots systems' accuracies and their pairwise differences, with 95% confidence intervals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vtools.plots.style import COLOURS, figure
from vtools.scoring.report import Report, title

ACCURACY_LABEL = "Accuracy (%), with its 95% interval"


def draw_comparisons(comparisons: Sequence[Report]) -> Figure:
    heights = [1.2 + 0.22 * max(len(c["differences"]), len(c["systems"])) for c in comparisons]
    fig = figure(9.5, sum(heights))
    grid = fig.subplots(len(comparisons), 2, squeeze=False, height_ratios=heights)
    for (left, right), comparison in zip(grid, comparisons, strict=True):
        systems, differences = comparison["systems"], comparison["differences"]
        dot_plot(left, [system["name"] for system in systems], systems, "accuracy")
        left.set(xlabel=ACCURACY_LABEL, ylabel="System", title=title(comparison))
        pairs = [f"{pair['first']} − {pair['second']}" for pair in differences]
        dot_plot(right, pairs, differences, "difference")
        right.axvline(0, color="0.5", linewidth=0.8)
        right.set(
            xlabel="Difference (points), with its 95% interval", title="filled if significant"
        )
    return fig


def dot_plot(axes: Axes, names: Sequence[str], rows: Sequence[Report], key: str) -> None:
    """Draw each row's `key` in percent as a dot, with a line for its confidence interval.

    The dot is hollow if the row is a difference that is not significant.
    """
    for y, row in enumerate(rows):
        bounds = 100 * np.array(row.get("interval") or [row[key]] * 2)
        axes.plot(bounds, [y] * 2, color=COLOURS[0], linewidth=1.3)
        fill = COLOURS[0] if row.get("significant", True) else "white"
        axes.plot(100 * row[key], y, "o", color=COLOURS[0], markerfacecolor=fill, markersize=5)
    axes.set_yticks(range(len(rows)), names)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.grid(axis="x", color="0.9")
