"""The cores and memory that this process may use, within a container's or a Slurm job's limits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from vtools.core.system import cpu_count, physical_memory

_ROOT = Path("/")


def cores(root: Path = _ROOT) -> int:
    allowed = cpu_count()
    for cgroup in _cgroups("cpu", root):
        quota = _read_numbers(cgroup, "cpu.max") or _read_numbers(
            cgroup, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        if len(quota) == 2 and min(quota) > 0:
            allowed = min(allowed, math.ceil(quota[0] / quota[1]))
    return allowed


def memory(root: Path = _ROOT) -> int:
    """The memory that this process may use, in bytes."""
    allowed = physical_memory()
    for cgroup in _cgroups("memory", root):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            allowed = min([allowed, *_read_numbers(cgroup, name)])
    return allowed


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of our Linux cgroup (v1 or v2) and of its parents, where Slurm puts its limits.

    A container sees its own group at the top, so the deeper folders may not exist.
    """
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top, relative = root / "sys/fs/cgroup" / controllers, Path(path.lstrip("/"))
                yield from (top / folder for folder in (relative, *relative.parents))


def _read_numbers(cgroup: Path, *names: str) -> list[int]:
    """The numbers in these files, or an empty list if one is missing or says 'max'."""
    try:
        return [int(word) for name in names for word in (cgroup / name).read_text().split()]
    except (OSError, ValueError):
        return []
