"""The vowel chart: F2 leftward and F1 downward, as the tongue lies in a head that faces left."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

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

_FEWEST_FOR_AN_ELLIPSE = 4
_STRAY, _FEWEST_FOR_STRAYS = 5.0, 8  # standard deviations from a vowel's median; tokens
_STILL = 0.03  # a shorter movement, as a share of the chart, gets no arrow
_OUTLYING = 0.005  # the share of tokens that may lie beyond each edge
_MOST_AS_SHAPES = 5000  # more dots become an image inside a PDF or SVG
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 73)).view(float).reshape(-1, 2)


class Vowels(NamedTuple):
    """Tokens. The last axis of `points` and `paths` is F2, F1."""

    labels: Array
    points: Array  # tokens x 2
    paths: Array  # tokens x places x 2, NaN if unknown; a single place shows no movement


class _Summary(NamedTuple):
    label: str
    points: Array
    mean: Array
    outline: Array
    path: Array
    strays: int


def draw_vowels(panels: Mapping[str, Vowels], unit: str, point: str, path: str) -> Figure:
    """`point` and `path` say where in the vowels those were measured."""
    summaries = {title: _summaries(vowels) for title, vowels in panels.items()}
    every = [summary for own in summaries.values() for summary in own]
    low, high = _limits(every)
    colours = _colours(every, high - low)
    across = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    down, size = math.ceil(len(panels) / across), {1: 5.4, 2: 3.4}.get(across, 2.7)
    picture = figure(0.5 + across * size, 0.7 + down * size * 0.82)
    many = sum(len(summary.points) for summary in every) > _MOST_AS_SHAPES
    arrows = False
    for index, (title, own) in enumerate(summaries.items()):
        axes = picture.add_subplot(
            down, across, index + 1, xlim=(high[0], low[0]), ylim=(high[1], low[1])
        )
        _frame(
            axes,
            unit,
            top=index < across,
            right=index % across == across - 1,
        )
        for summary in own:
            _cloud(axes, summary, colours[summary.label], many)
            arrows |= _arrow(axes, summary.path, high - low, colours[summary.label])
        _labels(axes, own, colours, low, high, size)
        axes.text(0.025, 0.025, title, transform=axes.transAxes, fontweight="bold", zorder=6)
    keys = [f"Means{point}"]
    keys += ["ellipses: one standard deviation"] * any(len(each.outline) for each in every)
    keys += [f"arrows: {path}"] * arrows
    caption = "; ".join(keys)
    if strays := sum(each.strays for each in every):
        total = sum(len(each.points) for each in every)
        left_out = f"leave out {strays:,} of {total:,} tokens, "
        left_out += f"over {_STRAY:g} robust deviations from their vowel"
        note(f"the means and ellipses {left_out}")
        caption += f"\nAll {left_out}"
    picture.supxlabel(caption, fontsize=7.5, color="0.3")
    return picture


def _summaries(vowels: Vowels) -> list[_Summary]:
    names, index = factorize(vowels.labels)
    found = []
    for number, name in enumerate(names):
        points, paths = vowels.points[index == number], vowels.paths[index == number]
        typical = _typical(points)
        mean, outline = points[typical].mean(axis=0), np.empty((0, 2))
        if len(points) >= _FEWEST_FOR_AN_ELLIPSE:
            variances, directions = np.linalg.eigh(np.cov(points[typical].T))
            outline = mean + _CIRCLE * np.sqrt(variances.clip(0)) @ directions.T
        paths = paths[typical & ~np.isnan(paths).any(axis=(1, 2))]
        path = paths.mean(axis=0) if len(paths) else mean[None]
        found.append(_Summary(name, points, mean, outline, path, int((~typical).sum())))
    return found


def _typical(points: Array) -> Array:
    """One token whose F2 was taken for F1 would stretch an ellipse across the chart."""
    distances = np.abs(points - np.median(points, axis=0))
    deviations = 1.4826 * np.median(distances, axis=0)  # the standard ones, if there are no strays
    if len(points) < _FEWEST_FOR_STRAYS or not deviations.all():
        return np.ones(len(points), bool)
    return np.asarray((distances <= _STRAY * deviations).all(axis=1))


def _limits(summaries: list[_Summary]) -> tuple[Array, Array]:
    """Shared by all panels. A few mistracked tokens must not shrink the chart."""
    points = np.vstack([each.points for each in summaries])
    bulk = [
        np.quantile(points, _OUTLYING, 0, method="lower"),
        np.quantile(points, 1 - _OUTLYING, 0, method="higher"),
    ]
    shown = np.vstack(
        [*bulk, *(each.mean for each in summaries), *(each.path for each in summaries)]
    )
    margin = 0.07 * np.where(np.ptp(shown, axis=0) > 0, np.ptp(shown, axis=0), np.abs(shown[0]) + 1)
    low, high = shown.min(axis=0) - margin, shown.max(axis=0) + margin
    if outside := int(((points < low) | (points > high)).any(axis=1).sum()):
        note(f"beyond the chart's edges: {count(outside, 'token')}")
    return low, high


def _colours(summaries: list[_Summary], extent: Array) -> dict[str, str]:
    """There are more vowels than safe colours, so those that share one lie far apart."""
    means: dict[str, list[Array]] = {}
    for each in summaries:
        means.setdefault(each.label, []).append(each.mean / extent)
    palette = COLOURS[:7]
    taken: list[list[Array]] = [[] for _ in palette]
    colours = {}
    for label, own in sorted(means.items()):
        here = np.mean(own, axis=0)
        room = [
            min((math.dist(here, other) for other in others), default=math.inf) for others in taken
        ]
        best = int(np.argmax(room))
        taken[best].append(here)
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
    axes.set(xlabel=f"F2{suffix}" * top, ylabel=f"F1{suffix}" * right)


def _cloud(axes: Axes, summary: _Summary, colour: str, as_an_image: bool) -> None:
    faintness = float(np.clip(3.5 / math.sqrt(len(summary.points)), 0.08, 0.45))
    axes.plot(
        *summary.points.T,
        "o",
        color=colour,
        markersize=2.2,
        markeredgewidth=0,
        alpha=faintness,
        rasterized=as_an_image,
        zorder=1,
    )
    if len(summary.outline):
        axes.fill(
            *summary.outline.T, facecolor=(colour, 0.1), edgecolor=colour, linewidth=0.8, zorder=2
        )
    axes.plot(*summary.mean, "o", color=_darker(colour), markersize=3, zorder=4)


def _arrow(axes: Axes, path: Array, extent: Array, colour: str) -> bool:
    if np.hypot(*((path[-1] - path[0]) / extent)) < _STILL:
        return False
    head = "-|>,head_length=4.5,head_width=2"
    axes.add_patch(
        FancyArrowPatch(
            path=Path(path), arrowstyle=head, color=_darker(colour), linewidth=1, zorder=3
        )
    )
    return True


def _labels(
    axes: Axes,
    summaries: list[_Summary],
    colours: dict[str, str],
    low: Array,
    high: Array,
    inches: float,
) -> None:
    """Each goes beside its mean, on the side where it is clearest of other labels and of arrows."""
    font = 12 if inches > 5 else 9.5 if inches > 3 else 8.5
    in_points = 72 * inches * np.array([0.93, 0.76]) / (low - high)
    obstacles = [
        np.linspace(s.path[:-1], s.path[1:], 6).reshape(-1, 2) * in_points for s in summaries
    ]
    obstacles += [summary.mean[None] * in_points for summary in summaries]
    sides = np.roll(_CIRCLE[:-1:6], -3, axis=0)  # above comes first
    for summary in summaries:
        label = summary.label or "no label"
        reach = np.array([0.3 * font * len(label) + 3, 0.45 * font + 3])
        offsets = sides / np.abs(sides).max(axis=1, keepdims=True) ** 0.7 * reach
        places = summary.mean * in_points + offsets
        gaps = ((places[:, None] - np.vstack(obstacles)) / reach) ** 2
        best = np.exp(-1.5 * gaps.sum(axis=2)).sum(axis=1).round(2).argmin()
        corners = np.array([[0, 0], [0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]) * (reach - 3)
        obstacles.append(np.tile(places[best] + corners, (4, 1)))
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
