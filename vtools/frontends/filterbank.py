"""What the banks of filters share: channels averaged to frames, and brought into line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from vtools.core.errors import UsageError
from vtools.core.lazy import np
from vtools.core.sampling import RATE, excerpt, frame_count, to_samples
from vtools.core.settings import setting
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd
from vtools.frontends.delays import moved_earlier
from vtools.jit import BLOCK

_SHORTEST: Seconds = 4 * BLOCK / RATE
_LOUDEST = 1e4  # 80 dB over full scale; keeps squares and cubes from overflowing


@dataclass(frozen=True)
class FilterBank(FrontEnd):
    window: Seconds = setting(
        0.02,
        "length of the Hann window that averages a channel; 0 takes its samples as they are (ours)",
        unit="s",
        at_least=0,
        at_most=1,
    )
    align: bool = setting(True, "shift each averaged channel back by its filter's delay (ours)")

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.window < _SHORTEST:
            raise UsageError(f"window must be 0, or at least {_SHORTEST:g}, not {self.window:g}")

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        step = to_samples(hop)
        count = frame_count(len(samples), step)
        if not (self.align and self.window):
            return self.responses(samples, step, count)
        return moved_earlier(
            lambda more: self.responses(samples, step, more), count, self.delays() / step
        )

    def responses(self, samples: Samples, hop: int, count: int) -> Frames:
        """`count` frames of channels, low to high, with `hop` in samples."""
        raise NotImplementedError

    def delays(self) -> Array:
        """Of each channel, in samples."""
        raise NotImplementedError

    def weights(self) -> Array:
        """Of a block's sum, by where the block's middle lies in the window. Empty for no window.

        With a whole number of blocks in the window, the weights add up alike wherever they fall.
        """
        length = round(self.window * RATE / BLOCK) * BLOCK
        hann = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
        return np.asarray(2 * hann / length, np.float32)


def pieces(samples: Samples, total: int, size: int) -> Iterator[tuple[int, Samples]]:
    """Where each piece starts, and its whole blocks, up to `total` samples with silence."""
    total, size = -(-total // BLOCK) * BLOCK, max(1, size // BLOCK) * BLOCK
    for start in range(0, total, size):
        piece = excerpt(samples, start, min(start + size, total))
        yield start, piece.clip(-_LOUDEST, _LOUDEST, out=piece)
