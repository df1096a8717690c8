"""From logits to probabilities, with temperature scaling (Guo et al., 2017) to calibrate them."""

from __future__ import annotations

from vtools.core.lazy import np
from vtools.core.units import Array


def softmax(logits: Array) -> Array:
    """Over the classes of tokens x classes."""
    exponentials = np.exp(logits - logits.max(axis=1, keepdims=True))
    return np.asarray(exponentials / exponentials.sum(axis=1, keepdims=True))


def sigmoid(x: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * x))


def fit_inverse_temperature(logits: Array, labels: Array, default: float = 1.0) -> Array:
    """The factor on held-out `logits` that maximises the likelihood of `labels`, as one value.

    A little of each target goes to the best wrong class, as if there had been one error. That
    keeps the factor finite when every token is right. Without tokens the result is `default`.
    """
    if not len(labels):
        return np.array([default], np.float32)
    logits = logits.astype(np.float64)
    logits -= logits.max(axis=1, keepdims=True)
    smoothing, correct = 1 / (len(labels) + 2), (np.arange(len(labels)), labels)
    wrong = logits.copy()
    wrong[correct] = -np.inf
    target = (1 - smoothing) * logits[correct] + smoothing * wrong.max(axis=1)
    low, high = np.log(0.05), np.log(50.0)
    for _ in range(20):  # the likelihood is concave in the factor, so bisect on its gradient
        middle = (low + high) / 2
        gradient = (target - (softmax(np.exp(middle) * logits) * logits).sum(axis=1)).sum()
        low, high = (middle, high) if gradient > 0 else (low, middle)
    return np.array([np.exp(low)], np.float32)
