"""The convolutional network, and the training of one member of its ensemble."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils.fusion import fuse_conv_bn_eval

from vtools.classifiers.base import Examples
from vtools.classifiers.conv_inputs import images_of, summary_of
from vtools.classifiers.conv_settings import ConvSettings
from vtools.classifiers.torch.augmentation import DRAWS, TIMES, Warp, blended, masked, uniform
from vtools.classifiers.torch.descent import as_arrays, deterministic, load_weights, seeded
from vtools.classifiers.torch.objectives import device_of
from vtools.classifiers.torch.optimisers import AdamW
from vtools.core.units import Array, Vectors, Weights
from vtools.statistics.splits import hold_out

_SMOOTHING = 0.05
_WARM_UP = 0.1  # share of the steps
_BLOCK = 128
_FILTERS = 8  # of the convolutions within a frame
_EDGE = 3  # bands of padding, for the widest convolution
_VIEWS = 8  # warps that a token is scored under
_VIEW_REACH = 0.6  # their size, against those of training


class Member(NamedTuple):
    weights: Weights
    held_out: Array
    scores: Array  # of those rows


class Net(nn.Module):
    views: Tensor

    def __init__(self, conv: ConvSettings, layout: Weights, classes: int) -> None:
        super().__init__()
        self.conv, self.layout, self.grids = conv, layout, images_of(layout)
        self.towers = nn.ModuleList(_tower(conv.width) for _ in self.grids)
        features = sum(conv.width * math.ceil(grid.shape[1] / 8) for grid in self.grids)
        self.dropout = nn.Dropout(conv.dropout)
        self.hidden = nn.Linear(features + len(layout["mean"]), conv.hidden, bias=False)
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
        """Under the warps that `draws` define: a row for each token, or one for them all."""
        (*images, summary), warp = unwarped, Warp(self.conv, draws)
        stretch = torch.from_numpy(self.layout["durations"] * self.layout["scale"]).to(summary)
        # Movement tells neighbouring vowels apart, but is small beside the steady spectrum.
        doubled = (2 * x - x.mean(2, keepdim=True) for x in map(warp, images))
        return [*doubled, summary + warp.log_duration * stretch]

    def forward(self, inputs: list[Tensor]) -> Tensor:
        *images, summary = inputs
        shaped = (
            [x.contiguous(memory_format=torch.channels_last) for x in images]
            if self.training
            else images
        )
        found = [tower(image).flatten(1) for tower, image in zip(self.towers, shaped, strict=True)]
        hidden = self.hidden(torch.cat([self.dropout(torch.cat(found, 1)), summary], 1))
        scores: Tensor = self.output(torch.relu(self.norm(hidden)))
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

    def settled(self) -> Net:
        """A copy for scoring alone."""
        net = copy.deepcopy(self).eval()
        net.towers = nn.ModuleList(map(SettledTower, net.towers))
        return net


class SettledTower(nn.Module):
    """A tower with each normalisation folded into its convolution, as products of matrices.

    With the bands outermost and the tokens innermost, what one output band sees is a stretch of
    memory, so nothing is gathered. Torch's convolutions are slow with so few channels.
    """

    def __init__(self, tower: nn.Module) -> None:
        super().__init__()
        layers: Any = list(tower.children())
        fused: list[Any] = list(map(fuse_conv_bn_eval, layers[::3], layers[1::3]))
        self.layers = [
            (x.weight.permute(0, 3, 1, 2).contiguous(), x.bias[:, None], x.stride[1]) for x in fused
        ]
        self._buffers_by_shape: dict[tuple[int, ...], Tensor] = {}

    def forward(self, image: Tensor) -> Tensor:
        tokens, channels, times, bands = image.shape
        x = self._padded(0, bands, channels, times, tokens)
        x[_EDGE:-_EDGE] = image.permute(3, 1, 2, 0)
        for number, (weights, bias, step) in enumerate(self.layers, 1):
            outputs, size, channels, joined = weights.shape
            bands, times, band = math.ceil(bands / step), times // joined, x.stride(0)
            shape = (bands, size * channels * joined, times * tokens)
            seen = x.as_strided(shape, (step * band, shape[2], 1), (_EDGE - size // 2) * band)
            x = self._padded(number, bands, outputs, times, tokens)
            inside = x[_EDGE:-_EDGE].view(bands, outputs, -1)
            torch.bmm(weights.view(outputs, -1).expand(bands, -1, -1), seen, out=inside).add_(
                bias
            ).relu_()
        return x[_EDGE:-_EDGE].permute(3, 1, 2, 0)

    def _padded(self, layer: int, bands: int, *rest: int) -> Tensor:
        """Kept from one call to the next, so that its edges stay zero."""
        if (key := (layer, *rest)) not in self._buffers_by_shape:
            self._buffers_by_shape[key] = self.layers[0][0].new_zeros(bands + 2 * _EDGE, *rest)
        return self._buffers_by_shape[key]


@torch.no_grad()
def _mean_scores(nets: list[Net], vectors: Vectors) -> Array:
    """Over the networks and each one's views."""
    nets = [net.settled() for net in nets]
    scores = np.zeros((len(vectors), nets[0].output.out_features), np.float32)
    for start in range(0, len(vectors), _BLOCK):
        unwarped = nets[0].unwarped(np.asarray(vectors[start : start + _BLOCK]))
        seen = [net(net.warped(unwarped, view[None])) for net in nets for view in net.views]
        scores[start : start + _BLOCK] = torch.stack(seen).mean(0).cpu().numpy()
    return scores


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
    held = hold_out(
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
        held_out = np.flatnonzero(held)[:5000]
        scores = _mean_scores([net], examples.vectors[held_out])
    weights = as_arrays({name: x for name, x in net.state_dict().items() if x.ndim})
    return Member(weights, held_out, scores)


@deterministic()
def ensemble_scores(conv: ConvSettings, weights: Weights, vectors: Vectors) -> Array:
    with seeded(0):
        nets = [Net(conv, weights, len(weights["net0.output.bias"])) for _ in range(conv.ensemble)]
    for number, net in enumerate(nets):
        load_weights(net, weights, f"net{number}.")
    return _mean_scores(nets, vectors)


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
