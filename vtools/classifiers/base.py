"""What a classifier is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from vtools.core import limits
from vtools.core.errors import VtoolsError
from vtools.core.lazy import np
from vtools.core.settings import Settings
from vtools.core.units import Array, Table, Vectors, Weights


@dataclass(frozen=True)
class Examples:
    """The training tokens, and nothing of those that will be scored."""

    vectors: Vectors  # standardised, float32
    labels: Array  # indices into `classes`, each of which occurs
    classes: tuple[str, ...]
    speakers: Array  # a number for each token; split by these to stop training or choose a setting
    columns: tuple[str, ...] = ()
    seed: int = 0
    device: str = "cpu"
    pair_columns: Array | None = None  # for each pair of classes, its ranked columns


class Decisions(NamedTuple):
    probabilities: Array
    choices: Array  # indices of classes, or -1 for none
    features: Table  # anything else predicted, as text


@dataclass(frozen=True)
class Classifier(Settings):
    """Settings, a way to fit plain arrays, and a way to use them."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {}  # the papers' own procedures
    uses_torch: ClassVar[bool] = False
    uses_pair_columns: ClassVar[bool] = False
    takes_frames: ClassVar[bool] = False  # as they are: not projected, ranked or standardised
    decoders: ClassVar[tuple[str, ...]] = ()  # ways to choose a label, the default first
    front_end: ClassVar[str | None] = None  # what to run if it is handed audio
    pooling: ClassVar[str | None] = None  # and if it is handed frames

    def fit(self, examples: Examples) -> Weights:
        raise NotImplementedError(f"{type(self).__name__} must define fit(examples)")

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        """Tokens x classes, each row summing to one."""
        raise NotImplementedError(f"{type(self).__name__} must define probabilities")

    def can_learn(self, label: str) -> bool:
        return True

    def decide(self, weights: Weights, vectors: Vectors, decoder: str | None) -> Decisions:
        probabilities = self.probabilities(weights, vectors)
        return Decisions(probabilities, probabilities.argmax(axis=1), {})

    def features_of(self, label: str) -> dict[str, str]:
        """The true value of each feature that `decide` predicts, or '' if it is unknown."""
        return {}


def unit_scale(deviation: Array, mean: Array) -> Array:
    """The factor that gives each column unit variance, or zero for a constant one."""
    varies = deviation > 1e-6 * np.abs(mean) + 1e-30
    return np.asarray(np.divide(1, deviation, out=np.zeros_like(mean), where=varies))


def softmax(scores: Array) -> Array:
    raised = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(raised / raised.sum(axis=1, keepdims=True))


def sigmoid(x: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * x))


def pairs_of(classes: int) -> Array:
    """Pairs x 2, in the order (0, 1), (0, 2), ... (1, 2), ..."""
    return np.column_stack(np.triu_indices(classes, 1))


def check_pairs(classes: int) -> None:
    if classes > limits.PAIRED_CLASSES:
        raise VtoolsError(
            f"{classes} classes make too many pairs (the limit is {limits.PAIRED_CLASSES} classes); "
            "choose fewer with --labels, or use --arch mlp and --method common"
        )


def sharpness(scores: Array, labels: Array, untested: float = 1.0) -> Array:
    """The factor on held-out scores whose softmax is likeliest (temperature scaling).

    One imagined error keeps it finite when every held-out token is right.
    """
    if not len(labels):
        return np.array([untested], np.float32)
    scores = scores.astype(np.float64)
    centred = scores - scores.max(axis=1, keepdims=True)
    doubt = 1 / (len(labels) + 2)
    others = centred.copy()
    others[np.arange(len(labels)), labels] = -np.inf
    target = (1 - doubt) * centred[np.arange(len(labels)), labels] + doubt * others.max(axis=1)
    low, high = np.log(0.05), np.log(50.0)
    for _ in range(20):  # the likelihood is concave in the factor, so bisect its slope
        middle = (low + high) / 2
        slope = (target - (softmax(np.exp(middle) * centred) * centred).sum(axis=1)).sum()
        low, high = (middle, high) if slope > 0 else (low, middle)
    return np.array([np.exp(low)], np.float32)
