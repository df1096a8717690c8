"""The SIMD kernel for window, FFT, power spectrum and band sums.

tests/frontends/test_spectra.py checks it against a plain NumPy implementation.

Each of a register's eight lanes holds a different frame, so the FFT needs no shuffles and stays in
the L1 cache. The real FFT is computed as a complex FFT of half the size, whose real and imaginary
parts are the even and odd samples. A "point" is one element of that complex FFT.
"""

from __future__ import annotations

from typing import Any

from numpy import uintp  # with an unsigned index, numba omits its check for a negative index

from vtools.core.units import Array
from vtools.jit import LANES
from vtools.jit.simd import broadcast, fma, inline, load, store, transposed

# Floats in one point: eight frames' real parts, then their imaginary parts.
_POINT_STRIDE = 2 * LANES
_ODD_POWERS_OF_TWO = 0x2AAAAAAA  # a mask of bits 1, 3, 5 and so on


@inline
def _get(points: Array, offset: int) -> Any:
    return load(points, offset), load(points, offset + LANES)


@inline
def _put(points: Array, offset: int, real: Any, imaginary: Any) -> None:
    store(points, offset, real)
    store(points, offset + LANES, imaginary)


@inline
def _rotate(value: Any, twiddles: Array, index: int) -> Any:
    """Multiply a (real, imaginary) pair by the twiddle factor at `index`."""
    cosine, sine = twiddles[uintp(2 * index)], twiddles[uintp(2 * index + 1)]
    return value[0] * cosine - value[1] * sine, fma(value[0], sine, value[1] * cosine)


@inline
def _load_frames(
    samples: Array, hop_samples: int, window: Array, bit_reversal: Array, tile: Array, points: Array
) -> None:
    """Window eight frames, and store their samples in bit-reversed order."""
    for time in range(0, len(window), LANES):
        for lane in range(LANES):
            store(tile, lane * LANES, load(samples, lane * hop_samples + time) * load(window, time))
        columns = transposed(tile, 0)
        for pair in range(LANES // 2):
            offset = bit_reversal[uintp(time // 2 + pair)]
            _put(points, offset, columns[2 * pair], columns[2 * pair + 1])
    for point in range(len(window) // 2, len(bit_reversal)):
        _put(points, bit_reversal[point], broadcast(0.0), broadcast(0.0))


@inline
def _fft(points: Array, twiddles: Array) -> None:
    """An in-place FFT in radix-4 passes, after one of radix 2 if log2 of the size is odd."""
    n_points, sub_fft_size = len(points), 1
    if n_points & _ODD_POWERS_OF_TWO:
        for offset in range(0, n_points * _POINT_STRIDE, 2 * _POINT_STRIDE):
            a, b = _get(points, offset), _get(points, offset + _POINT_STRIDE)
            _put(points, offset, a[0] + b[0], a[1] + b[1])
            _put(points, offset + _POINT_STRIDE, a[0] - b[0], a[1] - b[1])
        sub_fft_size = 2
    while sub_fft_size < n_points:
        groups, stride = n_points // (4 * sub_fft_size), sub_fft_size * _POINT_STRIDE
        for butterfly in range(sub_fft_size):
            twiddle = 2 * groups * butterfly
            for group in range(groups):
                offset = 4 * group * stride + butterfly * _POINT_STRIDE
                a = _get(points, offset)
                b = _rotate(_get(points, offset + stride), twiddles, 2 * twiddle)
                c = _rotate(_get(points, offset + 2 * stride), twiddles, twiddle)
                d = _rotate(_get(points, offset + 3 * stride), twiddles, 3 * twiddle)
                even, odd = (a[0] + b[0], a[1] + b[1]), (c[0] + d[0], c[1] + d[1])
                _put(points, offset, even[0] + odd[0], even[1] + odd[1])
                _put(points, offset + 2 * stride, even[0] - odd[0], even[1] - odd[1])
                even, odd = (a[0] - b[0], a[1] - b[1]), (c[0] - d[0], c[1] - d[1])
                _put(points, offset + stride, even[0] + odd[1], even[1] - odd[0])
                _put(points, offset + 3 * stride, even[0] - odd[1], even[1] + odd[0])
        sub_fft_size *= 4


@inline
def _powers(points: Array, twiddles: Array, power: Array) -> None:
    """Fill `power` with 4 times the real FFT's power. Points k and N - k give bins k and N - k."""
    n_points = len(points)
    for low in range(n_points // 2 + 1):
        a, b = (
            _get(points, low * _POINT_STRIDE),
            _get(points, ((n_points - low) & (n_points - 1)) * _POINT_STRIDE),
        )
        even, odd = (a[0] + b[0], a[1] - b[1]), _rotate((a[1] + b[1], b[0] - a[0]), twiddles, low)
        x, y = even[0] + odd[0], even[1] + odd[1]
        store(power, low * LANES, fma(x, x, y * y))
        x, y = even[0] - odd[0], even[1] - odd[1]
        store(power, (n_points - low) * LANES, fma(x, x, y * y))


@inline
def _band_sum(power: Array, weights: Array, first: int, stop: int) -> Any:
    """One band's weighted sum. Two accumulators alternate, to hide the latency of addition."""
    one = other = broadcast(0.0)
    for index in range(first, stop):
        one, other = other, fma(load(power, index * LANES), weights[uintp(index)], one)
    return one + other


@inline
def run(samples: Array, hop_samples: int, plan: Any, work: Any, frames: Array) -> None:
    """Fill `frames` (frames x bands, a multiple of eight rows) with band powers.

    Frame k's window begins at samples[k * hop_samples]. `plan` holds the window, each point's
    bit-reversed offset, the twiddle factors, each band's first and stop bin (bands x 2) and the
    filter weights (bands x bins). `work` is scratch space for eight frames: a tile to transpose (8
    x 8), the FFT's points (N x 2 x 8) and the power spectrum ((N + 1) x 8).
    """
    window, bit_reversal, twiddles, bin_ranges, weights = plan
    tile, points, power = work
    for first in range(0, len(frames), LANES):
        _load_frames(
            samples[first * hop_samples :], hop_samples, window, bit_reversal, tile, points
        )
        _fft(points, twiddles)
        _powers(points, twiddles, power)
        for band in range(len(bin_ranges)):
            total = _band_sum(power, weights[band], bin_ranges[band, 0], bin_ranges[band, 1])
            for lane in range(LANES):
                frames[first + lane, band] = total[lane]
