"""The settings of `conv`. They are apart from the network so that --help imports no torch."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.classifiers.base import Classifier
from vtools.core.settings import setting


@dataclass(frozen=True)
class ConvSettings(Classifier):
    ensemble: int = setting(
        3, "number of networks, whose logits are averaged", at_least=1, at_most=100
    )
    width: int = setting(80, "channels of the wide convolutions", at_least=1, at_most=1024)
    hidden: int = setting(128, "hidden units", at_least=1, at_most=100_000)
    epochs: int | None = setting(
        None,
        "passes over the tokens; if not given, fewer for a larger corpus",
        kind=int,
        at_least=1,
    )
    batch: int = setting(64, "batch size, in tokens", at_least=2)
    rate: float = setting(0.008, "peak learning rate", above=0, at_most=100)
    decay: float = setting(0.5, "weight decay", at_least=0, at_most=100)
    dropout: float = setting(0.2, "dropout before the hidden layer", at_least=0, at_most=0.9)
    validation: float = setting(
        0.05,
        "share of speakers held out of each network, for calibration",
        at_least=0,
        at_most=0.5,
    )
    warp: float = setting(
        0.03, "VTLP: largest shift of frequency, as a share of the bands", at_least=0, at_most=0.5
    )
    tempo: float = setting(0.05, "largest time warp", at_least=0, at_most=0.5)
    tilt: float = setting(
        0.2, "random spectral tilt, in standard deviations", at_least=0, at_most=10
    )
    drift: float = setting(0.5, "size of random changes of level over time", at_least=0, at_most=10)
    jitter: float = setting(0.3, "size of the noise added to the inputs", at_least=0, at_most=10)
    mixup: float = setting(
        0.3, "alpha of mixup, which blends pairs of tokens", at_least=0, at_most=10
    )
    masks: float = setting(
        0.04, "SpecAugment: widest masked share of bands and times", at_least=0, at_most=0.9
    )
