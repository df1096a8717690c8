"""Window, Fourier transform, power and band sums. tests/frontends/test_spectra.py has them plainly.

Eight frames share each register, so the transform needs no shuffles and stays in the first-level
cache. Even and odd samples are the real and imaginary parts of a transform of half the size.
"""

from __future__ import annotations

from typing import Any

from numpy import uintp  # an unsigned index needs no check for wrapping around

from vtools.core.units import Array
from vtools.jit import LANES
from vtools.jit.simd import broadcast, fma, inline, load, store, transposed

_POINT = 2 * LANES  # a complex value of each frame


@inline
def _get(points: Array, offset: int) -> Any:
    return load(points, offset), load(points, offset + LANES)


@inline
def _put(points: Array, offset: int, real: Any, imaginary: Any) -> None:
    store(points, offset, real)
    store(points, offset + LANES, imaginary)


@inline
def _rotate(value: Any, twiddles: Array, index: int) -> Any:
    cosine, sine = twiddles[uintp(2 * index)], twiddles[uintp(2 * index + 1)]
    return value[0] * cosine - value[1] * sine, fma(value[0], sine, value[1] * cosine)


@inline
def _load_frames(
    samples: Array, hop: int, window: Array, bit_reversal: Array, tile: Array, points: Array
) -> None:
    """Window eight frames, and store their samples in bit-reversed order."""
    for time in range(0, len(window), LANES):
        for lane in range(LANES):
            store(tile, lane * LANES, load(samples, lane * hop + time) * load(window, time))
        columns = transposed(tile, 0)
        for pair in range(LANES // 2):
            offset = bit_reversal[uintp(time // 2 + pair)]
            _put(points, offset, columns[2 * pair], columns[2 * pair + 1])
    for point in range(len(window) // 2, len(bit_reversal)):
        _put(points, bit_reversal[point], broadcast(0.0), broadcast(0.0))


@inline
def _fft(points: Array, twiddles: Array) -> None:
    """An in-place FFT in radix-4 passes, after one of radix 2 if log2 of the size is odd."""
    count, span = len(points), 1
    if count & 0x2AAAAAAA:
        for offset in range(0, count * _POINT, 2 * _POINT):
            a, b = _get(points, offset), _get(points, offset + _POINT)
            _put(points, offset, a[0] + b[0], a[1] + b[1])
            _put(points, offset + _POINT, a[0] - b[0], a[1] - b[1])
        span = 2
    while span < count:
        groups, gap = count // (4 * span), span * _POINT
        for phase in range(span):
            twiddle = 2 * groups * phase
            for group in range(groups):
                offset = 4 * group * gap + phase * _POINT
                a = _get(points, offset)
                b = _rotate(_get(points, offset + gap), twiddles, 2 * twiddle)
                c = _rotate(_get(points, offset + 2 * gap), twiddles, twiddle)
                d = _rotate(_get(points, offset + 3 * gap), twiddles, 3 * twiddle)
                even, odd = (a[0] + b[0], a[1] + b[1]), (c[0] + d[0], c[1] + d[1])
                _put(points, offset, even[0] + odd[0], even[1] + odd[1])
                _put(points, offset + 2 * gap, even[0] - odd[0], even[1] - odd[1])
                even, odd = (a[0] - b[0], a[1] - b[1]), (c[0] - d[0], c[1] - d[1])
                _put(points, offset + gap, even[0] + odd[1], even[1] - odd[0])
                _put(points, offset + 3 * gap, even[0] - odd[1], even[1] + odd[0])
        span *= 4


@inline
def _powers(points: Array, twiddles: Array, power: Array) -> None:
    """Each point and its mirror image give two bins of the real transform."""
    count = len(points)
    for low in range(count // 2 + 1):
        a, b = _get(points, low * _POINT), _get(points, ((count - low) & (count - 1)) * _POINT)
        even, odd = (a[0] + b[0], a[1] - b[1]), _rotate((a[1] + b[1], b[0] - a[0]), twiddles, low)
        x, y = even[0] + odd[0], even[1] + odd[1]
        store(power, low * LANES, fma(x, x, y * y))
        x, y = even[0] - odd[0], even[1] - odd[1]
        store(power, (count - low) * LANES, fma(x, x, y * y))


@inline
def _band_sum(power: Array, weights: Array, first: int, stop: int) -> Any:
    """One band's weighted sum. Two accumulators alternate, to hide the latency of addition."""
    one = other = broadcast(0.0)
    for index in range(first, stop):
        one, other = other, fma(load(power, index * LANES), weights[uintp(index)], one)
    return one + other


@inline
def run(samples: Array, hop: int, plan: Any, work: Any, frames: Array) -> None:
    window, bit_reversal, twiddles, spans, weights = plan
    tile, points, power = work
    for first in range(0, len(frames), LANES):
        _load_frames(samples[first * hop :], hop, window, bit_reversal, tile, points)
        _fft(points, twiddles)
        _powers(points, twiddles, power)
        for band in range(len(spans)):
            total = _band_sum(power, weights[band], spans[band, 0], spans[band, 1])
            for lane in range(LANES):
                frames[first + lane, band] = total[lane]
