"""Plots of feature vectors: a scatter plot, a feature ranking, and a model's input sensitivity."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from vtools.core.archive import Archive, factorize
from vtools.core.messages import note
from vtools.core.units import Array, Table
from vtools.plots.style import COLOURS, figure, line_style

_MAX_TOKENS = 3000


def draw_scatter(archive: Archive) -> Figure:
    """Two columns as they are, or else the first two principal components of the standardised ones."""
    sample = slice(None, None, -(-archive.token_count // _MAX_TOKENS))
    if sample.step > 1:
        note(f"drawing one token in {sample.step}")
    points, names = archive.data[sample].astype(float), archive.columns
    if len(names) > 2:
        points = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-12)
        left, singular_values, _ = np.linalg.svd(points, full_matrices=False)
        explained = 100 * singular_values**2 / (np.sum(singular_values**2) + 1e-12)
        points = (left * singular_values)[:, :2]
        names = tuple(
            f"Principal component {i + 1} ({s:.0f}% of variance)"
            for i, s in enumerate(explained[:2])
        )
    if points.shape[1] == 1:
        points, names = np.column_stack([points, np.arange(len(points))]), (names[0], "Token")
    fig = figure(7, 5)
    axes = fig.add_subplot(xlabel=names[0], ylabel=names[1])
    labels, index = factorize(archive.tokens["label"][sample])
    for number, label in enumerate(labels):
        members, style = points[index == number], line_style(number)
        colour, marker = style["color"], style["marker"]
        axes.scatter(
            members[:, 0], members[:, 1], s=9, color=colour, marker=marker, alpha=0.45, linewidths=0
        )
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": colour, "alpha": 0.9}
        x, y = np.median(members, axis=0)
        axes.text(x, y, label or "no label", ha="center", va="center", bbox=box)
    return fig


def draw_ranking(ranking: Table, limit: int = 30) -> Figure:
    pairwise = "pair_columns" in ranking
    xlabel = "Share of the pairs' votes (%)" if pairwise else "Training accuracy so far (%)"
    names = ranking["columns"][ranking["order"][:limit]]
    return _bars(names, 100 * ranking["score"][:limit], xlabel)


def draw_influence(columns: Sequence[str], influence: Array, limit: int = 30) -> Figure:
    best = np.argsort(-influence)[:limit]
    xlabel = "Change in probability for one standard deviation (points)"
    return _bars(np.array(columns)[best], 100 * influence[best], xlabel)


def _bars(names: Array, values: Array, xlabel: str) -> Figure:
    fig = figure(6.5, 1 + 0.18 * len(names))
    axes = fig.add_subplot(xlabel=xlabel, ylabel="Feature")
    axes.barh(range(len(names)), values, color=COLOURS[0], tick_label=names.tolist())
    axes.set_ylim(len(names) - 0.4, -0.6)
    return fig
