"""The options that say how work is run: cores, shards and the cluster."""

from __future__ import annotations

import re
from dataclasses import dataclass

from vtools.core.errors import UsageError
from vtools.core.messages import warn
from vtools.core.settings import Settings, setting
from vtools.run import resources


@dataclass(frozen=True)
class RunOptions(Settings):
    """How to run the work."""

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
            re.fullmatch(r"\d{1,6}/\d{1,6}", self.shard)
            and 1 <= self.shard_numbers[0] <= self.shard_numbers[1]
        ):
            raise UsageError(f"--shard takes I/N with I from 1 to N, not '{self.shard}'")

    @property
    def shard_numbers(self) -> tuple[int, int]:
        index, _, count = (self.shard or "1/1").partition("/")
        return int(index), int(count)

    @property
    def workers(self) -> int:
        return self.jobs or resources.cores()

    def warn_of_one_process(self) -> None:
        """Warn that -j is ignored, for a tool that only reads and writes."""
        if (self.jobs or 1) > 1:
            warn("-j has no effect: this tool computes nothing, so it uses one process")
