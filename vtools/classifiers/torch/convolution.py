"""The convolutional network, and the training of one member of its ensemble."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from vtools.classifiers.base import Examples
from vtools.classifiers.conv_inputs import images_of, summary_of
from vtools.classifiers.conv_settings import ConvSettings
from vtools.classifiers.torch.augmentation import (
    DRAWS,
    TIMES,
    Warp,
    blended,
    masked,
    moving_doubled,
    uniform,
)
from vtools.classifiers.torch.descent import as_arrays, deterministic, seeded
from vtools.classifiers.torch.objectives import device_of
from vtools.classifiers.torch.optimisers import AdamW
from vtools.core.units import Array, Vectors, Weights
from vtools.statistics.splits import holdout_mask

_SMOOTHING = 0.05
_WARM_UP = 0.1  # share of the steps
_FILTERS = 8  # of the convolutions within a frame
_VIEWS = 8  # warps that a token is scored under
_VIEW_REACH = 0.6  # their size, against those of training


class Member(NamedTuple):
    weights: Weights
    held_out: Array


class Net(nn.Module):
    views: Tensor

    def __init__(self, conv: ConvSettings, layout: Weights, classes: int) -> None:
        super().__init__()
        self.conv, self.layout, self.grids = conv, layout, images_of(layout)
        self.towers = nn.ModuleList(_tower(conv.width) for _ in self.grids)
        self.widths = [conv.width * math.ceil(grid.shape[1] / 8) for grid in self.grids]
        self.widths.append(len(layout["mean"]))
        self.dropout = nn.Dropout(conv.dropout)
        self.hidden = nn.Linear(sum(self.widths), conv.hidden, bias=False)
        self.norm = nn.BatchNorm1d(conv.hidden)
        self.output = nn.Linear(conv.hidden, classes)
        # They are saved and serve every token, so that no score depends on the tokens around it.
        views = _VIEW_REACH * uniform(_VIEWS // 2, DRAWS, torch.device("cpu"))
        self.register_buffer("views", torch.cat([views, -views]))

    def unwarped(self, vectors: Vectors) -> list[Tensor]:
        """Each image, then the summary."""
        layout = self.layout
        images = (
            vectors.take(grid, axis=1) * gain
            for grid, gain in zip(self.grids, layout["gains"], strict=True)
        )
        summary = (summary_of(layout, vectors) - layout["mean"]) * layout["scale"]
        return [torch.from_numpy(x).float().to(self.views.device) for x in (*images, summary)]

    def warped(self, unwarped: list[Tensor], draws: Tensor) -> list[Tensor]:
        """Under the warps that `draws` define, a row for each token."""
        (*images, summary), warp = unwarped, Warp(self.conv, draws)
        return [*(moving_doubled(warp(x)) for x in images), summary + self.stretch(warp)]

    def stretch(self, warp: Warp) -> Tensor:
        """What a warp adds to the summary."""
        durations = torch.from_numpy(self.layout["durations"] * self.layout["scale"])
        return torch.mul(warp.log_duration, durations.to(self.views))

    def forward(self, inputs: list[Tensor]) -> Tensor:
        *images, summary = inputs
        shaped = (x.contiguous(memory_format=torch.channels_last) for x in images)
        found = [tower(image).flatten(1) for tower, image in zip(self.towers, shaped, strict=True)]
        return self.scores(self.hidden(torch.cat([self.dropout(torch.cat(found, 1)), summary], 1)))

    def scores(self, sums: Tensor) -> Tensor:
        scores: Tensor = self.output(torch.relu(self.norm(sums)))
        return scores

    def loss(self, vectors: Vectors, labels: Array, random: np.random.Generator) -> Tensor:
        conv, device = self.conv, self.views.device
        *images, summary = self.warped(self.unwarped(vectors), uniform(len(labels), DRAWS, device))
        images = [masked(x, conv.masks) + conv.jitter * torch.randn_like(x[:, :1]) for x in images]
        inputs = [*images, summary + conv.jitter * torch.randn_like(summary)]
        targets = functional.one_hot(torch.from_numpy(labels).long(), self.output.out_features).to(
            summary
        )
        if conv.mixup:
            shares = torch.from_numpy(random.beta(conv.mixup, conv.mixup, len(labels))).to(summary)
            *inputs, targets = blended([*inputs, targets], shares.minimum(1 - shares))
        return functional.cross_entropy(self(inputs), targets, label_smoothing=_SMOOTHING)


def _tower(width: int) -> nn.Module:
    """Two layers look within each frame, the third joins the times, and three halve the bands."""
    layers: list[nn.Module] = []
    for inputs, outputs, times, bands, stride in (
        (2, _FILTERS, 1, 7, 2),
        (_FILTERS, _FILTERS, 1, 5, 1),
        (_FILTERS, width, TIMES, 5, 2),
        (width, width, 1, 5, 2),
    ):
        layers += [
            nn.Conv2d(inputs, outputs, (times, bands), (1, stride), (0, bands // 2), bias=False),
            nn.BatchNorm2d(outputs),
            nn.ReLU(inplace=True),
        ]
    return nn.Sequential(*layers).to(memory_format=torch.channels_last)  # type: ignore[no-any-return, call-overload]


def train_member(conv: ConvSettings, layout: Weights, examples: Examples, number: int) -> Member:
    """It runs a fixed schedule. The speakers it sits out serve only to calibrate the ensemble."""
    random = np.random.default_rng([examples.seed, 6, number])
    held = holdout_mask(
        examples.speakers, examples.labels, conv.validation, int(random.integers(1 << 62))
    )
    rows, device = np.flatnonzero(~held), device_of(examples)
    steps = _steps(conv, len(rows))
    with seeded(int(random.integers(1 << 62))), deterministic():
        net = Net(conv, layout, len(examples.classes)).to(device)
        optimiser = AdamW(list(net.parameters()), conv.decay)
        for step, batch in zip(range(steps), _batches(rows, conv.batch, random), strict=False):
            loss = net.loss(examples.vectors[batch], examples.labels[batch], random)
            optimiser.step(loss, conv.rate * _schedule((step + 0.5) / steps))
    weights = as_arrays({name: x for name, x in net.state_dict().items() if x.ndim})
    return Member(weights, np.flatnonzero(held)[:5000])


def _steps(conv: ConvSettings, tokens: int) -> int:
    """By default the work grows as the root of the corpus: 130 epochs of 1,000 tokens, 13 of 100,000."""
    epochs = conv.epochs or max(130 * math.sqrt(1000 / tokens), 3)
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
