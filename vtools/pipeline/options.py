"""How work is run and how models are trained: the options that several tools share."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

from vtools.classifiers.base import Classifier
from vtools.core.errors import UsageError
from vtools.core.settings import Settings, setting


@dataclass(frozen=True)
class Run(Settings):
    """Running."""

    jobs: int | None = setting(
        None,
        "processes to use; all the cores allowed, if not given",
        kind=int,
        at_least=1,
        at_most=4096,
    )
    skip_bad: bool = setting(False, "name and count each bad recording, and go on")

    shard: str | None = setting(
        None, "do only part I of N, from 1; vt-copy joins the parts", kind=str, unit="I/N"
    )
    scheduler: str | None = setting(
        None, "run on this Dask scheduler's workers", kind=str, unit="address"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shard and not (
            re.fullmatch(r"\d{1,6}/\d{1,6}", self.shard) and 1 <= self.share[0] <= self.share[1]
        ):
            raise UsageError(f"--shard takes I/N with I from 1 to N, not '{self.shard}'")

    @property
    def share(self) -> tuple[int, int]:
        index, _, count = (self.shard or "1/1").partition("/")
        return int(index), int(count)

    @property
    def workers(self) -> int:
        if self.jobs:
            return self.jobs
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )


@dataclass(frozen=True)
class Fitting(Settings):
    """Training."""

    seed: int = setting(0, "seed of the splits and of training", at_least=0, at_most=2**62)
    device: str = setting("cpu", "where torch trains, such as cuda", unit="name")
    normalise: str | None = setting(
        None,
        "take each speaker's mean from their vectors, here and in scoring",
        kind=str,
        choices=("speaker",),
    )
    share: float = setting(
        1.0, "train on only this share of the speakers, for a learning curve", above=0, at_most=1
    )


TRAJECTORY = "trajectory"


@dataclass(frozen=True)
class Decoding(Settings):
    """Choosing a label from the outputs of an artic model."""

    decoder: str | None = setting(
        None,
        "for an artic model; gravity if not given",
        kind=str,
        choices=("gravity", "strict", "smoothed", "learned", "vowels", TRAJECTORY),
    )
    patterns: str | None = setting(
        None, "the sounds of --decoder trajectory, instead of ours", kind=str, unit="file"
    )

    def check(self, classifier: Classifier, arch: str) -> None:
        if self.patterns and self.decoder != TRAJECTORY:
            raise UsageError("--patterns goes with --decoder trajectory")
        if self.decoder and self.decoder not in classifier.decoders:
            raise UsageError(f"{arch} has no decoder {self.decoder}: that needs --arch artic")


@dataclass(frozen=True)
class Plotting(Settings):
    """What vt-plot draws."""

    kind: str | None = setting(
        None,
        "the picture, if not the likeliest for the input",
        kind=str,
        choices=(
            *("signals", "tracks", "scatter", "ranking", "influence", "confusion", "comparison"),
            *("dots", "curve", "matrix", "trend"),
        ),
    )
    recording: str | None = setting(None, "its id, if not the first", kind=str, unit="id")
    start: float | None = setting(None, "draw from this time, in seconds", kind=float, at_least=0)
    end: float | None = setting(None, "and up to this one", kind=float, above=0)
    type: str | None = setting(None, "front ends to draw under audio", kind=str, unit="list")
    x: str | None = setting(
        None,
        "the reports' key along a curve: snr, training_tokens, inputs or a --tag",
        kind=str,
        unit="key",
    )
    y: str = setting(
        "accuracy", "their keys up a curve, such as accuracy,training_accuracy", unit="list"
    )
    by: str | None = setting(
        None, "their keys that tell systems apart, if not all that vary", kind=str, unit="list"
    )
