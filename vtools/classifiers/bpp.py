"""`bpp`: binary-pair partitioning, which is one-against-one classification with small neural
networks (Zahorian, Nossair and Norton, 1993)."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.classifiers.base import Examples, InputSpec
from vtools.classifiers.mlp.settings import ZAHORIAN, MlpSettings
from vtools.classifiers.probabilities import fit_inverse_temperature, sigmoid, softmax
from vtools.classifiers.stored_names import (
    HIDDEN_BIAS,
    HIDDEN_WEIGHT,
    INVERSE_TEMPERATURE,
    OUTPUT_BIAS,
    OUTPUT_WEIGHT,
)
from vtools.core.lazy import np
from vtools.core.settings import setting
from vtools.core.units import Array, Vectors, Weights
from vtools.statistics.pairs import check_pairs, class_pairs

_BLOCK_VALUES = 1 << 21
_SPLIT_FROM_TOKENS = 5000  # tokens, from which the networks are trained in parts, a thread each
_MIN_PAIRS_TO_SPLIT, _MAX_PAIRS_PER_PART = 20, 100  # in all, and in a part


@dataclass(frozen=True)
class Bpp(MlpSettings):
    """A small network for each pair of classes; a class's score is the sum of its networks'."""

    hidden: int = setting(35, "hidden units in each network", at_least=1, at_most=10_000)

    presets = {"zahorian": ZAHORIAN}  # noqa: RUF012 - a ClassVar of the base

    def fit(self, examples: Examples) -> Weights:
        return self._fit(examples, None)

    def _fit(self, examples: Examples, inputs: Array | None) -> Weights:
        """`inputs` has a row of columns for each pair, if they do not all take every column."""
        from vtools.classifiers.mlp.objectives import PairwiseObjective
        from vtools.classifiers.mlp.train import train_with_early_stopping

        check_pairs(len(examples.classes))
        pairs = np.arange(len(class_pairs(len(examples.classes))))
        # A large stack is cut into parts for threads. The cut ignores the number of cores, so the
        # model does too. The other optimisers choose one step size for all networks, so cannot split.
        large = len(examples.labels) >= _SPLIT_FROM_TOKENS and self.optimiser in (
            "adamw",
            "backprop",
        )
        parts = (
            2 * -(-len(pairs) // (2 * _MAX_PAIRS_PER_PART))
            if large and len(pairs) >= _MIN_PAIRS_TO_SPLIT
            else 1
        )
        subsets = np.array_split(pairs, parts)
        objectives = [PairwiseObjective(self, examples, inputs, subset) for subset in subsets]
        trained = train_with_early_stopping(objectives, self, examples)
        structure = {"pairs": class_pairs(len(examples.classes))}
        structure |= {} if inputs is None else {"inputs": inputs}
        scores = self.scores(trained.stopped | structure, examples.vectors[trained.held_out])
        factor = fit_inverse_temperature(scores, examples.labels[trained.held_out], 4.0)
        return trained.final | structure | {INVERSE_TEMPERATURE: factor}

    def scores(self, weights: Weights, vectors: Vectors) -> Array:
        """Tokens x classes: each class's probabilities, summed over the pairs that it is in."""
        first, second = np.eye(weights["pairs"].max() + 1, dtype=np.float32)[weights["pairs"].T]
        nets, _, hidden = weights[HIDDEN_WEIGHT].shape
        block = max(1, _BLOCK_VALUES // (nets * hidden))
        sums = np.empty((len(vectors), first.shape[1]), np.float32)
        for start in range(0, len(vectors), block):
            x = vectors[start : start + block]
            x = x[:, weights["inputs"]].transpose(1, 0, 2) if "inputs" in weights else x
            units = self.activate(x @ weights[HIDDEN_WEIGHT] + weights[HIDDEN_BIAS])
            outputs = sigmoid(units @ weights[OUTPUT_WEIGHT] + weights[OUTPUT_BIAS])[:, :, 0].T
            sums[start : start + block] = outputs @ first + (1 - outputs) @ second
        return sums

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        return softmax(self.scores(weights, vectors) * weights[INVERSE_TEMPERATURE])


@dataclass(frozen=True)
class Bpp2(Bpp):
    """The same, with each network on its own pair's best features (see vt-rank --per-pair)."""

    takes = InputSpec(pair_columns=True)

    def fit(self, examples: Examples) -> Weights:
        return self._fit(examples, examples.pair_columns)
