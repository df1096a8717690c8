"""A small convolutional network over a token's frames."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from vtools.classifiers.base import Examples, Form, Intake, sharpness, softmax
from vtools.classifiers.conv_inputs import layout_of, normalisation
from vtools.classifiers.conv_settings import ConvSettings
from vtools.core.lazy import np
from vtools.core.units import Array, Vectors, Weights


@dataclass(frozen=True)
class Conv(ConvSettings):
    """Convolutions along frequency, in each frame and then over the token, trained on warped copies."""

    uses_torch = True
    takes = Intake(Form.PATCH, "mel,pitch", "patch")

    def fit(self, examples: Examples) -> Weights:
        from vtools.classifiers.torch.convolution import train_member
        from vtools.classifiers.torch.convolution_scoring import mean_scores

        weights = layout_of(examples.columns)
        weights |= normalisation(weights, examples.vectors)
        members = list(
            examples.crew.each(partial(train_member, self, weights, examples), range(self.ensemble))
        )
        for number, member in enumerate(members):
            weights |= {f"net{number}.{name}": values for name, values in member.weights.items()}
        # Each network's own held-out speakers, pooled.
        scores = np.concatenate(
            [
                mean_scores(self, weights, [number], examples.vectors[member.held_out])
                for number, member in enumerate(members)
            ]
        )
        labels = np.concatenate([examples.labels[member.held_out] for member in members])
        return weights | {"sharpness": sharpness(scores, labels)}

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        from vtools.classifiers.torch.convolution_scoring import mean_scores

        scores = mean_scores(self, weights, range(self.ensemble), vectors)
        return softmax(scores * weights["sharpness"])
