"""The peak level of a recording, measured so that a click does not set it."""

from __future__ import annotations

from vtools.core.lazy import np
from vtools.core.sampling import RATE
from vtools.core.units import Samples

_BLOCK = RATE // 100
_CHUNK = 200 * _BLOCK  # small enough to stay in the processor's cache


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
