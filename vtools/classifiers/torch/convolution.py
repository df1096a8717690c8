"""The convolutional network, and the training of one member of its ensemble."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from vtools.classifiers.base import Examples
from vtools.classifiers.torch.augmentation import TIMES, Augmenter, plain
from vtools.classifiers.torch.descent import as_arrays, deterministic
from vtools.classifiers.torch.objectives import device_of
from vtools.classifiers.torch.optimisers import AdamW
from vtools.core.units import Array, Vectors, Weights
from vtools.splits import hold_out

if TYPE_CHECKING:
    from vtools.classifiers.conv import Conv

_SMOOTHING = 0.05
_WARM_UP = 0.1  # share of the steps
_BLOCK = 512
_SEEDING = threading.Lock()  # torch's own generator is shared by the threads of a Dask worker


class Member(NamedTuple):
    weights: Weights
    held_out: Array
    scores: Array  # of those rows


class Net(nn.Module):
    def __init__(self, conv: Conv, layout: Weights, classes: int) -> None:
        super().__init__()
        self.grids = [
            layout[f"image{n}"] for n in range(sum(key.startswith("image") for key in layout))
        ]
        self.layout = layout
        self.towers = nn.ModuleList(_tower(conv.width) for _ in self.grids)
        features = sum(conv.width * math.ceil(grid.shape[1] / 8) for grid in self.grids)
        self.dropout = nn.Dropout(conv.dropout)
        self.hidden = nn.Linear(features + len(layout["others"]), conv.hidden, bias=False)
        self.norm = nn.BatchNorm1d(conv.hidden)
        self.output = nn.Linear(conv.hidden, classes)

    def inputs(self, vectors: Vectors, augmenter: Augmenter | None = None) -> list[Tensor]:
        """Each image, then the other columns."""
        layout, device = self.layout, self.output.weight.device
        scaled = ((vectors - layout["mean"]) * layout["scale"]).astype(np.float32, copy=False)
        *images, others = (
            torch.from_numpy(scaled.take(at, axis=1)).to(device)
            for at in (*self.grids, layout["others"])
        )
        if augmenter is None:
            return [*map(plain, images), others]
        stretch = torch.from_numpy(layout["durations"] * layout["scale"][layout["others"]]).to(
            device
        )
        noise = 0.3 * torch.randn_like(others) * (stretch == 0)
        return [*map(augmenter, images), others + augmenter.log_tempo * stretch + noise]

    def forward(self, inputs: list[Tensor]) -> Tensor:
        *images, others = inputs
        shaped = (x[:, :, None].contiguous(memory_format=torch.channels_last) for x in images)
        found = [tower(image).flatten(1) for tower, image in zip(self.towers, shaped, strict=True)]
        hidden = self.hidden(torch.cat([self.dropout(torch.cat(found, 1)), others], 1))
        scores: Tensor = self.output(torch.relu(self.norm(hidden)))
        return scores

    @torch.no_grad()
    def scores(self, vectors: Vectors) -> Array:
        self.eval()
        blocks = np.split(vectors, range(_BLOCK, len(vectors), _BLOCK))
        empty = np.zeros((0, self.output.out_features), np.float32)
        return np.concatenate(
            [empty, *(self(self.inputs(x)).cpu().numpy() for x in blocks if len(x))]
        )


def _tower(width: int) -> nn.Module:
    layers: list[nn.Module] = []
    for inputs in (TIMES, width, width):
        # Pooling comes first, so that the two steps after it have half as much to do.
        layers += [
            nn.Conv2d(inputs, width, (1, 5), padding=(0, 2), bias=False),
            nn.MaxPool2d((1, 2), ceil_mode=True),
            nn.BatchNorm2d(width),
            nn.ReLU(),
        ]
    return nn.Sequential(*layers).to(memory_format=torch.channels_last)  # type: ignore[no-any-return, call-overload]


def train_member(conv: Conv, layout: Weights, examples: Examples, number: int) -> Member:
    """It runs a fixed schedule. The speakers it sits out serve only to calibrate the ensemble."""
    random = np.random.default_rng([examples.seed, 6, number])
    held = hold_out(
        examples.speakers, examples.labels, conv.validation, int(random.integers(1 << 62))
    )
    rows, device = np.flatnonzero(~held), device_of(examples)
    steps = _steps(conv, len(rows))
    with _SEEDING, deterministic(), torch.random.fork_rng([]):
        torch.manual_seed(int(random.integers(1 << 62)))
        net = Net(conv, layout, len(examples.classes)).to(device)
        optimiser = AdamW(list(net.parameters()), conv.decay)
        for step, batch in zip(range(steps), _batches(rows, conv.batch, random), strict=False):
            inputs = net.inputs(examples.vectors[batch], Augmenter(conv, len(batch), device))
            labels = torch.from_numpy(examples.labels[batch]).to(device)
            loss = functional.cross_entropy(net(inputs), labels, label_smoothing=_SMOOTHING)
            optimiser.step(loss, conv.rate * _schedule((step + 0.5) / steps))
        held_out = np.flatnonzero(held)[:5000]
        scores = net.scores(examples.vectors[held_out])
    weights = as_arrays({name: x for name, x in net.state_dict().items() if x.ndim})
    return Member(weights, held_out, scores)


def ensemble_scores(conv: Conv, weights: Weights, vectors: Vectors) -> Array:
    scores = []
    with _SEEDING, deterministic(), torch.random.fork_rng([]):
        for number in range(conv.ensemble):
            prefix = f"net{number}."
            own = {
                k.removeprefix(prefix): torch.tensor(v)
                for k, v in weights.items()
                if k.startswith(prefix)
            }
            net = Net(conv, weights, len(own["output.bias"]))
            try:
                net.load_state_dict(own)
            except RuntimeError as error:
                raise ValueError("its weights do not fit its settings") from error
            scores.append(net.scores(vectors))
    return np.asarray(np.mean(scores, axis=0))


def _steps(conv: Conv, tokens: int) -> int:
    """By default the work grows as the root of the corpus: 80 epochs of 1,000 tokens, 8 of 100,000."""
    epochs = conv.epochs or max(80 * math.sqrt(1000 / tokens), 3)
    return math.ceil(epochs * tokens / min(conv.batch, tokens))


def _batches(rows: Array, size: int, random: np.random.Generator) -> Iterator[Array]:
    while True:
        order = random.permutation(rows)
        yield from order[: max(len(rows) // size * size, min(size, len(rows)))].reshape(
            -1, min(size, len(rows))
        )


def _schedule(progress: float) -> float:
    return min(
        progress / _WARM_UP, 0.5 + 0.5 * math.cos(math.pi * (progress - _WARM_UP) / (1 - _WARM_UP))
    )
