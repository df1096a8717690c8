"""Vowels from their place, manner and tenseness (Cosi, Bengio and De Mori, 1990)."""

from __future__ import annotations

import json
from dataclasses import dataclass

from vtools.classifiers.base import Decisions, Examples, Intake, sigmoid, softmax
from vtools.classifiers.mlp import Mlp
from vtools.classifiers.network import COSI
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
_NEIGHBOUR = 0.5  # its weight in smoothing (ours)
_LAYERS = ("inner", "inner_bias", "outer", "outer_bias")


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
    takes = Intake(front_end="sam-sr", pooling="interp")

    def vowels(self) -> dict[str, tuple[int, ...]]:
        """By now `table` holds the file's content, as JSON."""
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
        # As they stood before they saw the held-out speakers, the networks still have mistakes to show.
        learned = _learned_codes(self.evidence(stopped, examples.vectors)[1], examples.labels)
        return final | {"learned": learned}

    def evidence(self, weights: Weights, vectors: Vectors) -> tuple[Array, list[Array]]:
        """The three networks' mean for each vowel, and each feature's memberships."""
        squash = softmax if self.loss == "entropy" else _shares
        vowels, features, split = [], [], len(weights["codes"])
        for name in FEATURES:
            scores = self.scores({layer: weights[f"{name}.{layer}"] for layer in _LAYERS}, vectors)
            vowels.append(squash(scores[:, :split]))
            features.append(squash(scores[:, split:]))
        return np.mean(vowels, axis=0), features

    def centres(self, weights: Weights, vectors: Vectors) -> Array:
        """Tokens x (place, manner, tenseness): centres of gravity, on the table's own scales."""
        return np.asarray(_centres(self.evidence(weights, vectors)[1]) + _FIRST_VALUES)

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        return self.decide(weights, vectors, None).probabilities

    def decide(self, weights: Weights, vectors: Vectors, decoder: str | None) -> Decisions:
        codes = weights["codes"]
        vowels, features = self.evidence(weights, vectors)
        best = np.column_stack([memberships.argmax(axis=1) for memberships in features])
        named = {
            name: np.array(list(v), object)[best[:, i]]
            for i, (name, v) in enumerate(FEATURES.items())
        }
        if decoder == "vowels":
            return Decisions(vowels, vowels.argmax(axis=1), named)
        # Vowels that share all three features can be told apart only by their own outputs.
        alike = (codes[:, None] == codes).all(axis=2)
        among_alike = (vowels + 1e-12) / ((vowels + 1e-12) @ alike)
        probabilities = _products(
            _smoothed(features) if decoder == "smoothed" else features, codes, among_alike
        )
        if decoder == "smoothed":
            return Decisions(probabilities, probabilities.argmax(axis=1), named)
        exact = (best[:, None] == codes).all(axis=2)
        choices = np.where(exact.any(axis=1), (exact * among_alike).argmax(axis=1), -1)
        if decoder == "learned":
            choices = np.where(choices < 0, weights["learned"][tuple(best.T)], choices)
        if decoder != "strict":
            distances = np.square(_centres(features)[:, None] - codes).sum(axis=2)
            choices = np.where(
                choices < 0, (distances - 1e-9 * among_alike).argmin(axis=1), choices
            )
        return Decisions(probabilities, choices, named)


def _shares(scores: Array) -> Array:
    outputs = sigmoid(scores) + 1e-12
    return np.asarray(outputs / outputs.sum(axis=1, keepdims=True))


def _centres(features: list[Array]) -> Array:
    return np.column_stack(
        [memberships @ np.arange(memberships.shape[1]) for memberships in features]
    )


def _smoothed(features: list[Array]) -> list[Array]:
    """Place and manner are scales, so a value lends some of its evidence to those beside it."""
    spread = np.eye(5) + _NEIGHBOUR * (np.eye(5, k=1) + np.eye(5, k=-1))
    return [features[0] @ spread, features[1] @ spread, features[2]]


def _products(features: list[Array], codes: Array, shares: Array) -> Array:
    logarithms = (
        np.log(memberships[:, codes[:, i]] + 1e-30) for i, memberships in enumerate(features)
    )
    return softmax(sum(logarithms) + np.log(shares))


def _learned_codes(features: list[Array], labels: Array) -> Array:
    """For each combination of features, the one vowel that always gave it, or else -1."""
    best = np.column_stack([memberships.argmax(axis=1) for memberships in features])
    learned = np.full([len(values) for values in FEATURES.values()], -1)
    for code in np.unique(best, axis=0):
        giving = np.unique(labels[(best == code).all(axis=1)])
        learned[tuple(code)] = giving[0] if len(giving) == 1 else -1
    return learned
