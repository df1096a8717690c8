"""One view of one tower, from the image to its part of the hidden layer's sums.

A tile of sixteen tokens fills two sets of lanes, and passes every layer while it is in the cache.
Each layer's values lie as bands x channels x times x tokens, so what one output band sees is a
stretch of memory, and nothing is gathered.
"""

from __future__ import annotations

from typing import Any

from vtools.classifiers.towers import GROUP, TILE
from vtools.jit import LANES
from vtools.jit.simd import fill, fma, larger, load, part, store

_NO_FLOOR = -float("inf")


@part
def _product(
    weights: Any,
    rows: Any,
    biases: Any,
    source: Any,
    at: int,
    gap: int,
    out: Any,
    to: int,
    out_gap: int,
    floor: float,
) -> None:
    """Of `rows` of the weights with inputs that lie `gap` apart. Eight sums keep both multipliers busy."""
    for group in range(len(weights)):
        own, first = weights[group], GROUP * group
        a = a2 = fill(biases[first])
        b = b2 = fill(biases[first + 1])
        c = c2 = fill(biases[first + 2])
        d = d2 = fill(biases[first + 3])
        for row in range(max(rows[0], 0), rows[1]):
            x, x2 = load(source, at + row * gap), load(source, at + row * gap + LANES)
            a, a2 = fma(own[row, 0], x, a), fma(own[row, 0], x2, a2)
            b, b2 = fma(own[row, 1], x, b), fma(own[row, 1], x2, b2)
            c, c2 = fma(own[row, 2], x, c), fma(own[row, 2], x2, c2)
            d, d2 = fma(own[row, 3], x, d), fma(own[row, 3], x2, d2)
        for number, (low, high) in enumerate(((a, a2), (b, b2), (c, c2), (d, d2))):
            store(out, to + (first + number) * out_gap, larger(floor, low))
            store(out, to + (first + number) * out_gap + LANES, larger(floor, high))


@part
def _warp(image: Any, view: Any, between: Any, out: Any) -> None:
    places, weights, offsets = view
    bands, channels, times, _ = out.shape
    size = between.size
    for band in range(bands):
        below = int(places[band])
        above, share = min(below + 1, bands - 1), fill(places[band] - below)
        for at in range(0, size, LANES):
            low = load(image, below * size + at)
            store(between, at, fma(share, load(image, above * size + at) - low, low))
        rows, to = (0, len(between)), band * channels * times * TILE
        _product(weights, rows, offsets[band], between, 0, TILE, out, to, TILE, _NO_FLOOR)
    for channel in range(channels):
        for lane in range(0, TILE, LANES):
            total = fill(0)
            for band in range(bands):
                own = fill(0)
                for time in range(times):
                    own = own + load(out[band, channel], time * TILE + lane)
                total = total + own
            mean = total / (bands * times)
            for band in range(bands):
                values = out[band, channel]
                for at in range(lane, times * TILE, TILE):
                    store(values, at, load(values, at) - mean)


@part
def _convolve(weights: Any, biases: Any, size: int, step: int, source: Any, out: Any) -> None:
    bands, channels, times, _ = out.shape
    gap, each = times * TILE, weights.shape[1] // size
    for band in range(bands):
        first = band * step - size // 2
        rows = (-first * each, min(size, len(source) - first) * each)  # the padding adds nothing
        for time in range(0, gap, TILE):
            at, to = first * each * gap + time, band * channels * gap + time
            _product(weights, rows, biases, source, at, gap, out, to, gap, 0.0)


@part
def run(tiles: Any, view: Any, layers: Any, hidden: Any, scratch: Any, sums: Any) -> None:
    between, values = scratch
    for tile in range(len(tiles)):
        _warp(tiles[tile], view, between, values[0])
        for number in range(len(layers)):
            weights, biases, size, step = layers[number]
            _convolve(weights, biases, size, step, values[number], values[number + 1])
        weights, biases = hidden
        rows = (0, weights.shape[1])
        _product(weights, rows, biases, values[-1], 0, TILE, sums[tile], 0, TILE, _NO_FLOOR)
