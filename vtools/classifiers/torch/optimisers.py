"""Ways down the loss. Each is an endless run of rounds, and training is checked after each round."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.optim.adamw import adamw
from torch.optim.sgd import sgd

from vtools.classifiers.torch.objectives import Batch, Objective, Parameters
from vtools.core.units import Array

_ROUND_STEPS = 400  # a large corpus is checked within an epoch too
_MOMENTUM = 0.9
_CONJUGATE_ROUND = 40  # iterations between checks, as in Fanty's paper


class Round(NamedTuple):
    parameters: Parameters
    ends_epochs: int


class AdamW:
    """torch's fused step, without torch.optim.AdamW, whose first use spends seconds on imports."""

    def __init__(self, parameters: list[Tensor], decay: float) -> None:
        self._parameters, self._decay = parameters, decay
        self._means = [torch.zeros_like(each) for each in parameters]
        self._squares = [torch.zeros_like(each) for each in parameters]
        self._steps = [torch.zeros((), device=each.device) for each in parameters]

    def step(self, loss: Tensor, rate: float) -> None:
        self.descend(torch.autograd.grad(loss, self._parameters), rate)

    def descend(self, gradients: Sequence[Tensor], rate: float) -> None:
        with torch.no_grad():
            adamw(
                self._parameters,
                # The fused step walks raw memory, so each gradient must be laid out as its weights.
                [_laid_like(g, p) for g, p in zip(gradients, self._parameters, strict=True)],
                self._means,
                self._squares,
                [],
                self._steps,
                fused=True,
                amsgrad=False,
                beta1=0.9,
                beta2=0.99,
                lr=rate,
                weight_decay=self._decay,
                eps=1e-8,
                maximize=False,
            )


class Muon:
    """Momentum, made orthogonal by Newton and Schulz's iteration (Jordan et al., 2024).

    Torch's own takes no convolutions, and works in bfloat16, which most processors only imitate.
    """

    def __init__(self, parameters: list[Tensor], decay: float) -> None:
        self._parameters, self._decay = parameters, decay
        self._velocities = [torch.zeros_like(each) for each in parameters]

    def descend(self, gradients: Sequence[Tensor], rate: float, each: Callable[..., Any]) -> None:
        def move(parameter: Tensor, gradient: Tensor, velocity: Tensor) -> None:
            x = gradient.lerp(velocity.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM).flatten(1)
            tall = x.shape[0] > x.shape[1]
            x = (x.T if tall else x) / (x.norm() + 1e-12)
            for _ in range(4):
                square = x @ x.T
                x = torch.addmm(
                    x,
                    torch.addmm(square, square, square, beta=-4.775, alpha=2.0315),
                    x,
                    beta=3.4445,
                )
            size = 0.2 * max(x.shape) ** 0.5  # that of AdamW's steps (Liu et al., 2025)
            step = (x.T if tall else x).reshape(parameter.shape)
            parameter.detach().mul_(1 - rate * self._decay).sub_(step, alpha=rate * size)

        list(each(move, self._parameters, gradients, self._velocities))


def _laid_like(gradient: Tensor, parameter: Tensor) -> Tensor:
    same = gradient.stride() == parameter.stride()
    return gradient if same else torch.empty_like(parameter).copy_(gradient)


def _pieces(objective: Objective, rows: Array) -> Iterator[tuple[list[Batch], int]]:
    while True:
        batches = list(objective.epoch(rows, objective.network.batch))
        for start in range(0, len(batches), _ROUND_STEPS):
            yield batches[start : start + _ROUND_STEPS], start + _ROUND_STEPS >= len(batches)


def averaged_adamw(objective: Objective, rows: Array) -> Iterator[Round]:
    """What is checked and kept is a running mean of the weights, which is steadier than they are."""
    network, parameters = objective.network, objective.parameters
    optimiser = AdamW(list(parameters.values()), network.decay)
    mean = {name: value.detach().clone() for name, value in parameters.items()}
    steps = 0
    for batches, ends in _pieces(objective, rows):
        for batch in batches:
            optimiser.step(objective.loss(parameters, batch, objective.jitter), network.rate)
            steps += 1
            for name, value in parameters.items():
                mean[name].lerp_(value.detach(), max(0.005, 8 / (steps + 7)))
        yield Round(mean, ends)


def backprop(objective: Objective, rows: Array) -> Iterator[Round]:
    network, parameters = objective.network, objective.parameters
    values, velocities = list(parameters.values()), [None] * len(parameters)
    plain: dict[str, Any] = {
        "weight_decay": 0,
        "dampening": 0,
        "nesterov": False,
        "maximize": False,
    }
    for batches, ends in _pieces(objective, rows):
        for batch in batches:
            _, gradients = _slope(objective, [batch], objective.jitter)
            with torch.no_grad():
                sgd(values, gradients, velocities, lr=network.rate, momentum=_MOMENTUM, **plain)  # type: ignore[arg-type]
        yield Round(parameters, ends)


def conjugate(objective: Objective, rows: Array) -> Iterator[Round]:
    """Polak and Ribiere's conjugate gradients on the whole training set; an iteration is an epoch."""
    from scipy.optimize import minimize

    batches, values = objective.whole(rows), list(objective.parameters.values())

    def place(flat: Array) -> None:
        pieces = torch.from_numpy(flat).split([value.numel() for value in values])
        for value, piece in zip(values, pieces, strict=True):
            value.detach().copy_(piece.view_as(value))

    def flattened(tensors: list[Tensor]) -> Array:
        return np.concatenate([t.detach().cpu().numpy().ravel() for t in tensors], dtype=float)

    def loss_and_slope(flat: Array) -> tuple[float, Array]:
        place(flat)
        loss, gradients = _slope(objective, batches)
        return loss, flattened(gradients)

    options = {"maxiter": min(_CONJUGATE_ROUND, objective.network.epochs), "gtol": 1e-7}
    while True:
        place(minimize(loss_and_slope, flattened(values), jac=True, method="CG", options=options).x)
        yield Round(objective.parameters, int(options["maxiter"]))


def switching(objective: Objective, rows: Array) -> Iterator[Round]:
    """Cosi's procedure: online updates while they gain, then batch updates while those do.

    The paper gives no thresholds. Ours: an epoch gains if it takes 1% off the loss. The batch
    rate grows after a step down and halves after a step up, which is undone.
    """
    network, parameters = objective.network, objective.parameters
    batches, online, batch_rate = objective.whole(rows), True, 10 * network.rate
    loss, gradients = _slope(objective, batches)
    while True:
        if online:
            for batch in objective.epoch(rows, network.batch):
                _move(objective, _slope(objective, [batch], objective.jitter)[1], network.rate)
        else:
            _move(objective, gradients, batch_rate)
        new_loss, new_gradients = _slope(objective, batches)
        if not online:
            if new_loss > loss:
                _move(objective, gradients, -batch_rate)
            batch_rate *= 0.5 if new_loss > loss else 1.2
        keep, gained = online or new_loss <= loss, new_loss < 0.99 * loss
        if keep:
            loss, gradients = new_loss, new_gradients
        online = online if gained else not online
        yield Round(parameters, 1)


def _slope(
    objective: Objective, batches: list[Batch], jitter: float = 0.0
) -> tuple[float, list[Tensor]]:
    """The loss over the batches and its gradient, with any weight decay."""
    values, decay = list(objective.parameters.values()), objective.network.decay / 100
    total, gradients = 0.0, None
    for batch in batches:
        loss = objective.loss(objective.parameters, batch, jitter)
        if decay and gradients is None:
            loss = loss + 0.5 * decay * sum(value.square().sum() for value in values)
        more = list(torch.autograd.grad(loss, values))
        gradients = [g + m for g, m in zip(gradients, more, strict=True)] if gradients else more
        total += loss.item()
    return total, gradients or []


def _move(objective: Objective, directions: list[Tensor], rate: float) -> None:
    for value, direction in zip(objective.parameters.values(), directions, strict=True):
        value.detach().sub_(direction, alpha=rate)


OPTIMISERS = {
    "adamw": averaged_adamw,
    "backprop": backprop,
    "conjugate": conjugate,
    "switching": switching,
}
