"""Control groups, laid out as Docker and Slurm lay them out."""

import os
from pathlib import Path

import pytest

from tests.annotating import save
from vtools.run import resources

GIB = 1 << 30


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/\n", {"cpu.max": "250000 100000", "memory.max": GIB}),
        (
            "0::/slurm/job_7/step_0\n",
            {
                "slurm/job_7/step_0/cpu.max": "max 100000",
                "slurm/job_7/step_0/memory.max": "max",
                "slurm/job_7/cpu.max": "300000 100000",
                "slurm/job_7/memory.max": GIB,
            },
        ),
        (
            "4:memory:/slurm/job_7\n3:cpu,cpuacct:/docker/abc\n",
            {
                "cpu,cpuacct/cpu.cfs_quota_us": 300000,
                "cpu,cpuacct/cpu.cfs_period_us": 100000,
                "memory/memory.limit_in_bytes": 1 << 62,
                "memory/slurm/job_7/memory.limit_in_bytes": GIB,
            },
        ),
    ],
)
def test_the_tightest_limit_above_the_process_holds(groups, files, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert resources.cores(Path()) == 64 and resources.memory(Path()) > GIB
    save(
        {"proc/self/cgroup": groups}
        | {f"sys/fs/cgroup/{name}": f"{x}\n" for name, x in files.items()}
    )
    assert (resources.cores(Path()), resources.memory(Path())) == (3, GIB)
