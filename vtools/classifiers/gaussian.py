"""`lda` and `gauss`: linear and quadratic discriminant analysis, with shrinkage of the covariances."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.classifiers.base import Classifier, Examples
from vtools.classifiers.probabilities import softmax
from vtools.classifiers.stored_names import (
    COEFFICIENTS,
)
from vtools.core.lazy import np
from vtools.core.settings import setting
from vtools.core.units import Array, Vectors, Weights

_FLOOR = 1e-6  # of a standardised column's variance, so that a constant one can be inverted


@dataclass(frozen=True)
class Lda(Classifier):
    """A Gaussian for each class, all with one covariance."""

    regularise: float = setting(
        1.0, "shrinkage of the covariances; 0 is maximum likelihood (ours)", at_least=0
    )

    def fit(self, examples: Examples) -> Weights:
        counts, means, scatters = _class_statistics(examples)
        coefficients = np.linalg.solve(self._pooled_covariance(counts, scatters), means.T)
        offsets = np.log(counts / counts.sum()) - 0.5 * np.einsum("kd,dk->k", means, coefficients)
        return {COEFFICIENTS: coefficients, "offsets": offsets}

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        return softmax(vectors @ weights[COEFFICIENTS] + weights["offsets"])

    def _pooled_covariance(self, counts: Array, scatters: Array) -> Array:
        """The pooled covariance, shrunk toward its diagonal by a prior worth 0.1 tokens a column."""
        scatter, size = scatters.sum(axis=0), scatters.shape[1]
        prior = 0.1 * self.regularise * size
        variances = np.diag(scatter) / counts.sum()
        # The fewer the tokens beyond the classes' means, the less their variances can be trusted.
        variances += len(counts) / counts.sum() * (variances.mean() or 1)
        covariance = (scatter + prior * np.diag(variances)) / (counts.sum() + prior)
        return np.asarray(covariance + _FLOOR * np.eye(size))


@dataclass(frozen=True)
class Gauss(Lda):
    """A Gaussian for each class, with its own full covariance."""

    def fit(self, examples: Examples) -> Weights:
        counts, means, scatters = _class_statistics(examples)
        size = means.shape[1]
        prior = 2 * self.regularise * size  # tokens' worth of the shared covariance
        covariances = scatters + prior * self._pooled_covariance(counts, scatters)
        covariances = covariances / (counts + prior)[:, None, None] + _FLOOR * np.eye(size)
        factors = np.linalg.cholesky(covariances)
        log_volumes = np.log(np.einsum("kii->ki", factors)).sum(axis=1)
        return {
            "means": means,
            "whiteners": np.linalg.inv(factors).transpose(0, 2, 1),
            "offsets": np.log(counts / counts.sum()) - log_volumes,
        }

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        classes = zip(weights["means"], weights["whiteners"], strict=True)
        distances = [
            np.square((vectors - mean) @ whitener).sum(axis=1) for mean, whitener in classes
        ]
        return softmax(weights["offsets"] - 0.5 * np.column_stack(distances))


def _class_statistics(examples: Examples) -> tuple[Array, Array, Array]:
    """Each class's count, mean and scatter matrix."""
    counts, means, scatters = [], [], []
    for label in range(len(examples.classes)):
        centred = examples.vectors[examples.labels == label].astype(np.float64)
        counts.append(len(centred))
        means.append(centred.mean(axis=0))
        centred -= means[-1]
        scatters.append(centred.T @ centred)
    return np.array(counts), np.array(means), np.array(scatters)
