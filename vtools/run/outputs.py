"""Opens and writes a tool's output archive."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

from vtools.core import system
from vtools.core.archive import Archive
from vtools.core.errors import UsageError
from vtools.formats.files.output import STANDARD, atomic_write
from vtools.formats.own.stream import write_archive


def refuse_terminal(name: str, what: str = "an archive") -> None:
    if name == STANDARD and system.is_terminal(sys.stdout):
        raise UsageError(
            f"will not write {what} to a terminal: pipe it to the next tool, or save it with -o FILE"
        )


def save(batches: Iterable[Archive], name: str) -> None:
    with destination(name) as file:
        write_archive(batches, file)


@contextmanager
def destination(name: str, *, backup: bool = False) -> Iterator[IO[bytes]]:
    """Open an output. Do it before the work, so that none is lost to a mistyped folder."""
    refuse_terminal(name)
    if name != STANDARD and os.path.isdir(name):
        raise UsageError(f"{name} is a folder, but -o takes the name of a file")
    with atomic_write(name, backup=backup) as file:
        yield file
