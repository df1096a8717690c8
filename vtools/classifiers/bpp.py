"""Binary-pair partitioning (Zahorian, Nossair and Norton, 1993)."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.classifiers.base import Examples, Intake, sharpness, sigmoid, softmax
from vtools.classifiers.network import ZAHORIAN, Network
from vtools.core.lazy import np
from vtools.core.settings import setting
from vtools.core.units import Array, Vectors, Weights
from vtools.statistics.pairs import check_pairs, pairs_of

_BLOCK_VALUES = 1 << 21
_LARGE = 5000  # tokens, from which the networks are trained in parts, a thread each
_FEWEST_PAIRS, _MOST_PAIRS = 20, 100  # in all, and in a part


@dataclass(frozen=True)
class Bpp(Network):
    """A small network for each pair of classes; a class's score is the sum of its networks'."""

    hidden: int = setting(35, "hidden units in each network", at_least=1, at_most=10_000)

    presets = {"zahorian": ZAHORIAN}  # noqa: RUF012 - a ClassVar of the base

    def fit(self, examples: Examples) -> Weights:
        return self._fit(examples, None)

    def _fit(self, examples: Examples, inputs: Array | None) -> Weights:
        """`inputs` has a row of columns for each pair, if they do not all take every column."""
        from vtools.classifiers.torch.descent import descend
        from vtools.classifiers.torch.objectives import EachPair

        check_pairs(len(examples.classes))
        pairs = np.arange(len(pairs_of(len(examples.classes))))
        # The parts do not depend on the cores, so nor does the model. The other optimisers take
        # one step size for all the networks.
        large = len(examples.labels) >= _LARGE and self.optimiser in ("adamw", "backprop")
        parts = (
            2 * -(-len(pairs) // (2 * _MOST_PAIRS)) if large and len(pairs) >= _FEWEST_PAIRS else 1
        )
        objectives = [EachPair(self, examples, inputs, own) for own in np.array_split(pairs, parts)]
        fitted = descend(objectives, self, examples)
        wiring = {"pairs": pairs_of(len(examples.classes))}
        wiring |= {} if inputs is None else {"inputs": inputs}
        held = fitted.held_out
        scores = self.scores(fitted.stopped | wiring, examples.vectors[held])
        return fitted.final | wiring | {"sharpness": sharpness(scores, examples.labels[held], 4.0)}

    def scores(self, weights: Weights, vectors: Vectors) -> Array:
        """Each network's output is the probability of its first class, given one of its two."""
        first, second = np.eye(weights["pairs"].max() + 1, dtype=np.float32)[weights["pairs"].T]
        nets, _, hidden = weights["inner"].shape
        block = max(1, _BLOCK_VALUES // (nets * hidden))
        sums = np.empty((len(vectors), first.shape[1]), np.float32)
        for start in range(0, len(vectors), block):
            x = vectors[start : start + block]
            x = x[:, weights["inputs"]].transpose(1, 0, 2) if "inputs" in weights else x
            units = self.activate(x @ weights["inner"] + weights["inner_bias"])
            outputs = sigmoid(units @ weights["outer"] + weights["outer_bias"])[:, :, 0].T
            sums[start : start + block] = outputs @ first + (1 - outputs) @ second
        return sums

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        return softmax(self.scores(weights, vectors) * weights["sharpness"])


@dataclass(frozen=True)
class Bpp2(Bpp):
    """The same, with each network on its own pair's best features (see vt-rank --per-pair)."""

    takes = Intake(pair_columns=True)

    def fit(self, examples: Examples) -> Weights:
        return self._fit(examples, examples.pair_columns)
