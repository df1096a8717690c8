"""The cores and memory that this process may use, within a container's or a Slurm job's limits."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_SYSTEM = Path("/")


def cores(system: Path = _SYSTEM) -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    allowed = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    for group in _groups("cpu", system):
        quota = _numbers(group, "cpu.max") or _numbers(
            group, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        if len(quota) == 2 and min(quota) > 0:
            allowed = min(allowed, math.ceil(quota[0] / quota[1]))
    return allowed


def memory(system: Path = _SYSTEM) -> int:
    """In bytes."""
    allowed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for group in _groups("memory", system):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            allowed = min([allowed, *_numbers(group, name)])
    return allowed


def _groups(controller: str, system: Path) -> Iterator[Path]:
    """Our control group in either version, and those above it, where Slurm puts its limits.

    A container sees its own group at the top, so the deeper folders may not exist.
    """
    with suppress(OSError, ValueError):
        for line in (system / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top, own = system / "sys/fs/cgroup" / controllers, Path(path.lstrip("/"))
                yield from (top / each for each in (own, *own.parents))


def _numbers(group: Path, *names: str) -> list[int]:
    """None where there is no file, or it says 'max'."""
    try:
        return [int(word) for name in names for word in (group / name).read_text().split()]
    except (OSError, ValueError):
        return []
