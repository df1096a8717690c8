"""`conv`: an ensemble of small convolutional networks over the spectrogram patch of one token."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.classifiers.base import Examples, InputKind, InputSpec
from vtools.classifiers.conv.inputs import find_layout, fit_normalisation
from vtools.classifiers.conv.settings import ConvSettings
from vtools.classifiers.probabilities import fit_inverse_temperature, softmax
from vtools.classifiers.stored_names import INVERSE_TEMPERATURE
from vtools.classifiers.torch import require_torch
from vtools.core.lazy import np
from vtools.core.units import Array, Vectors, Weights


@dataclass(frozen=True)
class Conv(ConvSettings):
    """Convolutional networks over a token's spectrogram, trained with data augmentation."""

    uses_torch = True
    takes = InputSpec(InputKind.PATCH, "mel,pitch", "patch")

    def fit(self, examples: Examples) -> Weights:
        from vtools.classifiers.conv.infer import mean_logits
        from vtools.classifiers.conv.train import train_ensemble

        weights = find_layout(examples.columns)
        weights |= fit_normalisation(weights, examples.vectors)
        # Each network scores its own held-out speakers, and one temperature is fitted on them all.
        logits, labels = [], []
        for member in train_ensemble(self, weights, examples):
            weights = weights | member.weights
            logits.append(
                mean_logits(self, weights, [member.number], examples.vectors[member.held_out])
            )
            labels.append(examples.labels[member.held_out])
        factor = fit_inverse_temperature(np.concatenate(logits), np.concatenate(labels))
        return weights | {INVERSE_TEMPERATURE: factor}

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        require_torch("a conv model")
        from vtools.classifiers.conv.infer import mean_logits

        logits = mean_logits(self, weights, range(self.ensemble), vectors)
        return softmax(logits * weights[INVERSE_TEMPERATURE])
