"""A small convolutional network over a token's frames."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.classifiers.base import Classifier, Examples, sharpness, softmax
from vtools.classifiers.conv_inputs import layout_of, normalisation
from vtools.core.lazy import np
from vtools.core.settings import setting
from vtools.core.units import Array, Vectors, Weights


@dataclass(frozen=True)
class Conv(Classifier):
    """Convolutions along frequency, in each frame and then over the token, trained on warped copies."""

    ensemble: int = setting(3, "networks, whose scores are averaged", at_least=1, at_most=100)
    width: int = setting(80, "channels of the wide convolutions", at_least=1, at_most=1024)
    hidden: int = setting(128, "hidden units", at_least=1, at_most=100_000)
    epochs: int | None = setting(
        None,
        "passes over the tokens; if not given, fewer for a larger corpus",
        kind=int,
        at_least=1,
    )
    batch: int = setting(64, "tokens in one update", at_least=2)
    rate: float = setting(0.008, "highest learning rate", above=0, at_most=100)
    decay: float = setting(0.5, "weight decay", at_least=0, at_most=100)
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
        0.2, "size of random spectral slopes, in standard deviations", at_least=0, at_most=10
    )
    drift: float = setting(0.5, "size of random changes of level over time", at_least=0, at_most=10)
    jitter: float = setting(0.3, "size of the noise added to the inputs", at_least=0, at_most=10)
    mixup: float = setting(0.3, "how far pairs of tokens are blended", at_least=0, at_most=10)
    masks: float = setting(
        0.04, "widest masked share of the bands and of the time", at_least=0, at_most=0.9
    )

    uses_torch = True
    takes_frames = True
    front_end = "mel,pitch"
    pooling = "patch"

    def fit(self, examples: Examples) -> Weights:
        from vtools.classifiers.torch.convolution import train_member

        weights = layout_of(examples.columns)
        weights |= normalisation(weights, examples.vectors)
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
