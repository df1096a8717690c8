"""How `conv` splits a token's pooled vector into spectrograms ("images") and side features.

A front end with many columns becomes an image. One with few, such as pitch, is a "track", and is
summarised by medians. The layout and its normalisation are stored among the model's weights.
"""

from __future__ import annotations

from collections.abc import Sequence

from vtools.core.errors import VtoolsError
from vtools.core.lazy import np
from vtools.core.units import Array, Vectors, Weights
from vtools.statistics.scaling import unit_scale

_MIN_BANDS = 16
_TRACK_PARTS = 3
_DURATION_WEIGHT = 3  # alone among hundreds of inputs, it would otherwise be learned too slowly


def find_layout(columns: Sequence[str]) -> Weights:
    """The indices into a vector of each image and of the tracks (both as times x columns), and of
    the other columns, such as the duration. Columns are named as in mel.07@t03."""
    sources: dict[str, dict[str, list[int]]] = {}
    for index, column in enumerate(columns):
        name, separator, part = column.partition("@")
        if separator:
            sources.setdefault(name.rstrip("0123456789"), {}).setdefault(part, []).append(index)
    grids = [
        np.array(list(parts.values()))
        for parts in sources.values()
        if len(set(map(len, parts.values()))) == 1
    ]
    images = [grid for grid in grids if grid.shape[1] >= _MIN_BANDS]
    if not images:
        raise VtoolsError(
            f"conv needs frames of at least {_MIN_BANDS} columns, such as those of vt-frontend --type mel"
        )
    tracks = [grid for grid in grids if grid.shape[1] < _MIN_BANDS and len(grid) == len(images[0])]
    used = np.concatenate([grid.ravel() for grid in (*images, *tracks)])
    others = np.setdiff1d(np.arange(len(columns)), used)
    return {f"image{n}": grid for n, grid in enumerate(images)} | {
        "tracks": np.column_stack([images[0][:, :0], *tracks]),
        "others": others,
        "durations": np.array([columns[index] == "log-duration" for index in others], np.float32),
    }


def image_indices(layout: Weights) -> list[Array]:
    return [layout[f"image{n}"] for n in range(sum(name.startswith("image") for name in layout))]


def side_features(layout: Weights, vectors: Vectors) -> Array:
    """Tokens x features: the median of each third of each track, then the other columns."""
    thirds = np.array_split(layout["tracks"], min(_TRACK_PARTS, len(layout["tracks"])))
    medians = [np.median(vectors[:, third], axis=1) for third in thirds if third.size]
    return np.column_stack([*medians, vectors[:, layout["others"]]])


def fit_normalisation(layout: Weights, vectors: Vectors) -> Weights:
    """Standardise the side features. An image gets one gain for all its cells, so that it can
    still be warped."""
    sample = np.asarray(vectors[:: -(-len(vectors) // 5000)], np.float64)
    images = [sample[:, grid] for grid in image_indices(layout)]
    deviations = np.array([(x - x.mean(axis=(1, 2), keepdims=True)).std() for x in images])
    side = side_features(layout, sample)
    mean = side.mean(axis=0)
    is_duration = np.pad(layout["durations"], (len(mean) - len(layout["durations"]), 0))
    scale = unit_scale(side.std(axis=0), mean) * np.where(is_duration, _DURATION_WEIGHT, 1)
    fitted = {
        "gains": unit_scale(deviations, 0 * deviations),
        "mean": mean,
        "scale": scale,
        "durations": is_duration,
    }
    return {name: values.astype(np.float32) for name, values in fitted.items()}
