"""Articulatory trajectories: place and manner over time, and their path on a vowel chart."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from vtools.core.errors import abbreviate
from vtools.core.messages import warn
from vtools.core.records import Recording
from vtools.plots.style import figure, line_style

_PLACES = ("back", "", "central", "", "front")
_MANNERS = ("low", "", "mid", "", "high")
_POINTS = 41
_MAX_TRACKS = 16


def draw_tracks(tracks: Iterable[Recording], vowels: Mapping[str, Sequence[int]]) -> Figure:
    """Tokens that share a label are drawn as their mean, each stretched to the mean duration."""
    by_label: dict[str, list[Recording]] = {}
    for track in tracks:
        by_label.setdefault(track.tokens[0].label or track.id, []).append(track)
    if left_out := sorted(by_label)[_MAX_TRACKS:]:
        warn(f"only {_MAX_TRACKS} tracks fit, so {abbreviate(left_out)} is left out (see --labels)")
    fig = figure(9, 4.2)
    panels = fig.subplot_mosaic([["place", "chart"], ["manner", "chart"]], width_ratios=[1, 1.1])
    chart = panels["chart"]
    for index, (label, group) in enumerate(sorted(by_label.items())[:_MAX_TRACKS]):
        place, manner = np.mean([_time_normalise(track) for track in group], axis=0)
        times = np.linspace(0, 1000 * np.mean([(len(t.data) - 1) / t.rate for t in group]), _POINTS)
        style = line_style(index)
        style["markevery"] = [0]
        panels["place"].plot(times, place, **style)
        panels["manner"].plot(times, manner, **style)
        name = f"{label} (mean of {len(group)})" if len(group) > 1 else label
        chart.plot(place, manner, label=name, **style)
        arrow = {"arrowstyle": "-|>", "color": style["color"], "shrinkA": 0, "shrinkB": 0}
        chart.annotate("", (place[-1], manner[-1]), (place[-2], manner[-2]), arrowprops=arrow)
    spots: dict[tuple[int, int], list[str]] = {}
    for vowel, (place, manner, _) in vowels.items():
        spots.setdefault((place, manner), []).append(vowel)
    for (place, manner), names in spots.items():
        chart.text(
            place, manner, "/".join(names), color="0.45", ha="center", va="center", fontsize=11
        )

    scale = range(1, 6)
    for name, words in (("place", _PLACES), ("manner", _MANNERS)):
        ticks = [f"{word} {n}".strip() for n, word in zip(scale, words, strict=True)]
        panels[name].set_yticks(scale, ticks)
        panels[name].set(ylabel=name.title(), ylim=(0.8, 5.2))
    panels["manner"].set_xlabel("Time from the token's start (ms)")
    chart.set(xlabel="Place (5 front, 1 back)", xticks=scale, xlim=(5.4, 0.6))
    chart.set(ylabel="Manner (1 low, 5 high)", yticks=scale, ylim=(0.6, 5.4))
    fig.legend(loc="outside right upper")
    return fig


def _time_normalise(track: Recording) -> list[np.ndarray]:
    positions = np.linspace(0, len(track.data) - 1, _POINTS)
    return [np.interp(positions, np.arange(len(track.data)), column) for column in track.data.T[:2]]
