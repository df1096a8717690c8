"""A recording's DC offset, and its peak level, measured so that a click does not set it."""

from __future__ import annotations

from vtools.core.lazy import np
from vtools.core.sampling import RATE
from vtools.core.units import Samples

_BLOCK = RATE // 100
_CHUNK = 200 * _BLOCK  # small enough to stay in the processor's cache
_NEGLIGIBLE_OFFSET = 0.05  # of the RMS level


def remove_dc_offset(samples: Samples) -> Samples:
    """The samples less their mean, or the same array if they have no DC offset to speak of.

    Ordinary audio is left exactly as it is, and so keeps the features that stored models expect.
    An offset must show in each quarter, which the odd part of a cycle in a short tone does not.
    """
    if not (quarter := len(samples) // 4):
        return samples
    with np.errstate(all="ignore"):
        sums = samples[: 4 * quarter].reshape(4, -1).sum(axis=1).tolist()
        limit = _NEGLIGIBLE_OFFSET * quarter * (float(samples @ samples) / len(samples)) ** 0.5
    if not (min(sums) > limit or max(sums) < -limit):
        return samples
    return samples - np.float32(samples.mean(dtype=np.float64))


def robust_peak(samples: Samples) -> float:
    """The highest running median of five 10 ms block peaks. A click fills at most two blocks."""
    starts = range(0, len(samples), _CHUNK)
    peaks = np.concatenate([_block_peaks(samples[start : start + _CHUNK]) for start in starts])
    highest = float(peaks.max())
    if len(peaks) < 5:
        return highest
    neighbours = np.ndarray((len(peaks) - 4, 5), peaks.dtype, peaks, strides=peaks.strides * 2)
    steady = float(np.sort(neighbours)[:, 2].max())
    return steady if steady > 1e-4 * highest else highest


def _block_peaks(samples: Samples) -> Samples:
    # The bits of non-negative floats sort as integers do, and integers are quicker to compare.
    bits = np.abs(samples).view(np.int32)
    return np.maximum.reduceat(bits, np.arange(0, len(bits), _BLOCK)).view(np.float32)
