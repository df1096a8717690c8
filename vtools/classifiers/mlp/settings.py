"""The settings that `mlp`, `bpp` and `artic` share, and the papers' presets of them."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.classifiers.base import Classifier
from vtools.classifiers.probabilities import sigmoid
from vtools.core.lazy import np
from vtools.core.settings import setting
from vtools.core.units import Array


@dataclass(frozen=True)
class MlpSettings(Classifier):
    hidden: int = setting(128, "hidden units", at_least=1, at_most=100_000)
    epochs: int = setting(200, "the most passes over the training tokens", at_least=1)
    patience: int = setting(
        20,
        "early stopping: validations without progress; 0 runs every epoch, on every token",
        at_least=0,
    )
    validation: float = setting(
        0.15, "share of the training speakers held out for early stopping", above=0, at_most=0.5
    )
    finish: float = setting(
        0.5,
        "after early stopping, fine-tune on all speakers for this share of the steps",
        at_least=0,
        at_most=10,
    )
    batch: int = setting(128, "largest batch size, in tokens", at_least=1)
    rate: float = setting(0.003, "learning rate", above=0, at_most=100)
    decay: float = setting(0.05, "weight decay", at_least=0, at_most=100)
    jitter: float = setting(
        1.0, "standard deviation of noise on the inputs; less in a large corpus", at_least=0
    )
    activation: str = setting(
        "relu", "activation function of the hidden units", choices=("relu", "tanh", "sigmoid")
    )
    loss: str = setting(
        "entropy",
        "cross-entropy, squared error, or squared error weighted toward mistakes",
        choices=("entropy", "squared", "weighted"),
    )
    start: str = setting(
        "random",
        "initialisation: random, input weights at zero, or outputs at their prior",
        choices=("random", "centre", "prior"),
    )
    optimiser: str = setting(
        "adamw",
        "AdamW, back-propagation with momentum, conjugate gradients, or online and batch in turn",
        choices=("adamw", "backprop", "conjugate", "switching"),
    )

    uses_torch = True

    def warn_of_idle_settings(self) -> None:
        if not self.patience:
            self.warn_if_given("validation finish", "with patience=0", "")
        if self.optimiser == "conjugate":
            self.warn_if_given("batch rate jitter", "with conjugate gradients", "")

    def activate(self, x: Array) -> Array:
        if self.activation == "relu":
            return np.asarray(np.maximum(x, 0))
        return np.asarray(np.tanh(x)) if self.activation == "tanh" else sigmoid(x)


# No paper's procedure has these modern aids.
PLAIN = {"decay": 0.0, "jitter": 0.0, "finish": 0.0}
ZAHORIAN = PLAIN | {
    "activation": "sigmoid",
    "loss": "squared",
    "optimiser": "backprop",
    "rate": 0.3,
    "batch": 32,
}
COSI = PLAIN | {
    "hidden": 20,
    "activation": "sigmoid",
    "loss": "squared",
    "optimiser": "switching",
    "rate": 0.05,
    "batch": 1,
    "epochs": 70,
}
