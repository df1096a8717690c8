"""How long the slowest --help takes."""

import sys
from functools import partial

from benchmarks.measure import Row, quietly, race, tool
from vtools.cli import TOOLS


def run():
    names = ["vt", *(f"vt-{name}" for name in TOOLS)]
    runners = (partial(quietly, tool(name), "--help") for name in names)
    bare, *times = race(partial(quietly, sys.executable, "-c", "import click"), *runners)
    slowest, name = max(zip(times, names, strict=True))
    yield Row(f"the slowest `--help` ({name})", slowest, "`import click`", bare, at_most=3)
