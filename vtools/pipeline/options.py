"""How work is run and how models are trained: the options that several tools share."""

from __future__ import annotations

import os
from dataclasses import dataclass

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
