"""The training procedures of the one-hidden-layer networks: the modern default, and the papers' own.

Each is an endless generator of checkpoints. train.py validates each one, and decides when to stop.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.optim.sgd import sgd

from vtools.classifiers.mlp.objectives import Batch, Objective, Parameters
from vtools.classifiers.torch.optimisers import AdamW
from vtools.core.units import Array

_STEPS_PER_CHECKPOINT = 400  # at most, so that a large corpus is validated within an epoch too
_MOMENTUM = 0.9
_CONJUGATE_ITERATIONS = 40  # iterations between checks, as in Fanty's paper


class Checkpoint(NamedTuple):
    parameters: Parameters
    epochs: int  # completed since the checkpoint before


def _batches_between_checkpoints(
    objective: Objective, rows: Array
) -> Iterator[tuple[list[Batch], int]]:
    """Runs of batches, each with 1 if it ends an epoch, and otherwise 0."""
    while True:
        batches = list(objective.epoch(rows, objective.settings.batch))
        for start in range(0, len(batches), _STEPS_PER_CHECKPOINT):
            yield (
                batches[start : start + _STEPS_PER_CHECKPOINT],
                start + _STEPS_PER_CHECKPOINT >= len(batches),
            )


def averaged_adamw(objective: Objective, rows: Array) -> Iterator[Checkpoint]:
    """AdamW. A checkpoint is an exponential moving average of the weights (Polyak averaging)."""
    settings, parameters = objective.settings, objective.parameters
    optimiser = AdamW(list(parameters.values()), settings.decay)
    average = {name: value.detach().clone() for name, value in parameters.items()}
    steps = 0
    for batches, epochs in _batches_between_checkpoints(objective, rows):
        for batch in batches:
            optimiser.minimise(objective.loss(parameters, batch, objective.jitter), settings.rate)
            steps += 1
            for name, value in parameters.items():
                average[name].lerp_(value.detach(), max(0.005, 8 / (steps + 7)))
        yield Checkpoint(average, epochs)


def backprop(objective: Objective, rows: Array) -> Iterator[Checkpoint]:
    """Stochastic gradient descent with momentum."""
    settings, parameters = objective.settings, objective.parameters
    values = list(parameters.values())
    velocities: list[Tensor | None] = [None] * len(values)
    sgd_options: dict[str, Any] = {
        "weight_decay": 0,
        "dampening": 0,
        "nesterov": False,
        "maximize": False,
    }
    for batches, epochs in _batches_between_checkpoints(objective, rows):
        for batch in batches:
            _, gradients = _loss_and_grad(objective, [batch], objective.jitter)
            with torch.no_grad():
                sgd(
                    values,
                    gradients,
                    velocities,
                    lr=settings.rate,
                    momentum=_MOMENTUM,
                    **sgd_options,
                )
        yield Checkpoint(parameters, epochs)


def conjugate(objective: Objective, rows: Array) -> Iterator[Checkpoint]:
    """Polak and Ribiere's conjugate gradients on the whole training set; an iteration is an epoch."""
    from scipy.optimize import minimize

    batches, values = objective.full_batches(rows), list(objective.parameters.values())

    def set_parameters(flat: Array) -> None:
        pieces = torch.from_numpy(flat).split([value.numel() for value in values])
        for value, piece in zip(values, pieces, strict=True):
            value.detach().copy_(piece.view_as(value))

    def flatten(tensors: list[Tensor]) -> Array:
        return np.concatenate([t.detach().cpu().numpy().ravel() for t in tensors], dtype=float)

    def flat_loss_and_grad(flat: Array) -> tuple[float, Array]:
        set_parameters(flat)
        loss, gradients = _loss_and_grad(objective, batches)
        return loss, flatten(gradients)

    options = {"maxiter": min(_CONJUGATE_ITERATIONS, objective.settings.epochs), "gtol": 1e-7}
    while True:
        set_parameters(
            minimize(flat_loss_and_grad, flatten(values), jac=True, method="CG", options=options).x
        )
        yield Checkpoint(objective.parameters, int(options["maxiter"]))


def switching(objective: Objective, rows: Array) -> Iterator[Checkpoint]:
    """Cosi's procedure: online and full-batch gradient descent, switching whenever one stalls.

    The paper gives no thresholds. Ours: an epoch has stalled if it takes under 1% off the loss. The
    batch learning rate grows after a step that lowers the loss; any other is undone, and halves it.
    """
    settings, parameters = objective.settings, objective.parameters
    batches, online, batch_rate = objective.full_batches(rows), True, 10 * settings.rate
    loss, gradients = _loss_and_grad(objective, batches)
    while True:
        if online:
            for batch in objective.epoch(rows, settings.batch):
                _sgd_step(
                    objective,
                    _loss_and_grad(objective, [batch], objective.jitter)[1],
                    settings.rate,
                )
        else:
            _sgd_step(objective, gradients, batch_rate)
        new_loss, new_gradients = _loss_and_grad(objective, batches)
        if not online:
            if new_loss > loss:
                _sgd_step(objective, gradients, -batch_rate)
            batch_rate *= 0.5 if new_loss > loss else 1.2
        accepted, improved = online or new_loss <= loss, new_loss < 0.99 * loss
        if accepted:
            loss, gradients = new_loss, new_gradients
        online = online if improved else not online
        yield Checkpoint(parameters, 1)


def _loss_and_grad(
    objective: Objective, batches: list[Batch], jitter: float = 0.0
) -> tuple[float, list[Tensor]]:
    """The loss over the batches and its gradient, with any weight decay."""
    values, decay = list(objective.parameters.values()), objective.settings.decay / 100
    total, gradients = 0.0, None
    for batch in batches:
        loss = objective.loss(objective.parameters, batch, jitter)
        if decay and gradients is None:
            loss = loss + 0.5 * decay * sum(value.square().sum() for value in values)
        batch_gradients = list(torch.autograd.grad(loss, values))
        gradients = (
            [g + m for g, m in zip(gradients, batch_gradients, strict=True)]
            if gradients
            else batch_gradients
        )
        total += loss.item()
    return total, gradients or []


def _sgd_step(objective: Objective, directions: list[Tensor], learning_rate: float) -> None:
    for value, direction in zip(objective.parameters.values(), directions, strict=True):
        value.detach().sub_(direction, alpha=learning_rate)


OPTIMISERS = {
    "adamw": averaged_adamw,
    "backprop": backprop,
    "conjugate": conjugate,
    "switching": switching,
}
