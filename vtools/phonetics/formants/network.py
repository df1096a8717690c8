"""The two small networks of `assignment`. benchmarks/formant_fit.py fits their weights."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np

from vtools.core.units import Array

WEIGHTS = Path(__file__).with_name("weights.npz")

Layers = list[tuple[Array, Array]]  # each layer's weights (inputs x outputs) and biases


@cache
def load_network(name: str) -> Layers:
    with np.load(WEIGHTS) as arrays:
        depth = sum(key.startswith(f"{name}.weights") for key in arrays)
        return [(arrays[f"{name}.weights{n}"], arrays[f"{name}.biases{n}"]) for n in range(depth)]


def forward(layers: Layers, inputs: Array) -> Array:
    """A multilayer perceptron with ReLU units, over the last axis. Returns logits."""
    values = inputs.reshape(-1, inputs.shape[-1])
    for depth, (weights, biases) in enumerate(layers):
        values = (np.maximum(values, 0, out=values) if depth else values) @ weights
        values += biases
    return values.reshape(*inputs.shape[:-1], -1)
