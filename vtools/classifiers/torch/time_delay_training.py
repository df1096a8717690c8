"""Training one network of `tdnn`: a fixed schedule, with each batch spread over threads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from vtools.classifiers.base import Examples, Passage
from vtools.classifiers.tdnn.excerpts import UNKNOWN, Batch, Excerpts
from vtools.classifiers.tdnn.settings import STRIDE, TdnnSettings
from vtools.classifiers.torch.descent import as_arrays, deterministic, seeded
from vtools.classifiers.torch.objectives import device_of
from vtools.classifiers.torch.optimisers import AdamW, Muon
from vtools.classifiers.torch.time_delay import PARTS, Net, shares_of_parts
from vtools.core.units import Weights

_WORK = 500  # excerpts for each network, for the root of the number of tokens
_NEIGHBOURS = 2.0  # their weight in the loss
_SMOOTHING = 0.05
_WARM_UP = 0.05  # of the steps
_FEWEST_EXCERPTS = 4  # for one thread, whose batch statistics need several


def train_member(
    tdnn: TdnnSettings,
    examples: Examples,
    passages: Sequence[Passage],
    weights: Weights,
    number: int,
) -> Weights:
    excerpts, device = Excerpts(tdnn, examples, passages, weights), device_of(examples)
    work = (
        tdnn.epochs * excerpts.in_a_pass if tdnn.epochs else _WORK * math.sqrt(len(examples.labels))
    )
    steps = math.ceil(work / tdnn.batch)
    threads = max(
        1,
        min(
            examples.crew.jobs // tdnn.ensemble if device.type == "cpu" else 1,
            tdnn.batch // _FEWEST_EXCERPTS,
        ),
    )
    sizes = [len(part) for part in np.array_split(range(tdnn.batch), threads)]
    randoms = np.random.default_rng([examples.seed, 7, number]).spawn(threads)
    chances = [torch.Generator().manual_seed(int(each.integers(1 << 62))) for each in randoms]
    with seeded(chances[0].initial_seed()):
        net = Net(tdnn, weights, len(examples.classes)).to(device)
        # Naming each frame's neighbouring phones helps it to learn, and is of no use afterwards.
        to_neighbours = nn.Linear(tdnn.hidden, 2 * max(len(weights["phones"]), 1)).to(device)
    inner: list[Tensor] = [
        each
        for name, each in net.named_parameters()
        if name.endswith(("mix.weight", "joined.weight"))
    ]
    rest: list[Tensor] = [
        each
        for each in (*net.parameters(), *to_neighbours.parameters())
        if not any(each is other for other in inner)
    ]
    muon, adamw = Muon(inner, tdnn.decay), AdamW(rest, 0.0)

    @deterministic()
    def slopes(thread: int) -> tuple[Tensor, ...]:
        batch = excerpts.batch(sizes[thread], randoms[thread])
        loss = (
            _loss(net, to_neighbours, tdnn, batch, not thread, chances[thread])
            * sizes[thread]
            / tdnn.batch
        )
        return torch.autograd.grad(loss, [*inner, *rest], materialize_grads=True)

    with deterministic(), ThreadPoolExecutor(threads) as pool:
        for step in range(steps) if number else examples.crew.counted(range(steps)):
            gradients = [
                sum(each[1:], each[0])
                for each in zip(*pool.map(slopes, range(threads)), strict=True)
            ]
            done = (step + 0.5) / steps
            rate = tdnn.rate * min(done / _WARM_UP, 1, 1.5 * (1 - done))
            muon.descend(gradients[: len(inner)], rate, pool.map)
            adamw.descend(gradients[len(inner) :], rate)
    return {f"net{number}.{name}": values for name, values in as_arrays(net.state_dict()).items()}


def _loss(
    net: Net,
    to_neighbours: nn.Linear,
    tdnn: TdnnSettings,
    batch: Batch,
    keep: bool,
    chance: torch.Generator,
) -> Tensor:
    device = net.norm.weight.device
    hidden = net(torch.from_numpy(batch.frames).to(device), keep, chance)
    scores = net.classes(_parts(hidden, batch), batch.times, chance)
    labels = torch.from_numpy(batch.labels).to(device)
    loss = _mean_error(scores[:, 0], labels[:, 0]) + _mean_error(scores[:, 1], labels[:, 1])
    if (batch.phones != UNKNOWN).any():
        phones = torch.from_numpy(batch.phones).to(device)
        loss = loss + tdnn.phones * _mean_error(net.phones(hidden), phones[:, :, 0])
        loss = loss + _NEIGHBOURS * _mean_error(to_neighbours(hidden), phones[:, ::STRIDE, 1:])
    return loss


def _parts(hidden: Tensor, batch: Batch) -> Tensor:
    """Tokens x parts x channels, by one product for each excerpt with room for the most tokens."""
    excerpts, frames, _ = hidden.shape
    places = np.arange(len(batch.owners)) - np.searchsorted(batch.owners, batch.owners)
    room = places.max(initial=0) + 1
    rows = batch.owners * room + places
    shares = np.zeros((excerpts * room, PARTS, frames), np.float32)
    shares[rows] = shares_of_parts(batch.times, 0, frames)
    parts = torch.from_numpy(shares).to(hidden).view(excerpts, -1, frames) @ hidden
    return parts.view(len(shares), PARTS, -1).index_select(
        0, torch.from_numpy(rows).to(hidden.device)
    )


def _mean_error(scores: Tensor, targets: Tensor) -> Tensor:
    errors = functional.cross_entropy(
        scores.reshape(targets.numel(), -1),
        targets.flatten(),
        ignore_index=UNKNOWN,
        reduction="sum",
        label_smoothing=_SMOOTHING,
    )
    return errors / (targets != UNKNOWN).sum().clamp_min(1)
