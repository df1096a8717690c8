"""Confusion matrices, shaded by each row's shares."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from vtools.plots.style import figure
from vtools.scoring.confusion import Confusion

_NUMBERED_UP_TO = 45  # classes


def draw_confusions(confusions: Sequence[Confusion], as_percent: bool = False) -> Figure:
    side = min(2.0 + 0.3 * max(len(each.classes) for each in confusions), 15)
    across = min(len(confusions), 2)
    down = math.ceil(len(confusions) / across)
    picture = figure(side * across + 0.8, side * down)
    for index, confusion in enumerate(confusions, 1):
        image = _draw(picture.add_subplot(down, across, index), confusion, as_percent)
    picture.colorbar(image, ax=picture.axes, label="Share of the true class (%)", shrink=0.7 / down)
    return picture


def _draw(axes: Axes, confusion: Confusion, as_percent: bool) -> AxesImage:
    shares, places = 100 * confusion.shares, range(len(confusion.classes))
    # A square-root scale keeps rare confusions visible.
    image = axes.imshow(shares, cmap="Blues", norm=PowerNorm(0.5, 0, 100))
    upright = max(map(len, confusion.classes)) <= 3
    axes.set_xticks(places, confusion.classes, rotation=0 if upright else 90)
    axes.set_yticks(places, confusion.classes)
    name = f" ({confusion.name})" if confusion.name else ""
    title = f"{100 * confusion.accuracy:.1f}% right{name}"
    axes.set(xlabel="Predicted class", ylabel="True class", title=title)
    axes.spines[:].set_visible(True)
    for row, column in np.argwhere(confusion.counts) if len(places) <= _NUMBERED_UP_TO else ():
        share = shares[row, column]
        text = (
            f"{share:.{int(share < 9.95)}f}" if as_percent else str(confusion.counts[row, column])
        )
        colour = "white" if share > 40 else "black"
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=7.5)
    return image
