"""How `conv` reads a token's vector: as images, and a short summary of the rest."""

from __future__ import annotations

from collections.abc import Sequence

from vtools.core.errors import VtoolsError
from vtools.core.lazy import np
from vtools.core.units import Array, Vectors, Weights
from vtools.statistics.scaling import unit_scale

_FEWEST_BANDS = 16
_TRACK_PARTS = 3
_DURATION_WEIGHT = 3  # alone among hundreds of inputs, it would otherwise be learned too slowly


def layout_of(columns: Sequence[str]) -> Weights:
    """Where things lie in a vector: each wide front end's image and the narrow ones' tracks, as
    times x columns, and the duration."""
    sources: dict[str, dict[str, list[int]]] = {}
    for index, column in enumerate(columns):
        name, at, part = column.partition("@")
        if at:
            sources.setdefault(name.rstrip("0123456789"), {}).setdefault(part, []).append(index)
    grids = [
        np.array(list(parts.values()))
        for parts in sources.values()
        if len(set(map(len, parts.values()))) == 1
    ]
    images = [grid for grid in grids if grid.shape[1] >= _FEWEST_BANDS]
    if not images:
        raise VtoolsError(
            f"conv needs frames of at least {_FEWEST_BANDS} columns, such as those of vt-frontend --type mel"
        )
    tracks = [
        grid for grid in grids if grid.shape[1] < _FEWEST_BANDS and len(grid) == len(images[0])
    ]
    placed = np.concatenate([grid.ravel() for grid in (*images, *tracks)])
    others = np.setdiff1d(np.arange(len(columns)), placed)
    return {f"image{n}": grid for n, grid in enumerate(images)} | {
        "tracks": np.column_stack([images[0][:, :0], *tracks]),
        "others": others,
        "durations": np.array([columns[index] == "log-duration" for index in others], np.float32),
    }


def images_of(layout: Weights) -> list[Array]:
    return [layout[f"image{n}"] for n in range(sum(name.startswith("image") for name in layout))]


def summary_of(layout: Weights, vectors: Vectors) -> Array:
    """What is not an image: the median of each third of each track, then the other columns."""
    thirds = np.array_split(layout["tracks"], min(_TRACK_PARTS, len(layout["tracks"])))
    medians = [np.median(vectors[:, third], axis=1) for third in thirds if third.size]
    return np.column_stack([*medians, vectors[:, layout["others"]]])


def normalisation(layout: Weights, vectors: Vectors) -> Weights:
    """An image has one scale for all its cells, so that it can still be shifted and stretched."""
    sample = np.asarray(vectors[:: -(-len(vectors) // 5000)], np.float64)
    images = [sample[:, grid] for grid in images_of(layout)]
    spreads = np.array([(x - x.mean(axis=(1, 2), keepdims=True)).std() for x in images])
    summary = summary_of(layout, sample)
    mean = summary.mean(axis=0)
    is_duration = np.pad(layout["durations"], (len(mean) - len(layout["durations"]), 0))
    scale = unit_scale(summary.std(axis=0), mean) * np.where(is_duration, _DURATION_WEIGHT, 1)
    found = {
        "gains": unit_scale(spreads, 0 * spreads),
        "mean": mean,
        "scale": scale,
        "durations": is_duration,
    }
    return {name: values.astype(np.float32) for name, values in found.items()}
