"""The base of time-domain filter banks: each channel is averaged into frames and time-aligned."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from vtools.core.errors import UsageError
from vtools.core.lazy import np
from vtools.core.sampling import RATE, excerpt, frame_count, to_samples
from vtools.core.settings import setting
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd
from vtools.frontends.delays import compensate_delays
from vtools.jit import BLOCK

_MIN_WINDOW: Seconds = 4 * BLOCK / RATE
_MAX_AMPLITUDE = 1e4  # 80 dB over full scale; keeps squares and cubes from overflowing


@dataclass(frozen=True)
class FilterBank(FrontEnd):
    window: Seconds = setting(
        0.02,
        "length of the Hann window that averages each channel; 0 takes one raw sample a hop (ours)",
        unit="s",
        at_least=0,
        at_most=1,
    )
    align: bool = setting(True, "compensate each averaged channel for its group delay (ours)")

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.window < _MIN_WINDOW:
            raise UsageError(f"window must be 0, or at least {_MIN_WINDOW:g}, not {self.window:g}")

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        hop_samples = to_samples(hop)
        n_frames = frame_count(len(samples), hop_samples)
        if not (self.align and self.window):
            return self.responses(samples, hop_samples, n_frames)
        return compensate_delays(
            lambda n_padded: self.responses(samples, hop_samples, n_padded),
            n_frames,
            self.delays() / hop_samples,
        )

    def responses(self, samples: Samples, hop_samples: int, n_frames: int) -> Frames:
        """Frames x channels, from low frequency to high, before group-delay compensation."""
        raise NotImplementedError

    def delays(self) -> Array:
        """Each channel's group delay, in samples."""
        raise NotImplementedError

    def weights(self) -> Array:
        """The averaging window, or an empty array if there is none.

        Kernels sum BLOCK samples first, and weight the sum by the window at the block's middle. The
        window is a whole number of blocks long, so the weights have the same sum at any offset.
        """
        length = round(self.window * RATE / BLOCK) * BLOCK
        hann = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
        return np.asarray(2 * hann / length, np.float32)


def audio_chunks(samples: Samples, total: int, size: int) -> Iterator[tuple[int, Samples]]:
    """(start, chunk) pairs that cover `total` samples in whole blocks, padded with silence."""
    total, size = -(-total // BLOCK) * BLOCK, max(1, size // BLOCK) * BLOCK
    for start in range(0, total, size):
        chunk = excerpt(samples, start, min(start + size, total))
        yield start, chunk.clip(-_MAX_AMPLITUDE, _MAX_AMPLITUDE, out=chunk)
