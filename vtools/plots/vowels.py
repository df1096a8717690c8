"""The vowel chart: F2 leftward and F1 downward, as the tongue lies in a head that faces left."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from vtools.core.archive import factorize
from vtools.core.errors import count
from vtools.core.messages import note
from vtools.core.units import Array
from vtools.plots.style import COLOURS, figure

_MIN_FOR_ELLIPSE = 4
_OUTLIER_DISTANCE, _MIN_FOR_OUTLIERS = 5.0, 8  # robust deviations; tokens needed to judge
_MIN_MOVEMENT = 0.03  # a shorter movement, as a share of the chart, gets no arrow
_CLIPPED = 0.005  # the share of tokens that may lie beyond each edge
_MAX_VECTOR_DOTS = 5000  # more dots become an image inside a PDF or SVG
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 73)).view(float).reshape(-1, 2)


class Vowels(NamedTuple):
    """Tokens. The last axis of `points` and `paths` is F2, F1."""

    labels: Array
    points: Array  # tokens x 2
    paths: Array  # tokens x time points x 2, NaN if unknown; a single point shows no movement


class _Summary(NamedTuple):
    """One vowel in one panel. Its mean, ellipse and path leave its outliers out."""

    label: str
    points: Array
    mean: Array
    ellipse: Array
    path: Array
    outliers: int


def draw_vowels(panels: Mapping[str, Vowels], unit: str, point: str, path: str) -> Figure:
    """One panel for each title. `point` and `path` are the caption's words for the times measured."""
    summaries = {title: _summarise(vowels) for title, vowels in panels.items()}
    all_summaries = [summary for panel in summaries.values() for summary in panel]
    low, high = _limits(all_summaries)
    colours = _colours(all_summaries, high - low)
    ncols = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    nrows, size = math.ceil(len(panels) / ncols), {1: 5.4, 2: 3.4}.get(ncols, 2.7)
    fig = figure(0.5 + ncols * size, 0.7 + nrows * size * 0.82)
    rasterized = sum(len(summary.points) for summary in all_summaries) > _MAX_VECTOR_DOTS
    arrows = False
    for index, (title, panel) in enumerate(summaries.items()):
        axes = fig.add_subplot(
            nrows, ncols, index + 1, xlim=(high[0], low[0]), ylim=(high[1], low[1])
        )
        _frame(axes, unit, top=index < ncols, right=index % ncols == ncols - 1)
        for summary in panel:
            _cloud(axes, summary, colours[summary.label], rasterized)
            arrows |= _arrow(axes, summary.path, high - low, colours[summary.label])
        _labels(axes, panel, colours, low, high, size)
        axes.text(0.025, 0.025, title, transform=axes.transAxes, fontweight="bold", zorder=6)
    caption = f"Means{point}"
    if any(len(summary.ellipse) for summary in all_summaries):
        caption += "; ellipses: one standard deviation"
    if arrows:
        caption += f"; arrows: {path}"
    if outliers := sum(summary.outliers for summary in all_summaries):
        total = sum(len(summary.points) for summary in all_summaries)
        left_out = f"leave out {outliers:,} of {total:,} tokens, "
        left_out += f"over {_OUTLIER_DISTANCE:g} robust deviations from their vowel"
        note(f"the means and ellipses {left_out}")
        caption += f"\nAll {left_out}"
    fig.supxlabel(caption, fontsize=7.5, color="0.3")
    return fig


def _summarise(vowels: Vowels) -> list[_Summary]:
    names, index = factorize(vowels.labels)
    summaries = []
    for number, name in enumerate(names):
        points, paths = vowels.points[index == number], vowels.paths[index == number]
        inliers = _inliers(points)
        mean, ellipse = points[inliers].mean(axis=0), np.empty((0, 2))
        if len(points) >= _MIN_FOR_ELLIPSE:
            variances, directions = np.linalg.eigh(np.cov(points[inliers].T))
            ellipse = mean + _CIRCLE * np.sqrt(variances.clip(0)) @ directions.T
        paths = paths[inliers & ~np.isnan(paths).any(axis=(1, 2))]
        path = paths.mean(axis=0) if len(paths) else mean[None]
        summaries.append(_Summary(name, points, mean, ellipse, path, int((~inliers).sum())))
    return summaries


def _inliers(points: Array) -> Array:
    """A mask of the tokens that are not outliers. One mistracked token would stretch an ellipse."""
    distances = np.abs(points - np.median(points, axis=0))
    deviations = 1.4826 * np.median(distances, axis=0)  # the MAD, scaled to a standard deviation
    if len(points) < _MIN_FOR_OUTLIERS or not deviations.all():
        return np.ones(len(points), bool)
    return np.asarray((distances <= _OUTLIER_DISTANCE * deviations).all(axis=1))


def _limits(summaries: list[_Summary]) -> tuple[Array, Array]:
    """The axes' limits, shared by all panels. A few mistracked tokens must not shrink the chart."""
    points = np.vstack([summary.points for summary in summaries])
    bulk = [
        np.quantile(points, _CLIPPED, 0, method="lower"),
        np.quantile(points, 1 - _CLIPPED, 0, method="higher"),
    ]
    shown = np.vstack(
        [*bulk, *(summary.mean for summary in summaries), *(summary.path for summary in summaries)]
    )
    margin = 0.07 * np.where(np.ptp(shown, axis=0) > 0, np.ptp(shown, axis=0), np.abs(shown[0]) + 1)
    low, high = shown.min(axis=0) - margin, shown.max(axis=0) + margin
    if outside := int(((points < low) | (points > high)).any(axis=1).sum()):
        note(f"beyond the chart's edges: {count(outside, 'token')}")
    return low, high


def _colours(summaries: list[_Summary], extent: Array) -> dict[str, str]:
    """There are more vowels than safe colours, so those that share one lie far apart."""
    means: dict[str, list[Array]] = {}
    for summary in summaries:
        means.setdefault(summary.label, []).append(summary.mean / extent)
    palette = COLOURS[:7]
    taken: list[list[Array]] = [[] for _ in palette]
    colours = {}
    for label, label_means in sorted(means.items()):
        centre = np.mean(label_means, axis=0)
        clearance = [
            min((math.dist(centre, other) for other in others), default=math.inf)
            for others in taken
        ]
        best = int(np.argmax(clearance))
        taken[best].append(centre)
        colours[label] = palette[best]
    return colours


def _frame(axes: Axes, unit: str, top: bool, right: bool) -> None:
    axes.spines[:].set(visible=True, linewidth=0.6)
    axes.tick_params(top=True, right=True, bottom=False, left=False, width=0.6, labelsize=8)
    axes.tick_params(labeltop=top, labelright=right, labelbottom=False, labelleft=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_label_position("top")
    axes.yaxis.set_label_position("right")
    suffix = f" ({unit})" if unit else ""
    axes.set(xlabel=f"F2{suffix}" if top else "", ylabel=f"F1{suffix}" if right else "")


def _cloud(axes: Axes, summary: _Summary, colour: str, rasterized: bool) -> None:
    alpha = float(np.clip(3.5 / math.sqrt(len(summary.points)), 0.08, 0.45))
    style: dict[str, Any] = {"color": colour, "markersize": 2.2, "markeredgewidth": 0, "zorder": 1}
    axes.plot(*summary.points.T, "o", alpha=alpha, rasterized=rasterized, **style)
    if len(summary.ellipse):
        axes.fill(
            *summary.ellipse.T, facecolor=(colour, 0.1), edgecolor=colour, linewidth=0.8, zorder=2
        )
    axes.plot(*summary.mean, "o", color=_darker(colour), markersize=3, zorder=4)


def _arrow(axes: Axes, path: Array, extent: Array, colour: str) -> bool:
    """Draw a vowel's mean path, unless it hardly moves. Returns whether it was drawn."""
    if np.hypot(*((path[-1] - path[0]) / extent)) < _MIN_MOVEMENT:
        return False
    head = "-|>,head_length=4.5,head_width=2"
    arrow = FancyArrowPatch(path=Path(path), arrowstyle=head, color=_darker(colour), lw=1, zorder=3)
    axes.add_patch(arrow)
    return True


def _labels(
    axes: Axes,
    summaries: list[_Summary],
    colours: dict[str, str],
    low: Array,
    high: Array,
    inches: float,
) -> None:
    """Put each label beside its mean, on the side that is clearest of other labels and arrows."""
    font = 12 if inches > 5 else 9.5 if inches > 3 else 8.5
    in_points = 72 * inches * np.array([0.93, 0.76]) / (low - high)
    obstacles = [
        np.linspace(s.path[:-1], s.path[1:], 6).reshape(-1, 2) * in_points for s in summaries
    ]
    obstacles += [summary.mean[None] * in_points for summary in summaries]
    sides = np.roll(_CIRCLE[:-1:6], -3, axis=0)  # above comes first
    for summary in summaries:
        label = summary.label or "no label"
        half_size = np.array([0.3 * font * len(label) + 3, 0.45 * font + 3])
        offsets = sides / np.abs(sides).max(axis=1, keepdims=True) ** 0.7 * half_size
        positions = summary.mean * in_points + offsets
        gaps = ((positions[:, None] - np.vstack(obstacles)) / half_size) ** 2
        best = np.exp(-1.5 * gaps.sum(axis=2)).sum(axis=1).round(2).argmin()
        corners = np.array([[0, 0], [0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]) * (half_size - 3)
        obstacles.append(np.tile(positions[best] + corners, (4, 1)))
        axes.annotate(
            label,
            tuple(summary.mean),
            tuple(offsets[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=font,
            color=_darker(colours[summary.label]),
            bbox={"boxstyle": "round,pad=0.08", "facecolor": "white", "linewidth": 0, "alpha": 0.6},
            zorder=5,
        )


def _darker(colour: str) -> tuple[float, float, float]:
    red, green, blue = (0.72 * part for part in to_rgb(colour))
    return red, green, blue
