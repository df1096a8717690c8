"""Training that stops on held-out training speakers."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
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

_SEEDING = threading.Lock()
_GAIN = 0.998  # a check must take this much off the best loss to count as progress


class Fitted(NamedTuple):
    final: Weights
    stopped: Weights  # as they were before they had seen the held-out rows
    held_out: Array


@contextmanager
def deterministic() -> Iterator[None]:
    torch.set_num_threads(1)  # sums depend on the number of threads, and a model must not
    torch.set_flush_denormal(True)
    # Once it has freed a block this large, glibc keeps smaller ones instead of faulting them in anew.
    np.empty(30 << 20, np.uint8)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Torch's own generator, which the threads of a Dask worker share, is left as it was."""
    with _SEEDING, torch.random.fork_rng([]):
        torch.manual_seed(seed)
        yield


def load_weights(net: torch.nn.Module, weights: Weights, prefix: str) -> None:
    own = {
        k.removeprefix(prefix): torch.tensor(v) for k, v in weights.items() if k.startswith(prefix)
    }
    try:
        net.load_state_dict(own)
    except RuntimeError as error:
        raise ValueError("its weights do not fit its settings") from error


@deterministic()
def descend(objectives: Sequence[Objective], network: Network, examples: Examples) -> Fitted:
    """Several objectives are parts of one stack of networks. They take their rounds in step."""
    fraction = network.validation if network.patience else 0.0
    training, held = stopping_split(examples.speakers, examples.labels, fraction, examples.seed)
    with ThreadPoolExecutor(min(examples.crew.jobs, len(objectives))) as pool:

        def rounds(rows: Array, checked: Array) -> Iterator[tuple[Sequence[Parameters], float]]:
            runs = [_rounds(objective, network, rows, checked) for objective in objectives]
            while all(done := list(pool.map(_advanced, runs))):
                parameters, losses = zip(*filter(None, done), strict=True)
                yield parameters, sum(losses)

        if not len(held):
            *_, (last, _) = rounds(training, held)
            return Fitted(_stacked(last), _stacked(last), held)

        best, best_loss, best_round = (
            _stacked([each.parameters for each in objectives]),
            math.inf,
            0,
        )
        for number, (parameters, loss) in enumerate(rounds(training, held), 1):
            if loss < _GAIN * best_loss or not math.isfinite(loss):
                best, best_loss, best_round = _stacked(parameters), loss, number
            if number - best_round >= network.patience:
                break

        if not (more := round(network.finish * best_round)):
            return Fitted(best, best, held)
        for name, values in best.items():
            parts = [each.parameters[name].detach() for each in objectives]
            for part, own in zip(
                parts, torch.from_numpy(values).split(list(map(len, parts))), strict=True
            ):
                part.copy_(own)
        *_, (last, _) = islice(rounds(np.arange(len(examples.labels)), held[:0]), more)
        return Fitted(_stacked(last), best, held)


def _rounds(
    objective: Objective, network: Network, rows: Array, checked: Array
) -> Iterator[tuple[Parameters, float]]:
    """The parameters after each round, and their loss on the `checked` rows."""
    epochs, checks = 0, objective.whole(checked) if len(checked) else []
    for parameters, ended in OPTIMISERS[network.optimiser](objective, rows):
        with torch.no_grad():
            loss = sum(objective.loss(parameters, batch).item() for batch in checks)
        yield parameters, loss
        if (epochs := epochs + ended) >= network.epochs:
            return


@deterministic()
def _advanced(run: Iterator[tuple[Parameters, float]]) -> tuple[Parameters, float] | None:
    return next(run, None)


def _stacked(parts: Sequence[Parameters]) -> Weights:
    return as_arrays({name: torch.cat([part[name] for part in parts]) for name in parts[0]})


def as_arrays(parameters: Parameters) -> Weights:
    weights = {name: value.detach().cpu().numpy().copy() for name, value in parameters.items()}
    if not all(np.isfinite(values).all() for values in weights.values()):
        raise VtoolsError("training diverged: lower the learning rate, with --set rate=...")
    return weights
