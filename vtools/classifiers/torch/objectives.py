"""What the networks minimise, and the batches that they see."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from vtools.classifiers.base import Examples
from vtools.classifiers.network import Network
from vtools.core.errors import UsageError, reason
from vtools.core.units import Array
from vtools.statistics.pairs import pairs_of

Parameters = dict[str, Tensor]
Batch = tuple[Array, Tensor]  # rows of the examples, and the weight of each in the loss

_ACTIVATIONS = {"relu": torch.relu, "tanh": torch.tanh, "sigmoid": torch.sigmoid}
_STEPS_AN_EPOCH = 8  # at least; a small corpus gets smaller batches
_MISTAKE_WEIGHT = 4.0
_PIECE_VALUES = 1 << 23


def device_of(examples: Examples) -> torch.device:
    try:
        device = torch.device(examples.device)
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise UsageError(f"cannot use the device '{examples.device}': {reason(error)}") from error
    return device


class Objective:
    """Networks with one hidden layer: one of them, or a stack."""

    def __init__(self, network: Network, examples: Examples) -> None:
        self.network, self.examples = network, examples
        self.device = device_of(examples)
        self.random = np.random.default_rng([examples.seed, 3])
        self._generator = torch.Generator().manual_seed(int(self.random.integers(1 << 62)))
        self.parameters: Parameters = {}
        self.jitter = 0.0

    def epoch(self, rows: Array, size: int) -> Iterator[Batch]:
        """One pass in random order."""
        raise NotImplementedError

    def whole(self, rows: Array) -> list[Batch]:
        """Batches whose losses add up to the loss of all the rows."""
        raise NotImplementedError

    def loss(self, parameters: Parameters, batch: Batch, jitter: float = 0.0) -> Tensor:
        raise NotImplementedError

    def _start(self, stack: tuple[int, ...], inputs: int, outputs: int) -> None:
        def uniform(rows: int, columns: int) -> Tensor:
            draws = torch.rand(*stack, rows, columns, generator=self._generator)
            return (2 * draws - 1) / math.sqrt(rows)

        # Like a ridge penalty, noise should fade as each input gains tokens to be learned from.
        each_class = len(self.examples.labels) / len(self.examples.classes)
        self.jitter = self.network.jitter * min(1, math.sqrt(inputs / each_class))
        hidden = self.network.hidden
        parameters = {
            "inner": uniform(inputs, hidden) * (self.network.start != "centre"),
            "inner_bias": torch.zeros(*stack, 1, hidden),
            "outer": uniform(hidden, outputs),
            "outer_bias": torch.zeros(*stack, 1, outputs),
        }
        if self.network.start == "prior":
            # From one half, every output is mostly too high, and a wide net saturates them all at zero.
            parameters["outer_bias"] -= math.log(max(outputs - 1, 1))
        if self.network.start == "centre" and self.network.activation == "relu":
            raise UsageError("start=centre needs activation=tanh or sigmoid: relu is flat at zero")
        self.parameters = {k: v.to(self.device).requires_grad_() for k, v in parameters.items()}

    def _inputs(self, rows: Array, jitter: float) -> Tensor:
        x = torch.from_numpy(self.examples.vectors[rows])
        if jitter:
            x.add_(torch.randn(x.shape, generator=self._generator), alpha=jitter)
        return x.to(self.device)

    def _weights(self, values: Array) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self.device)


class AllClasses(Objective):
    def __init__(
        self, network: Network, examples: Examples, targets: Array, sizes: Sequence[int]
    ) -> None:
        super().__init__(network, examples)
        self._targets, self._sizes = targets, list(sizes)
        self._start((), examples.vectors.shape[1], sum(sizes))

    def epoch(self, rows: Array, size: int) -> Iterator[Batch]:
        steps = min(len(rows), max(_STEPS_AN_EPOCH, math.ceil(len(rows) / size)))
        for piece in np.array_split(self.random.permutation(rows), steps):
            yield piece, self._weights(np.array(1 / len(piece)))

    def whole(self, rows: Array) -> list[Batch]:
        width = self.examples.vectors.shape[1] + self.network.hidden
        pieces = np.array_split(rows, math.ceil(len(rows) * width / _PIECE_VALUES))
        return [(piece, self._weights(np.array(1 / len(rows)))) for piece in pieces]

    def loss(self, parameters: Parameters, batch: Batch, jitter: float = 0.0) -> Tensor:
        rows, weight = batch
        sums = torch.addmm(
            parameters["inner_bias"], self._inputs(rows, jitter), parameters["inner"]
        )
        hidden = _ACTIVATIONS[self.network.activation](sums)
        scores = torch.addmm(parameters["outer_bias"], hidden, parameters["outer"])
        targets = torch.from_numpy(self._targets[rows]).to(self.device).unbind(1)
        groups = zip(scores.split(self._sizes, 1), targets, strict=True)
        return torch.stack([self._error(*group) for group in groups]).sum() * weight

    def _error(self, scores: Tensor, targets: Tensor) -> Tensor:
        if self.network.loss == "entropy":
            return functional.cross_entropy(scores, targets, reduction="sum")
        wanted = functional.one_hot(targets, scores.shape[1]).bool()
        errors = 0.5 * (torch.sigmoid(scores) - wanted.float()).square()
        if self.network.loss == "weighted":
            # The outputs behind a mistake: those that beat the right one, and then it too.
            rivals = scores > scores[wanted][:, None]
            blamed = rivals | (wanted & rivals.any(1, keepdim=True))
            errors = errors * torch.where(blamed, _MISTAKE_WEIGHT, 1.0)
        return errors.sum()


class EachPair(Objective):
    """Every pair's network at once, as batched tensors.

    A batch holds equally many tokens of each class, which all of that class's networks share.
    Weights in the loss restore each pair's own proportions.
    """

    def __init__(
        self, network: Network, examples: Examples, inputs: Array | None, own: Array
    ) -> None:
        """`own` says which of the pairs this objective trains."""
        super().__init__(network, examples)
        pairs = pairs_of(len(examples.classes))
        self._pairs, inputs = pairs[own], None if inputs is None else inputs[own]
        self._members = torch.from_numpy(self._pairs.ravel()).to(self.device)
        self._columns = None if inputs is None else torch.from_numpy(inputs).to(self.device)
        self._signs = self._weights(np.array([[1.0], [-1.0]]))
        width = examples.vectors.shape[1] if inputs is None else inputs.shape[1]
        self._start((len(pairs),), width, 1)
        self.parameters = {k: v.detach()[own].requires_grad_() for k, v in self.parameters.items()}

    def _by_class(self, rows: Array) -> tuple[list[Array], Array, Array]:
        """Each class's rows, their count, and for each pair the weight of one of its tokens."""
        labels = self.examples.labels[rows]
        own = [rows[labels == label] for label in range(len(self.examples.classes))]
        counts = np.array([len(each) for each in own])
        return own, counts, 1 / np.maximum(counts[self._pairs].sum(axis=1), 1)[:, None, None]

    def epoch(self, rows: Array, size: int) -> Iterator[Batch]:
        own, counts, share = self._by_class(rows)
        mean_count = math.ceil(counts.mean())
        each = max(1, min(size // 2, mean_count // _STEPS_AN_EPOCH))
        steps = math.ceil(mean_count / each)
        drawn = np.array([np.resize(self.random.permutation(r), (steps, each)) for r in own])
        weights = self._weights(counts[self._pairs][:, :, None] * share / each)
        for step in range(steps):
            yield drawn[:, step], weights

    def whole(self, rows: Array) -> list[Batch]:
        own, counts, share = self._by_class(rows)
        width = self.examples.vectors.shape[1] + self.network.hidden
        each = max(1, _PIECE_VALUES // (2 * len(self._pairs) * width))
        padded = np.array([np.resize(r, counts.max()) for r in own])
        real = np.arange(counts.max()) < counts[:, None]
        pieces = (slice(start, start + each) for start in range(0, counts.max(), each))
        return [(padded[:, at], self._weights(real[:, at][self._pairs] * share)) for at in pieces]

    def loss(self, parameters: Parameters, batch: Batch, jitter: float = 0.0) -> Tensor:
        rows, weights = batch
        nets, each = len(self._pairs), rows.shape[1]
        x = self._inputs(rows, jitter)
        if self._columns is None:
            x = x.index_select(0, self._members).view(nets, 2 * each, -1)
        else:
            x = x.transpose(1, 2)[self._members.view(nets, 2, 1), self._columns[:, None]]
            x = x.transpose(2, 3).reshape(nets, 2 * each, -1)
        # Hidden units x tokens: 35 units would fill the vector registers poorly the other way round.
        sums = torch.baddbmm(parameters["inner_bias"].mT, parameters["inner"].mT, x.mT)
        hidden = _ACTIVATIONS[self.network.activation](sums)
        scores = torch.baddbmm(parameters["outer_bias"], parameters["outer"].mT, hidden)
        margins = scores.view(nets, 2, each) * self._signs
        if self.network.loss == "entropy":
            return (functional.softplus(-margins) * weights).sum()
        errors = 0.5 * torch.sigmoid(-margins).square()
        if self.network.loss == "weighted":
            errors = errors * torch.where(margins < 0, _MISTAKE_WEIGHT, 1.0)
        return (errors * weights).sum()
