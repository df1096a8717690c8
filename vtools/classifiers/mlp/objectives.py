"""The loss functions and minibatches of the one-hidden-layer networks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from vtools.classifiers.base import Examples
from vtools.classifiers.mlp.settings import MlpSettings
from vtools.classifiers.stored_names import (
    HIDDEN_BIAS,
    HIDDEN_WEIGHT,
    OUTPUT_BIAS,
    OUTPUT_WEIGHT,
)
from vtools.classifiers.torch.runtime import get_device
from vtools.core.errors import UsageError
from vtools.core.units import Array
from vtools.statistics.pairs import class_pairs

Parameters = dict[str, Tensor]
Batch = tuple[Array, Tensor]  # rows of the examples, and the weight of each in the loss

_ACTIVATIONS = {"relu": torch.relu, "tanh": torch.tanh, "sigmoid": torch.sigmoid}
_MIN_STEPS_PER_EPOCH = 8  # at least; a small corpus gets smaller batches
_MISTAKE_WEIGHT = 4.0
_VALUES_PER_BATCH = 1 << 23


class Objective:
    """The parameters, batches and loss of one network, or of a stack that trains as one tensor."""

    def __init__(self, settings: MlpSettings, examples: Examples) -> None:
        self.settings, self.examples = settings, examples
        self.device = get_device(examples.device)
        self.rng = np.random.default_rng([examples.seed, 3])
        self._generator = torch.Generator().manual_seed(int(self.rng.integers(1 << 62)))
        self.parameters: Parameters = {}
        self.jitter = 0.0

    def epoch(self, rows: Array, size: int) -> Iterator[Batch]:
        """The batches of one shuffled pass over `rows`."""
        raise NotImplementedError

    def full_batches(self, rows: Array) -> list[Batch]:
        """Batches whose losses add up to the loss of all the rows."""
        raise NotImplementedError

    def loss(self, parameters: Parameters, batch: Batch, jitter: float = 0.0) -> Tensor:
        raise NotImplementedError

    def _initialise(self, stack: tuple[int, ...], inputs: int, outputs: int) -> None:
        def uniform(rows: int, columns: int) -> Tensor:
            draws = torch.rand(*stack, rows, columns, generator=self._generator)
            return (2 * draws - 1) / math.sqrt(rows)

        # Noise on the inputs acts as a ridge penalty, so it should fade as the tokens grow.
        tokens_per_class = len(self.examples.labels) / len(self.examples.classes)
        self.jitter = self.settings.jitter * min(1, math.sqrt(inputs / tokens_per_class))
        hidden = self.settings.hidden
        parameters = {
            HIDDEN_WEIGHT: uniform(inputs, hidden) * (self.settings.start != "centre"),
            HIDDEN_BIAS: torch.zeros(*stack, 1, hidden),
            OUTPUT_WEIGHT: uniform(hidden, outputs),
            OUTPUT_BIAS: torch.zeros(*stack, 1, outputs),
        }
        if self.settings.start == "prior":
            # Outputs that start at one half are mostly too high, and a wide network then
            # drives them all into saturation at zero.
            parameters[OUTPUT_BIAS] -= math.log(max(outputs - 1, 1))
        if self.settings.start == "centre" and self.settings.activation == "relu":
            raise UsageError("start=centre needs activation=tanh or sigmoid: relu is flat at zero")
        self.parameters = {k: v.to(self.device).requires_grad_() for k, v in parameters.items()}

    def _inputs(self, rows: Array, jitter: float) -> Tensor:
        x = torch.from_numpy(self.examples.vectors[rows])
        if jitter:
            x.add_(torch.randn(x.shape, generator=self._generator), alpha=jitter)
        return x.to(self.device)

    def _tensor(self, values: Array) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self.device)


class MulticlassObjective(Objective):
    """One network. `targets` is tokens x groups of outputs, and `sizes` their numbers of classes."""

    def __init__(
        self, settings: MlpSettings, examples: Examples, targets: Array, sizes: Sequence[int]
    ) -> None:
        super().__init__(settings, examples)
        self._targets, self._sizes = targets, list(sizes)
        self._initialise((), examples.vectors.shape[1], sum(sizes))

    def epoch(self, rows: Array, size: int) -> Iterator[Batch]:
        steps = min(len(rows), max(_MIN_STEPS_PER_EPOCH, math.ceil(len(rows) / size)))
        for piece in np.array_split(self.rng.permutation(rows), steps):
            yield piece, self._tensor(np.array(1 / len(piece)))

    def full_batches(self, rows: Array) -> list[Batch]:
        width = self.examples.vectors.shape[1] + self.settings.hidden
        pieces = np.array_split(rows, math.ceil(len(rows) * width / _VALUES_PER_BATCH))
        return [(piece, self._tensor(np.array(1 / len(rows)))) for piece in pieces]

    def loss(self, parameters: Parameters, batch: Batch, jitter: float = 0.0) -> Tensor:
        rows, weight = batch
        pre_activations = torch.addmm(
            parameters[HIDDEN_BIAS], self._inputs(rows, jitter), parameters[HIDDEN_WEIGHT]
        )
        hidden = _ACTIVATIONS[self.settings.activation](pre_activations)
        logits = torch.addmm(parameters[OUTPUT_BIAS], hidden, parameters[OUTPUT_WEIGHT])
        targets = torch.from_numpy(self._targets[rows]).to(self.device).unbind(1)
        groups = zip(logits.split(self._sizes, 1), targets, strict=True)
        return torch.stack([self._group_loss(*group) for group in groups]).sum() * weight

    def _group_loss(self, logits: Tensor, targets: Tensor) -> Tensor:
        if self.settings.loss == "entropy":
            return functional.cross_entropy(logits, targets, reduction="sum")
        is_target = functional.one_hot(targets, logits.shape[1]).bool()
        errors = 0.5 * (torch.sigmoid(logits) - is_target.float()).square()
        if self.settings.loss == "weighted":
            # In a misclassified token, the right output and those that beat it weigh more.
            rivals = logits > logits[is_target][:, None]
            upweighted = rivals | (is_target & rivals.any(1, keepdim=True))
            errors = errors * torch.where(upweighted, _MISTAKE_WEIGHT, 1.0)
        return errors.sum()


class PairwiseObjective(Objective):
    """A binary network for each pair of classes (one against one), as batched tensors.

    A batch holds equally many tokens of each class, which all of that class's networks share.
    Weights in the loss restore each pair's own proportions.
    """

    def __init__(
        self, settings: MlpSettings, examples: Examples, inputs: Array | None, subset: Array
    ) -> None:
        """It trains the pairs in `subset`. `inputs` may give each pair its own columns."""
        super().__init__(settings, examples)
        pairs = class_pairs(len(examples.classes))
        self._pairs, inputs = pairs[subset], None if inputs is None else inputs[subset]
        self._pair_classes = torch.from_numpy(self._pairs.ravel()).to(self.device)
        self._columns = None if inputs is None else torch.from_numpy(inputs).to(self.device)
        self._signs = self._tensor(np.array([[1.0], [-1.0]]))
        width = examples.vectors.shape[1] if inputs is None else inputs.shape[1]
        self._initialise((len(pairs),), width, 1)
        self.parameters = {
            k: v.detach()[subset].requires_grad_() for k, v in self.parameters.items()
        }

    def _by_class(self, rows: Array) -> tuple[list[Array], Array, Array]:
        """Each class's rows and their count, and for each pair 1 over its number of tokens."""
        labels = self.examples.labels[rows]
        class_rows = [rows[labels == label] for label in range(len(self.examples.classes))]
        counts = np.array(list(map(len, class_rows)))
        return class_rows, counts, 1 / np.maximum(counts[self._pairs].sum(axis=1), 1)[:, None, None]

    def epoch(self, rows: Array, size: int) -> Iterator[Batch]:
        class_rows, counts, share = self._by_class(rows)
        mean_count = math.ceil(counts.mean())
        per_class = max(1, min(size // 2, mean_count // _MIN_STEPS_PER_EPOCH))
        steps = math.ceil(mean_count / per_class)
        sampled = np.array(
            [np.resize(self.rng.permutation(r), (steps, per_class)) for r in class_rows]
        )
        weights = self._tensor(counts[self._pairs][:, :, None] * share / per_class)
        for step in range(steps):
            yield sampled[:, step], weights

    def full_batches(self, rows: Array) -> list[Batch]:
        class_rows, counts, share = self._by_class(rows)
        width = self.examples.vectors.shape[1] + self.settings.hidden
        per_class = max(1, _VALUES_PER_BATCH // (2 * len(self._pairs) * width))
        padded = np.array([np.resize(r, counts.max()) for r in class_rows])
        is_real = np.arange(counts.max()) < counts[:, None]
        pieces = (slice(start, start + per_class) for start in range(0, counts.max(), per_class))
        return [
            (padded[:, columns], self._tensor(is_real[:, columns][self._pairs] * share))
            for columns in pieces
        ]

    def loss(self, parameters: Parameters, batch: Batch, jitter: float = 0.0) -> Tensor:
        rows, weights = batch
        nets, per_class = len(self._pairs), rows.shape[1]
        x = self._inputs(rows, jitter)
        if self._columns is None:
            x = x.index_select(0, self._pair_classes).view(nets, 2 * per_class, -1)
        else:
            x = x.transpose(1, 2)[self._pair_classes.view(nets, 2, 1), self._columns[:, None]]
            x = x.transpose(2, 3).reshape(nets, 2 * per_class, -1)
        # Hidden units x tokens: 35 units would fill the vector registers poorly the other way round.
        pre_activations = torch.baddbmm(
            parameters[HIDDEN_BIAS].mT, parameters[HIDDEN_WEIGHT].mT, x.mT
        )
        hidden = _ACTIVATIONS[self.settings.activation](pre_activations)
        logits = torch.baddbmm(parameters[OUTPUT_BIAS], parameters[OUTPUT_WEIGHT].mT, hidden)
        margins = logits.view(nets, 2, per_class) * self._signs
        if self.settings.loss == "entropy":
            return (functional.softplus(-margins) * weights).sum()
        errors = 0.5 * torch.sigmoid(-margins).square()
        if self.settings.loss == "weighted":
            errors = errors * torch.where(margins < 0, _MISTAKE_WEIGHT, 1.0)
        return (errors * weights).sum()
