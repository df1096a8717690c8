"""`artic`: vowels recognised from articulatory features (Cosi, Bengio and De Mori, 1990).

Three networks each predict the vowel and one feature: place, manner or tenseness. A feature's
outputs are called memberships, as in the paper. A decoder turns the three features into a vowel.
"""

from __future__ import annotations

import json
from dataclasses import dataclass

from vtools.classifiers.base import Decisions, Examples, InputSpec
from vtools.classifiers.mlp import Mlp
from vtools.classifiers.mlp.settings import COSI
from vtools.classifiers.probabilities import sigmoid, softmax
from vtools.classifiers.stored_names import (
    HIDDEN_BIAS,
    HIDDEN_WEIGHT,
    OUTPUT_BIAS,
    OUTPUT_WEIGHT,
)
from vtools.core.errors import UsageError
from vtools.core.lazy import np
from vtools.core.settings import setting
from vtools.core.units import Array, Vectors, Weights

# Place runs from 1 back to 5 front, manner from 1 low to 5 high; then whether it is tense.
VOWELS = {
    "iy": (5, 5, 1),
    "ih": (4, 4, 0),
    "eh": (4, 2, 0),
    "ae": (4, 1, 1),
    "er": (3, 3, 1),
    "ah": (3, 2, 0),
    "ax": (3, 3, 0),
    "uw": (2, 5, 1),
    "uh": (2, 4, 0),
    "ao": (1, 2, 0),
    "aa": (1, 1, 1),
}
FEATURES = {"place": "12345", "manner": "12345", "tenseness": "LT"}
_FIRST_VALUES = (1, 1, 0)
_NEIGHBOUR_WEIGHT = 0.5  # its weight in smoothing (ours)
_LAYERS = (HIDDEN_WEIGHT, HIDDEN_BIAS, OUTPUT_WEIGHT, OUTPUT_BIAS)


@dataclass(frozen=True)
class Artic(Mlp):
    """Three networks, each with the vowels' outputs and those of one articulatory feature."""

    table: str | None = setting(
        None,
        "for artic: lines of 'vowel place manner T|L', instead of Cosi's",
        kind=str,
        unit="file",
    )

    presets = {"cosi": COSI}  # noqa: RUF012 - a ClassVar of the base
    decoders = ("gravity", "strict", "smoothed", "learned", "vowels", "trajectory")
    takes = InputSpec(front_end="sam-sr", pooling="interp")

    def vowels(self) -> dict[str, tuple[int, ...]]:
        """Each vowel's place, manner and tenseness. Training has replaced the path in `table` by
        the file's content, as JSON."""
        try:
            return {
                k: tuple(v) for k, v in (json.loads(self.table) if self.table else VOWELS).items()
            }
        except (ValueError, AttributeError, TypeError):
            raise UsageError("the articulatory table is damaged") from None

    def can_learn(self, label: str) -> bool:
        return label in self.vowels()

    def features_of(self, label: str) -> dict[str, str]:
        row = self.vowels().get(label)
        rows = zip(FEATURES.items(), row or _FIRST_VALUES, _FIRST_VALUES, strict=True)
        return {name: values[value - first] if row else "" for (name, values), value, first in rows}

    def fit(self, examples: Examples) -> Weights:
        vowels = self.vowels()
        codes = np.array([vowels[label] for label in examples.classes]) - _FIRST_VALUES
        final, stopped = {"codes": codes}, {"codes": codes}
        for index, (name, values) in enumerate(FEATURES.items()):
            targets = np.column_stack([examples.labels, codes[examples.labels, index]])
            fitted = self.fit_outputs(examples, targets, [len(codes), len(values)])
            final |= {f"{name}.{layer}": weights for layer, weights in fitted.final.items()}
            stopped |= {f"{name}.{layer}": weights for layer, weights in fitted.stopped.items()}
        # The learned decoder needs errors to learn from, so it uses the early-stopped networks.
        learned = _learned_codes(self.outputs_of(stopped, examples.vectors)[1], examples.labels)
        return final | {"learned": learned}

    def outputs_of(self, weights: Weights, vectors: Vectors) -> tuple[Array, list[Array]]:
        """The networks' mean vowel outputs (tokens x classes), and each feature's memberships."""
        normalise = softmax if self.loss == "entropy" else _normalised_sigmoids
        vowels, features, split = [], [], len(weights["codes"])
        for name in FEATURES:
            scores = self.scores({layer: weights[f"{name}.{layer}"] for layer in _LAYERS}, vectors)
            vowels.append(normalise(scores[:, :split]))
            features.append(normalise(scores[:, split:]))
        return np.mean(vowels, axis=0), features

    def centres(self, weights: Weights, vectors: Vectors) -> Array:
        """Tokens x (place, manner, tenseness): centres of gravity, on the table's own scales."""
        return np.asarray(_centres(self.outputs_of(weights, vectors)[1]) + _FIRST_VALUES)

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        return self.decide(weights, vectors, None).probabilities

    def decide(self, weights: Weights, vectors: Vectors, decoder: str | None) -> Decisions:
        codes = weights["codes"]
        vowels, features = self.outputs_of(weights, vectors)
        best = np.column_stack([memberships.argmax(axis=1) for memberships in features])
        predicted_features = {
            name: np.array(list(v), object)[best[:, i]]
            for i, (name, v) in enumerate(FEATURES.items())
        }
        if decoder == "vowels":
            return Decisions(vowels, vowels.argmax(axis=1), predicted_features)
        # Vowels that share all three features can be told apart only by their own outputs.
        same_features = (codes[:, None] == codes).all(axis=2)
        share_among_same = (vowels + 1e-12) / ((vowels + 1e-12) @ same_features)
        probabilities = _products(
            _smooth(features) if decoder == "smoothed" else features, codes, share_among_same
        )
        if decoder == "smoothed":
            return Decisions(probabilities, probabilities.argmax(axis=1), predicted_features)
        exact = (best[:, None] == codes).all(axis=2)
        choices = np.where(exact.any(axis=1), (exact * share_among_same).argmax(axis=1), -1)
        if decoder == "learned":
            choices = np.where(choices < 0, weights["learned"][tuple(best.T)], choices)
        if decoder != "strict":
            distances = np.square(_centres(features)[:, None] - codes).sum(axis=2)
            choices = np.where(
                choices < 0, (distances - 1e-9 * share_among_same).argmin(axis=1), choices
            )
        return Decisions(probabilities, choices, predicted_features)


def _normalised_sigmoids(scores: Array) -> Array:
    outputs = sigmoid(scores) + 1e-12
    return np.asarray(outputs / outputs.sum(axis=1, keepdims=True))


def _centres(features: list[Array]) -> Array:
    return np.column_stack(
        [memberships @ np.arange(memberships.shape[1]) for memberships in features]
    )


def _smooth(features: list[Array]) -> list[Array]:
    """Place and manner are scales, so a value lends some of its evidence to those beside it."""
    spread = np.eye(5) + _NEIGHBOUR_WEIGHT * (np.eye(5, k=1) + np.eye(5, k=-1))
    return [features[0] @ spread, features[1] @ spread, features[2]]


def _products(features: list[Array], codes: Array, shares: Array) -> Array:
    """Each vowel's probability, as the product of its features' memberships and its `shares`."""
    logarithms = (
        np.log(memberships[:, codes[:, i]] + 1e-30) for i, memberships in enumerate(features)
    )
    return softmax(sum(logarithms) + np.log(shares))


def _learned_codes(features: list[Array], labels: Array) -> Array:
    """Place x manner x tenseness: the one vowel whose tokens got that combination, or else -1."""
    best = np.column_stack([memberships.argmax(axis=1) for memberships in features])
    learned = np.full([len(values) for values in FEATURES.values()], -1)
    for code in np.unique(best, axis=0):
        vowels_seen = np.unique(labels[(best == code).all(axis=1)])
        learned[tuple(code)] = vowels_seen[0] if len(vowels_seen) == 1 else -1
    return learned
