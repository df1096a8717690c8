"""`mlp`: a multi-layer perceptron with one hidden layer. `bpp` and `artic` build on this folder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vtools.classifiers.base import Examples
from vtools.classifiers.mlp.settings import COSI, PLAIN, ZAHORIAN, MlpSettings
from vtools.classifiers.probabilities import fit_inverse_temperature, softmax
from vtools.classifiers.stored_names import (
    HIDDEN_BIAS,
    HIDDEN_WEIGHT,
    INVERSE_TEMPERATURE,
    OUTPUT_BIAS,
    OUTPUT_WEIGHT,
)
from vtools.core.units import Array, Vectors, Weights

if TYPE_CHECKING:
    from vtools.classifiers.mlp.train import TrainedWeights


@dataclass(frozen=True)
class Mlp(MlpSettings):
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
        return fitted.final | {
            INVERSE_TEMPERATURE: fit_inverse_temperature(scores, examples.labels[fitted.held_out])
        }

    def fit_outputs(
        self, examples: Examples, targets: Array, sizes: Sequence[int]
    ) -> TrainedWeights:
        """A network with several groups of outputs; `targets` has a column for each group."""
        from vtools.classifiers.mlp.objectives import MulticlassObjective
        from vtools.classifiers.mlp.train import train_with_early_stopping

        return train_with_early_stopping(
            [MulticlassObjective(self, examples, targets, sizes)], self, examples
        )

    def scores(self, weights: Weights, vectors: Vectors) -> Array:
        hidden = self.activate(vectors @ weights[HIDDEN_WEIGHT] + weights[HIDDEN_BIAS])
        scores: Array = hidden @ weights[OUTPUT_WEIGHT] + weights[OUTPUT_BIAS]
        return scores

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        return softmax(self.scores(weights, vectors) * weights[INVERSE_TEMPERATURE])
