"""The settings of `tdnn`, which its halves with and without torch both read."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

from vtools.classifiers.base import Classifier
from vtools.core.settings import setting
from vtools.core.units import Seconds

STEP: Seconds = 0.01  # between the network's inputs, and between its phones' probabilities
STRIDE = 2  # inputs to each hidden frame
_STEM_REACH: Seconds = 0.05
_PATTERN = (1, 2, 4)


@dataclass(frozen=True)
class TdnnSettings(Classifier):
    reach: Seconds = setting(
        0.33, "how far it hears on each side of a moment", unit="s", at_least=_STEM_REACH, at_most=2
    )
    ensemble: int = setting(2, "networks, whose scores are averaged", at_least=1, at_most=100)
    hidden: int = setting(128, "channels of each block", at_least=2, at_most=4096)
    blocks: int = setting(6, "residual blocks", at_least=1, at_most=100)
    filters: int = setting(
        32, "channels of the convolutions over a spectrum", at_least=2, at_most=1024
    )
    epochs: int | None = setting(
        None,
        "passes over the speech; if not given, fewer for a larger corpus",
        kind=int,
        at_least=1,
    )
    batch: int = setting(16, "excerpts in one update", at_least=2, at_most=4096)
    rate: float = setting(0.006, "highest learning rate", above=0, at_most=100)
    decay: float = setting(0.1, "weight decay", at_least=0, at_most=100)
    dropout: float = setting(0.1, "share of each block's channels dropped", at_least=0, at_most=0.9)
    phones: float = setting(3.0, "weight of the frames' phones in the loss", above=0, at_most=100)
    warp: float = setting(
        0.05, "largest shift of frequency, as a share of the bands", at_least=0, at_most=0.5
    )
    tempo: float = setting(0.15, "largest change of tempo", at_least=0, at_most=0.5)
    tilt: float = setting(
        0.25, "size of random spectral slopes, in standard deviations", at_least=0, at_most=10
    )
    masks: float = setting(0.12, "widest masked share of the bands", at_least=0, at_most=0.9)
    change: float = setting(
        1.5, "in finding, the cost of a change of phone", at_least=0, at_most=1000
    )
    order: float = setting(
        1.0, "and the weight of how rare that change was in training", at_least=0, at_most=100
    )

    def dilations(self) -> list[int]:
        """They add up to the reach. A block with 0 looks at one frame alone."""
        shares = [_PATTERN[block % len(_PATTERN)] for block in range(self.blocks)]
        frames = int((self.reach - _STEM_REACH) / (STRIDE * STEP) + 1e-6)
        ends = [round(frames * sum(shares[:n]) / sum(shares)) for n in range(self.blocks + 1)]
        return [end - start for start, end in pairwise(ends)]
