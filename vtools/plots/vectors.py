"""Pictures of vectors, their ranking, and a model's inputs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from vtools.core.archive import Archive, factorize
from vtools.core.messages import note
from vtools.core.units import Array, Table
from vtools.plots.style import COLOURS, figure, line_style

_MOST_TOKENS = 3000


def draw_scatter(archive: Archive) -> Figure:
    """Two columns as they are, or else the first two principal components of the standardised ones."""
    sample = slice(None, None, -(-archive.token_count // _MOST_TOKENS))
    if sample.step > 1:
        note(f"drawing one token in {sample.step}")
    points, names = archive.data[sample].astype(float), archive.columns
    if len(names) > 2:
        points = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-12)
        left, sizes, _ = np.linalg.svd(points, full_matrices=False)
        shares = 100 * sizes**2 / (np.sum(sizes**2) + 1e-12)
        points = (left * sizes)[:, :2]
        names = tuple(
            f"Principal component {i + 1} ({s:.0f}% of variance)" for i, s in enumerate(shares[:2])
        )
    if points.shape[1] == 1:
        points, names = np.column_stack([points, np.arange(len(points))]), (names[0], "Token")
    picture = figure(7, 5)
    axes = picture.add_subplot(xlabel=names[0], ylabel=names[1])
    labels, index = factorize(archive.tokens["label"][sample])
    for number, label in enumerate(labels):
        own, look = points[index == number], line_style(number)
        axes.scatter(
            own[:, 0],
            own[:, 1],
            s=9,
            color=look["color"],
            marker=look["marker"],
            alpha=0.45,
            linewidths=0,
        )
        box = {
            "boxstyle": "round,pad=0.2",
            "facecolor": "white",
            "edgecolor": look["color"],
            "alpha": 0.9,
        }
        x, y = np.median(own, axis=0)
        axes.text(x, y, label or "no label", ha="center", va="center", bbox=box)
    return picture


def draw_ranking(ranking: Table, most: int = 30) -> Figure:
    meaning = (
        "Share of the pairs' votes (%)"
        if "pair_columns" in ranking
        else "Training accuracy so far (%)"
    )
    return _bars(
        ranking["columns"][ranking["order"][:most]], 100 * ranking["score"][:most], meaning
    )


def draw_influence(columns: Sequence[str], influence: Array, most: int = 30) -> Figure:
    best = np.argsort(-influence)[:most]
    meaning = "Change in probability for one standard deviation (points)"
    return _bars(np.array(columns)[best], 100 * influence[best], meaning)


def _bars(names: Array, values: Array, meaning: str) -> Figure:
    picture = figure(6.5, 1 + 0.18 * len(names))
    axes = picture.add_subplot(xlabel=meaning, ylabel="Feature")
    axes.barh(range(len(names)), values, color=COLOURS[0], tick_label=names.tolist())
    axes.set_ylim(len(names) - 0.4, -0.6)
    return picture
