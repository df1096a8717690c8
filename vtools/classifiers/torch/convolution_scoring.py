"""Scoring with trained networks of `conv`, each under the warps that it keeps as its views."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.fusion import fuse_conv_bn_eval

from vtools.classifiers.conv_settings import ConvSettings
from vtools.classifiers.torch.augmentation import Warp, moving_doubled
from vtools.classifiers.torch.convolution import Net
from vtools.classifiers.torch.descent import deterministic, load_weights, seeded
from vtools.classifiers.towers import Layer, Tower, View, tiled
from vtools.core.units import Array, Vectors, Weights

_BLOCK = 128


@deterministic()
@torch.no_grad()
def mean_scores(
    conv: ConvSettings, weights: Weights, numbers: Sequence[int], vectors: Vectors
) -> Array:
    """Over the networks of these numbers, and each one's views."""
    classes = len(weights["net0.output.bias"])
    with seeded(0):
        nets = [Net(conv, weights, classes).eval() for _ in numbers]
    for number, net in zip(numbers, nets, strict=True):
        load_weights(net, weights, f"net{number}.")
    scorers, scores = list(map(_Scorer, nets)), np.zeros((len(vectors), classes), np.float32)
    for start in range(0, len(vectors), _BLOCK):
        *images, summary = nets[0].unwarped(np.asarray(vectors[start : start + _BLOCK]))
        tiles = [tiled(image.numpy()) for image in images]
        scores[start : start + _BLOCK] = np.mean([each(tiles, summary) for each in scorers], 0)
    return scores


class _Scorer:
    def __init__(self, net: Net) -> None:
        self._net, warp = net, Warp(net.conv, net.views)
        self._stretches = net.stretch(warp)[:, None]
        *parts, self._of_summary = net.hidden.weight.split(net.widths, 1)
        self._towers = [
            Tower(
                _views(warp, *grid.shape),
                _layers(*tower.children()),
                part.unflatten(1, (net.conv.width, -1)).numpy(force=True),
            )
            for grid, tower, part in zip(net.grids, net.towers, parts, strict=True)
        ]

    def __call__(self, tiles: list[Array], summary: Tensor) -> Array:
        sums = (summary + self._stretches) @ self._of_summary.T
        for tower, own in zip(self._towers, tiles, strict=True):
            sums += torch.from_numpy(tower(own)[:, : len(summary)])
        scores = self._net.scores(sums.flatten(0, 1)).unflatten(0, sums.shape[:2])
        return np.asarray(scores.mean(0))


def _views(warp: Warp, frames: int, bands: int) -> list[View]:
    """Doubling the movement is linear, so it is done once to the warp instead of to each image."""
    times, offsets = (moving_doubled(x) for x in (warp.times(frames), warp.offsets(bands)))
    parts = warp.places(bands).numpy(), times.numpy(), offsets[:, 0].numpy()
    return list(map(View, *parts))


def _layers(*modules: Any) -> list[Layer]:
    fused: list[Any] = list(map(fuse_conv_bn_eval, modules[::3], modules[1::3]))
    return [Layer(x.weight.numpy(force=True), x.bias.numpy(force=True), x.stride[1]) for x in fused]
