"""The towers of a trained `conv` as a kernel, since torch is slow with so few channels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vtools.core.units import Array
from vtools.jit import LANES, aligned, aligned_copy
from vtools.jit.calling import Arguments, Kernel

TILE = 2 * LANES  # tokens
GROUP = 4  # outputs that are summed together

_run = Kernel("vtools.classifiers.towers.kernel")


class View(NamedTuple):
    """A warp of an image, after which each channel loses its mean."""

    places: Array  # of each new band among the old
    times: Array  # channels x times x frames
    offsets: Array  # times x bands


class Layer(NamedTuple):
    """A convolution along the bands, with zeros beyond them, and then a rectifier."""

    weights: Array  # outputs x channels x times x bands; over one time, or over all
    biases: Array
    step: int


def tiled(images: Array) -> Array:
    """From tokens x frames x bands to tiles x bands x frames x tokens."""
    padded = np.pad(images, ((0, -len(images) % TILE), (0, 0), (0, 0)))
    return aligned_copy(padded.reshape(-1, TILE, *images.shape[1:]).transpose(0, 3, 2, 1))


class Tower:
    def __init__(self, views: Sequence[View], layers: Sequence[Layer], hidden: Array) -> None:
        """`hidden` is units x channels x bands."""
        (channels, times, frames), bands = views[0].times.shape, len(views[0].places)
        self._views = [
            Arguments(
                aligned_copy(view.places),
                _grouped(view.times.reshape(-1, frames)),
                aligned_copy(np.tile(view.offsets.T, channels)),
            )
            for view in views
        ]
        values, packed = [aligned(bands, channels, times, TILE)], []
        for weights, biases, step in layers:
            inputs = _padded(weights, channels, axis=1).transpose(0, 3, 1, 2)
            grouped = _grouped(inputs.reshape(len(weights), -1))
            bands, channels = math.ceil(bands / step), GROUP * len(grouped)
            times //= weights.shape[2]
            values.append(aligned(bands, channels, times, TILE))
            packed.append((grouped, _padded(biases, channels), weights.shape[3], step))
        self._units = len(hidden)
        last = _grouped(_padded(hidden, channels, axis=1).swapaxes(1, 2).reshape(len(hidden), -1))
        self._layers, self._hidden = Arguments(*packed), (last, aligned(GROUP * len(last)))
        self._scratch = Arguments(aligned(frames, TILE), tuple(values))

    def __call__(self, tiles: Array) -> Array:
        """Views x tokens x units, with the tokens that fill the last tile."""
        sums = aligned(len(self._views), len(tiles), len(self._hidden[1]), TILE)
        for view, own in zip(self._views, sums, strict=True):
            _run(tiles, view, self._layers, self._hidden, self._scratch, own)
        return sums[:, :, : self._units].swapaxes(2, 3).reshape(len(sums), -1, self._units)


def _padded(values: Array, size: int, axis: int = 0) -> Array:
    more = [(0, (size - values.shape[axis]) * (each == axis)) for each in range(values.ndim)]
    return aligned_copy(np.pad(values, more))


def _grouped(weights: Array) -> Array:
    """From outputs x inputs to groups x inputs x outputs."""
    whole = _padded(weights, len(weights) + -len(weights) % GROUP)
    return aligned_copy(whole.reshape(-1, GROUP, weights.shape[1]).swapaxes(1, 2))
