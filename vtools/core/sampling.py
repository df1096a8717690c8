"""The sample rate of all analysis, and conversions between seconds, samples and frames."""

from __future__ import annotations

from vtools.core.lazy import np, soxr
from vtools.core.units import Samples, Seconds

RATE = 16_000


def to_samples(duration: Seconds) -> int:
    return max(1, round(duration * RATE))


def frame_count(samples: int, hop: int) -> int:
    """The number of frames that cover `samples` samples, with `hop` in samples. At least one."""
    return max(1, -(-samples // hop))


def excerpt(samples: Samples, start: int, stop: int) -> Samples:
    """samples[start:stop] as a new float32 array, with zeros beyond either end."""
    piece = np.zeros(stop - start, np.float32)
    inside = samples[max(start, 0) : max(stop, 0)]
    piece[max(-start, 0) :][: len(inside)] = inside
    return piece


def resample(samples: Samples, rate: float, target_rate: float) -> Samples:
    """Float32 samples at `target_rate`. If the rates are equal, it may be the same array."""
    samples = np.ascontiguousarray(samples, np.float32)
    if rate == target_rate:
        return samples
    resampled: Samples = soxr.resample(samples, rate, target_rate)
    return resampled if len(resampled) else samples[:1].copy()
