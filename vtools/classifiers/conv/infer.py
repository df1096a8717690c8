"""Inference with `conv`: logits averaged over the ensemble and over test-time augmentation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch

from vtools.classifiers.conv.network import ConvNet
from vtools.classifiers.conv.settings import ConvSettings
from vtools.classifiers.stored_names import stored_key
from vtools.classifiers.torch.runtime import deterministic, load_weights, seeded
from vtools.core.units import Array, Vectors, Weights

_BATCH = 64


@deterministic()
@torch.no_grad()
def mean_logits(
    settings: ConvSettings, weights: Weights, members: Sequence[int], vectors: Vectors
) -> Array:
    """Tokens x classes: the mean over these networks, each under all of its stored warps."""
    classes = len(weights[stored_key(0, "output.bias")])
    with seeded(0):
        nets = [ConvNet(settings, weights, classes).eval() for _ in members]
    for member, net in zip(members, nets, strict=True):
        load_weights(net, weights, member)
    means = np.zeros((len(vectors), classes), np.float32)
    for start in range(0, len(vectors), _BATCH):
        batch = np.asarray(vectors[start : start + _BATCH])
        inputs = nets[0].split_inputs(batch)
        logits = [
            net(net.warp_inputs(inputs, warp.expand(len(batch), -1)))
            for net in nets
            for warp in net.test_warps
        ]
        means[start : start + _BATCH] = torch.stack(logits).mean(0).numpy()
    return means
