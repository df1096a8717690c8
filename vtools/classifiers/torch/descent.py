"""Training that stops on held-out training speakers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch

from vtools.classifiers.base import Examples
from vtools.classifiers.network import Network
from vtools.classifiers.torch.objectives import Objective, Parameters
from vtools.classifiers.torch.optimisers import OPTIMISERS
from vtools.core.errors import VtoolsError
from vtools.core.units import Array, Weights
from vtools.statistics.splits import stopping_split

_GAIN = 0.998  # a check must take this much off the best loss to count as progress


class Fitted(NamedTuple):
    final: Weights
    stopped: Weights  # as they were before they had seen the held-out rows
    held_out: Array


@contextmanager
def deterministic() -> Iterator[None]:
    torch.set_num_threads(1)  # sums depend on the number of threads, and a model must not
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


@deterministic()
def descend(objective: Objective, network: Network, examples: Examples) -> Fitted:
    share = network.validation if network.patience else 0.0
    training, held = stopping_split(examples.speakers, examples.labels, share, examples.seed)
    if not len(held):
        *_, last = _rounds(objective, network, training)
        return Fitted(as_arrays(last), as_arrays(last), held)

    checks = objective.whole(held)
    best, best_loss, best_round = as_arrays(objective.parameters), math.inf, 0
    for number, parameters in enumerate(_rounds(objective, network, training), 1):
        with torch.no_grad():
            loss = sum(objective.loss(parameters, batch).item() for batch in checks)
        if loss < _GAIN * best_loss or not math.isfinite(loss):
            best, best_loss, best_round = as_arrays(parameters), loss, number
        if number - best_round >= network.patience:
            break

    if not (more := round(network.finish * best_round)):
        return Fitted(best, best, held)
    for name, value in objective.parameters.items():
        value.detach().copy_(torch.from_numpy(best[name]))
    *_, last = islice(_rounds(objective, network, np.arange(len(examples.labels))), more)
    return Fitted(as_arrays(last), best, held)


def _rounds(objective: Objective, network: Network, rows: Array) -> Iterator[Parameters]:
    epochs = 0
    for parameters, ended in OPTIMISERS[network.optimiser](objective, rows):
        yield parameters
        if (epochs := epochs + ended) >= network.epochs:
            return


def as_arrays(parameters: Parameters) -> Weights:
    weights = {name: value.detach().cpu().numpy().copy() for name, value in parameters.items()}
    if not all(np.isfinite(values).all() for values in weights.values()):
        raise VtoolsError("training diverged: lower the learning rate, with --set rate=...")
    return weights
