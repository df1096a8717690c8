"""A small convolutional network over a token's frames."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from vtools.classifiers.base import Classifier, Examples, sharpness, softmax
from vtools.core.errors import VtoolsError
from vtools.core.lazy import np
from vtools.core.settings import setting
from vtools.core.units import Array, Vectors, Weights

_FEWEST_BANDS = 16


@dataclass(frozen=True)
class Conv(Classifier):
    """Convolutions along frequency, with the token's moments as channels, trained on warped copies."""

    ensemble: int = setting(3, "networks, whose scores are averaged", at_least=1, at_most=100)
    width: int = setting(96, "channels of each convolution", at_least=1, at_most=1024)
    hidden: int = setting(128, "hidden units", at_least=1, at_most=100_000)
    epochs: int | None = setting(
        None,
        "passes over the tokens; if not given, fewer for a larger corpus",
        kind=int,
        at_least=1,
    )
    batch: int = setting(64, "tokens in one update", at_least=2)
    rate: float = setting(0.004, "highest learning rate", above=0, at_most=100)
    decay: float = setting(0.1, "weight decay", at_least=0, at_most=100)
    dropout: float = setting(
        0.2, "share of the inputs to the hidden layer dropped", at_least=0, at_most=0.9
    )
    validation: float = setting(
        0.05,
        "share of speakers that each network sits out, for calibration",
        at_least=0,
        at_most=0.5,
    )
    warp: float = setting(
        0.03, "largest shift of frequency, as a share of the bands", at_least=0, at_most=0.5
    )
    tempo: float = setting(0.05, "largest change of tempo and timing", at_least=0, at_most=0.5)
    tilt: float = setting(
        0.5, "size of random spectral slopes, in standard deviations", at_least=0, at_most=10
    )
    masks: float = setting(
        0.04, "widest masked share of the bands and of the time", at_least=0, at_most=0.9
    )

    uses_torch = True
    takes_frames = True
    front_end = "mel,pitch"
    pooling = "patch"

    def fit(self, examples: Examples) -> Weights:
        from vtools.classifiers.torch.convolution import train_member

        weights = _layout(examples.columns)
        weights |= _normalisation(weights, examples.vectors)
        members = [train_member(self, weights, examples, number) for number in range(self.ensemble)]
        for number, member in enumerate(members):
            weights |= {f"net{number}.{name}": values for name, values in member.weights.items()}
        # Each network's own held-out speakers, pooled.
        scores = np.concatenate([member.scores for member in members])
        labels = np.concatenate([examples.labels[member.held_out] for member in members])
        return weights | {"sharpness": sharpness(scores, labels)}

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        from vtools.classifiers.torch.convolution import ensemble_scores

        return softmax(ensemble_scores(self, weights, vectors) * weights["sharpness"])


def _layout(columns: Sequence[str]) -> Weights:
    """Where each front end's image lies in a vector, as times x bands; and the other columns."""
    images: dict[str, dict[str, list[int]]] = {}
    for index, column in enumerate(columns):
        name, at, part = column.partition("@")
        if at:
            images.setdefault(name.rstrip("0123456789"), {}).setdefault(part, []).append(index)
    grids = [
        np.array(list(parts.values()))
        for parts in images.values()
        if len(set(map(len, parts.values()))) == 1
    ]
    grids = [grid for grid in grids if grid.shape[1] >= _FEWEST_BANDS]
    if not grids:
        raise VtoolsError(
            f"conv needs frames of at least {_FEWEST_BANDS} columns, such as those of vt-frontend --type mel"
        )
    others = np.setdiff1d(np.arange(len(columns)), np.concatenate([grid.ravel() for grid in grids]))
    durations = np.array([columns[index] == "log-duration" for index in others], np.float32)
    return {f"image{n}": grid for n, grid in enumerate(grids)} | {
        "others": others,
        "durations": durations,
    }


def _normalisation(layout: Weights, vectors: Vectors) -> Weights:
    """An image has one scale for all its cells, so that it can still be shifted and stretched."""
    sample = np.asarray(vectors[:: -(-len(vectors) // 5000)], np.float64)
    mean, deviation = sample.mean(axis=0), sample.std(axis=0)
    for grid in (grid for name, grid in layout.items() if name.startswith("image")):
        image = sample[:, grid]
        mean[grid], deviation[grid] = 0, (image - image.mean(axis=(1, 2), keepdims=True)).std()
    scale = np.divide(
        1, deviation, out=np.zeros_like(mean), where=deviation > 1e-6 * np.abs(mean) + 1e-30
    )
    return {"mean": mean.astype(np.float32), "scale": scale.astype(np.float32)}
