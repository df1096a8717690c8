"""Reproducible use of torch, and the conversion of its modules to and from stored weights."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from vtools.classifiers.stored_names import stored_key
from vtools.core.errors import UsageError, VtoolsError, reason
from vtools.core.units import Weights

_SEED_LOCK = threading.Lock()


@contextmanager
def deterministic() -> Iterator[None]:
    """One thread, since sums depend on how many there are, and no slow denormal numbers.

    The caller's own settings are restored afterwards.
    """
    threads, flushed = torch.get_num_threads(), sys.float_info.min / 2 == 0
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    # Once it has freed a block this large, glibc keeps smaller ones instead of faulting them in anew.
    np.empty(30 << 20, np.uint8)
    try:
        yield
    finally:
        torch.set_flush_denormal(flushed)
        torch.set_num_threads(threads)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch's global generator for the block only. The threads of a Dask worker share it."""
    with _SEED_LOCK, torch.random.fork_rng([]):
        torch.manual_seed(seed)
        yield


def get_device(name: str) -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise UsageError(f"cannot use the device '{name}': {reason(error)}") from error
    return device


def to_numpy(tensors: Mapping[str, Tensor]) -> Weights:
    weights = {name: value.detach().cpu().numpy().copy() for name, value in tensors.items()}
    if not all(np.isfinite(values).all() for values in weights.values()):
        raise VtoolsError("training diverged: lower the learning rate, with --set rate=...")
    return weights


def _stored_tensors(net: nn.Module, member: int) -> dict[str, Tensor]:
    """Without scalars, which are only batch normalisation's counters."""
    return {stored_key(member, key): x for key, x in net.state_dict().items() if x.ndim}


def export_weights(net: nn.Module, member: int) -> Weights:
    """The weights of network number `member` of an ensemble, under their stored names."""
    return to_numpy(_stored_tensors(net, member))


def load_weights(net: nn.Module, weights: Weights, member: int) -> None:
    tensors = _stored_tensors(net, member)
    stored = {key: x.shape for key, x in weights.items() if key.startswith(f"net{member}.")}
    if stored != {key: tensor.shape for key, tensor in tensors.items()}:
        raise ValueError("its weights do not fit its settings")
    for key, tensor in tensors.items():
        tensor.copy_(torch.tensor(weights[key]))
