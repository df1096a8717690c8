"""The multi-layer perceptron, with one hidden layer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vtools.classifiers.base import Examples, sharpness, softmax
from vtools.classifiers.network import COSI, PLAIN, ZAHORIAN, Network
from vtools.core.units import Array, Vectors, Weights

if TYPE_CHECKING:
    from vtools.classifiers.torch.descent import Fitted


@dataclass(frozen=True)
class Mlp(Network):
    """One network for all classes, with one hidden layer."""

    presets = {  # noqa: RUF012 - a ClassVar of the base
        "meng": ZAHORIAN
        | {"hidden": 32, "activation": "tanh", "loss": "weighted", "start": "centre", "rate": 0.05},
        "zahorian": ZAHORIAN | {"hidden": 250, "rate": 0.1, "start": "prior"},
        "fanty": PLAIN
        | {
            "hidden": 48,
            "activation": "sigmoid",
            "loss": "squared",
            "optimiser": "conjugate",
            "epochs": 800,
            "patience": 3,
        },
        "cosi": COSI,
    }

    def fit(self, examples: Examples) -> Weights:
        fitted = self.fit_outputs(examples, examples.labels[:, None], [len(examples.classes)])
        scores = self.scores(fitted.stopped, examples.vectors[fitted.held_out])
        return fitted.final | {"sharpness": sharpness(scores, examples.labels[fitted.held_out])}

    def fit_outputs(self, examples: Examples, targets: Array, sizes: Sequence[int]) -> Fitted:
        """A network with several groups of outputs; `targets` has a column for each group."""
        from vtools.classifiers.torch.descent import descend
        from vtools.classifiers.torch.objectives import AllClasses

        return descend([AllClasses(self, examples, targets, sizes)], self, examples)

    def scores(self, weights: Weights, vectors: Vectors) -> Array:
        hidden = self.activate(vectors @ weights["inner"] + weights["inner_bias"])
        scores: Array = hidden @ weights["outer"] + weights["outer_bias"]
        return scores

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        return softmax(self.scores(weights, vectors) * weights["sharpness"])
