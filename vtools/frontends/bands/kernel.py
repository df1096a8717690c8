"""Window, Fourier transform, power and band sums. tests/frontends/test_spectra.py has them plainly.

Eight frames share each register, so the transform needs no shuffles and stays in the first-level
cache. Even and odd samples are the real and imaginary parts of a transform of half the size.
"""

from __future__ import annotations

from typing import Any

from numpy import uintp  # an unsigned index needs no check for wrapping around

from vtools.core.units import Array
from vtools.jit import LANES
from vtools.jit.simd import fill, fma, load, part, store, transposed

_POINT = 2 * LANES  # a complex value of each frame


@part
def _get(points: Array, at: int) -> Any:
    return load(points, at), load(points, at + LANES)


@part
def _put(points: Array, at: int, real: Any, imaginary: Any) -> None:
    store(points, at, real)
    store(points, at + LANES, imaginary)


@part
def _turned(value: Any, turns: Array, index: int) -> Any:
    cosine, sine = turns[uintp(2 * index)], turns[uintp(2 * index + 1)]
    return value[0] * cosine - value[1] * sine, fma(value[0], sine, value[1] * cosine)


@part
def _windowed(
    samples: Array, hop: int, window: Array, places: Array, square: Array, points: Array
) -> None:
    """Into the order of reversed bits."""
    for time in range(0, len(window), LANES):
        for lane in range(LANES):
            store(square, lane * LANES, load(samples, lane * hop + time) * load(window, time))
        columns = transposed(square, 0)
        for pair in range(LANES // 2):
            _put(points, places[uintp(time // 2 + pair)], columns[2 * pair], columns[2 * pair + 1])
    for point in range(len(window) // 2, len(places)):
        _put(points, places[point], fill(0.0), fill(0.0))


@part
def _transform(points: Array, turns: Array) -> None:
    """In passes of radix 4, after one of radix 2 if the size needs it."""
    count, span = len(points), 1
    if count & 0x2AAAAAAA:
        for at in range(0, count * _POINT, 2 * _POINT):
            a, b = _get(points, at), _get(points, at + _POINT)
            _put(points, at, a[0] + b[0], a[1] + b[1])
            _put(points, at + _POINT, a[0] - b[0], a[1] - b[1])
        span = 2
    while span < count:
        groups, gap = count // (4 * span), span * _POINT
        for offset in range(span):
            turn = 2 * groups * offset
            for group in range(groups):
                at = 4 * group * gap + offset * _POINT
                a, b = _get(points, at), _turned(_get(points, at + gap), turns, 2 * turn)
                c = _turned(_get(points, at + 2 * gap), turns, turn)
                d = _turned(_get(points, at + 3 * gap), turns, 3 * turn)
                even, odd = (a[0] + b[0], a[1] + b[1]), (c[0] + d[0], c[1] + d[1])
                _put(points, at, even[0] + odd[0], even[1] + odd[1])
                _put(points, at + 2 * gap, even[0] - odd[0], even[1] - odd[1])
                even, odd = (a[0] - b[0], a[1] - b[1]), (c[0] - d[0], c[1] - d[1])
                _put(points, at + gap, even[0] + odd[1], even[1] - odd[0])
                _put(points, at + 3 * gap, even[0] - odd[1], even[1] + odd[0])
        span *= 4


@part
def _powers(points: Array, turns: Array, power: Array) -> None:
    """Each point and its mirror image give two bins of the real transform."""
    count = len(points)
    for low in range(count // 2 + 1):
        a, b = _get(points, low * _POINT), _get(points, ((count - low) & (count - 1)) * _POINT)
        even, odd = (a[0] + b[0], a[1] - b[1]), _turned((a[1] + b[1], b[0] - a[0]), turns, low)
        x, y = even[0] + odd[0], even[1] + odd[1]
        store(power, low * LANES, fma(x, x, y * y))
        x, y = even[0] - odd[0], even[1] - odd[1]
        store(power, (count - low) * LANES, fma(x, x, y * y))


@part
def _sum(power: Array, weights: Array, first: int, stop: int) -> Any:
    """Two sums take turns, so that neither waits for its last addition."""
    one = other = fill(0.0)
    for index in range(first, stop):
        one, other = other, fma(load(power, index * LANES), weights[uintp(index)], one)
    return one + other


@part
def run(samples: Array, hop: int, plan: Any, work: Any, frames: Array) -> None:
    window, places, turns, spans, weights = plan
    square, points, power = work
    for first in range(0, len(frames), LANES):
        _windowed(samples[first * hop :], hop, window, places, square, points)
        _transform(points, turns)
        _powers(points, turns, power)
        for band in range(len(spans)):
            total = _sum(power, weights[band], spans[band, 0], spans[band, 1])
            for lane in range(LANES):
                frames[first + lane, band] = total[lane]
