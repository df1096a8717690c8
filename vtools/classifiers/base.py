"""What a classifier is."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Protocol

from vtools.core.lazy import np
from vtools.core.records import Span
from vtools.core.settings import Settings
from vtools.core.units import Array, Frames, Table, Vectors, Weights

_PARTS_OF_TAKES = {"front_end", "pooling", "uses_pair_columns"}


class Passage(NamedTuple):
    """One recording, with times in seconds from its first frame."""

    frames: Frames
    rate: float
    times: Array  # tokens x (start, end)
    rows: Array  # each token's place among the labels
    spans: Sequence[Span] = ()  # what is said where that is known, with '' for no phone


@dataclass(frozen=True)
class Passages:
    recordings: Sequence[Passage]
    bands: Sequence[Array]  # each run of columns that is a spectrum
    phone_names: Mapping[str, str]  # of each label of a span, without its stress


@dataclass(frozen=True)
class Crew:
    """What one fit may use to get its work done."""

    jobs: int = 1
    each: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] = map  # on `jobs` cores
    counted: Callable[[range], Iterable[int]] = iter  # steps, with their progress shown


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
    passages: Passages | None = None  # instead of vectors, for Form.FRAMES
    crew: Crew = Crew()


class Form(Enum):
    VECTORS = auto()  # projected, ranked and standardised
    PATCH = auto()  # a token's pooled frames, as they are
    FRAMES = auto()  # a recording's frames, with its tokens' times


@dataclass(frozen=True)
class Intake:
    """What a classifier takes. learning/intakes.py makes each form."""

    form: Form = Form.VECTORS
    front_end: str | None = None  # what to run if it is handed audio
    pooling: str | None = None  # and if it is handed frames
    pair_columns: bool = False  # a ranking for each pair of classes


class Found(NamedTuple):
    phones: list[Span]  # all of them, in order, without the pauses
    tokens: list[int]  # those that are of the model's classes
    probabilities: Array  # tokens x classes


class Listener(Protocol):
    can_find: bool

    def probabilities(self, frames: Frames, rate: float, times: Array) -> Array: ...

    def find(self, frames: Frames, rate: float, classes: tuple[str, ...]) -> Found: ...


class Decisions(NamedTuple):
    probabilities: Array
    choices: Array  # indices of classes, or -1 for none
    features: Table  # anything else predicted, as text


@dataclass(frozen=True)
class Classifier(Settings):
    """Settings, a way to fit plain arrays, and a way to use them."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {}  # the papers' own procedures
    takes: ClassVar[Intake] = Intake()
    uses_torch: ClassVar[bool] = False
    decoders: ClassVar[tuple[str, ...]] = ()  # ways to choose a label, the default first

    def __init_subclass__(cls) -> None:
        """A plugin may also set the parts of `takes` one by one."""
        fields = inspect.get_annotations(cls)  # from Python 3.14 this adds to vars(cls)
        own = {k: v for k, v in vars(cls).items() if k not in fields}
        parts = {k.removeprefix("uses_"): own[k] for k in own.keys() & _PARTS_OF_TAKES}
        cls.takes = replace(cls.takes, **parts)
        if own.get("takes_frames"):
            cls.takes = replace(cls.takes, form=Form.PATCH)

    def fit(self, examples: Examples) -> Weights:
        raise NotImplementedError(f"{type(self).__name__} must define fit(examples)")

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        """Tokens x classes, each row summing to one."""
        raise NotImplementedError(f"{type(self).__name__} must define probabilities")

    def warn_of_idle_settings(self) -> None:
        """Of those that were given, and that the others leave with nothing to do."""

    def listener(self, weights: Weights) -> Listener:
        """For Form.FRAMES, in place of `probabilities`."""
        raise NotImplementedError(f"{type(self).__name__} must define listener(weights)")

    def can_learn(self, label: str) -> bool:
        return True

    def decide(self, weights: Weights, vectors: Vectors, decoder: str | None) -> Decisions:
        probabilities = self.probabilities(weights, vectors)
        return Decisions(probabilities, probabilities.argmax(axis=1), {})

    def features_of(self, label: str) -> dict[str, str]:
        """The true value of each feature that `decide` predicts, or '' if it is unknown."""
        return {}


def softmax(scores: Array) -> Array:
    raised = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(raised / raised.sum(axis=1, keepdims=True))


def sigmoid(x: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * x))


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
