"""Filter-bank energies from one fused kernel (window, FFT, band sums) that stores no spectrum."""

from __future__ import annotations

import numpy as np

from vtools.core.sampling import excerpt, frame_count, to_samples
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.jit import LANES, aligned, aligned_copy
from vtools.jit.calling import Arguments, Kernel

_CHUNK = 1 << 16  # samples

_run = Kernel("vtools.frontends.bands.kernel")


class BandPowers:
    """Short-time power in each band of a filter bank.

    `weights` is bins x bands, for an FFT whose size is a power of two and holds the window.
    """

    def __init__(self, window: Array, weights: Array) -> None:
        self._length, self._bands = len(window), weights.shape[1]
        self._points = points = len(weights) - 1  # the complex FFT's size: half the real FFT's
        bits = points.bit_length() - 1
        bit_reversal = np.array([int(f"{point:0{bits}b}"[::-1], 2) for point in range(points)])
        twiddles = np.exp(-1j * np.pi * np.arange(2 * points) / points).astype(np.complex64)
        is_nonzero = weights != 0
        bin_ranges = np.column_stack(
            [is_nonzero.argmax(axis=0), len(is_nonzero) - is_nonzero[::-1].argmax(axis=0)]
        )
        self._plan = Arguments(
            aligned_copy(np.pad(window, (0, -len(window) % LANES))),
            2 * LANES * bit_reversal,
            twiddles.view(np.float32),
            bin_ranges,
            np.ascontiguousarray(weights.T / 4, np.float32),  # the kernel's spectra are doubled
        )

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        """Frames x bands, with frame k centred on time k * hop."""
        hop_samples = to_samples(hop)
        n_frames = frame_count(len(samples), hop_samples)
        frames = np.empty((n_frames + -n_frames % LANES, self._bands), np.float32)
        points = self._points
        work = aligned(LANES, LANES), aligned(points, 2, LANES), aligned(points + 1, LANES)
        batch_size = LANES * max(1, _CHUNK // hop_samples // LANES)
        for first in range(0, len(frames), batch_size):
            batch, start = (
                frames[first : first + batch_size],
                first * hop_samples - self._length // 2,
            )
            chunk = excerpt(
                samples, start, start + (len(batch) - 1) * hop_samples + self._length + LANES
            )
            _run(chunk, hop_samples, self._plan, work, batch)
        return frames[:n_frames]
