"""Framing and the short-time Fourier transform (STFT), for audio at 16 kHz."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from vtools.core.lazy import fft, np
from vtools.core.sampling import RATE, excerpt, frame_count, to_samples
from vtools.core.units import Array, Frames, Samples, Seconds

POWER_FLOOR = 1e-10  # below 16-bit rounding noise; keeps digital silence finite
_BLOCK_VALUES = 1 << 16  # a block of windowed frames stays in the processor's cache


def first_difference(samples: Samples, coeff: float = 1.0) -> Samples:
    """Pre-emphasis: x[n] - coeff * x[n - 1]."""
    difference = samples.copy()
    difference[1:] -= samples[:-1] if coeff == 1 else coeff * samples[:-1]
    return difference


def fft_size(window: Seconds) -> int:
    """The smallest power of two that holds the window."""
    return 1 << (to_samples(window) - 1).bit_length()


def bin_frequencies(size: int) -> Array:
    return np.arange(size // 2 + 1) * RATE / size


def decibels(power: Array) -> Array:
    return 10 * np.log10(power + POWER_FLOOR)


def frame_blocks(samples: Samples, length: int, hop: Seconds) -> Iterator[Frames]:
    """Blocks of overlapping frames x `length` samples, with frame k centred on time k * hop."""
    step = to_samples(hop)
    total, block = frame_count(len(samples), step), max(1, _BLOCK_VALUES // length)
    for first in range(0, total, block):
        frames = min(block, total - first)
        start = first * step - length // 2
        piece = excerpt(samples, start, start + (frames - 1) * step + length)
        yield np.ndarray((frames, length), np.float32, piece, strides=(4 * step, 4))


def frames_at(samples: Samples, centres: Array, length: int) -> Frames:
    """Frames x `length` samples, centred on these sample numbers and zero-padded. It is a copy."""
    starts = centres - length // 2
    if (first := int(starts.min())) < 0 or starts.max() + length > len(samples):
        samples, starts = excerpt(samples, first, int(starts.max()) + length), starts - first
    windows = np.ndarray((len(samples) - length + 1, length), np.float32, samples, strides=(4, 4))
    return np.asarray(windows[starts])


def stft_power(
    samples: Samples, window: Array, size: int, hop: Seconds, reduce: Callable[[Array], Array]
) -> Frames:
    """The STFT power of `size` points, passed through `reduce` a block of frames at a time.

    `reduce` maps frames x bins to frames x columns, so the whole spectrogram is never held. A
    window longer than `size` is time-aliased (folded back onto its start).
    """
    length, window = len(window), window.astype(np.float32)
    folds = -(-length // size)
    padded = None
    reduced = []
    for frames in frame_blocks(samples, length, hop):
        if padded is None:
            padded = np.zeros((len(frames), folds * size), np.float32)
        windowed = padded[: len(frames)]
        np.multiply(frames, window, out=windowed[:, :length])
        if folds > 1:
            windowed = windowed.reshape(len(frames), folds, size).sum(axis=1)
        power = np.abs(fft.rfft(windowed))
        reduced.append(reduce(np.square(power, out=power)))
    return np.concatenate(reduced)


def triangular_filters(edges: Array, size: int) -> Array:
    """A filter bank, bins x bands. Band i is a triangle of unit area over edges[i : i + 3], in Hz."""
    bins = bin_frequencies(size)[:, None]
    low, centre, high = edges[:-2], edges[1:-1], edges[2:]
    weights = np.minimum((bins - low) / (centre - low), (high - bins) / (high - centre)).clip(0)
    # A band narrower than a bin would otherwise be empty.
    weights[np.abs(bins - centre).argmin(axis=0), np.arange(len(centre))] += 1e-9
    return np.asarray(weights / weights.sum(axis=0), np.float32)
