"""Arrays that are memory-mapped to a temporary file when they would not fit in memory."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vtools.core import system
from vtools.core.archive import Archive
from vtools.core.errors import UsageError
from vtools.core.units import Array
from vtools.formats.files.output import writing
from vtools.formats.files.text import to_number
from vtools.run import resources

_ARRAYS = 8  # that must fit in the memory at once, since each fold holds its own


def budget() -> float:
    """Bytes for one array. VTOOLS_MEMORY gives the gigabytes that a job may use in all."""
    if given := os.environ.get("VTOOLS_MEMORY"):
        if not (gigabytes := to_number(given)) or gigabytes < 0:
            raise UsageError(f"VTOOLS_MEMORY must be a number of gigabytes, not '{given}'")
        return gigabytes * 1e9 / _ARRAYS
    return resources.memory() / _ARRAYS


def empty_or_memmap(rows: int, columns: int) -> Array:
    """An uninitialised float32 array, on disk if it is over the budget."""
    if 4 * rows * columns <= budget():
        return np.empty((rows, columns), np.float32)
    with writing("a temporary file"), tempfile.TemporaryFile() as file:
        system.preallocate(file, 4 * rows * columns)
        return np.memmap(file, np.float32, "w+", shape=(rows, columns))


def join_batches(batches: Iterable[Archive]) -> Archive:
    """`Archive.join` for a stream of any size: data over the budget spills to disk."""
    parts: list[Archive] = []
    limit, size = budget(), 0
    with tempfile.TemporaryFile() as file:
        written = 0
        for batch in batches:
            parts.append(batch)
            size += batch.data.nbytes
            while size > limit and written < len(parts):
                with writing("a temporary file"):
                    file.write(np.ascontiguousarray(parts[written].data).data)
                    file.flush()
                parts[written] = replace(
                    parts[written], data=np.empty((len(parts[written].data), 0), np.float32)
                )
                written += 1
        if not written:
            return Archive.join(parts)
        shape = (sum(len(part.data) for part in parts), len(parts[0].columns))
        return Archive.join(parts, np.memmap(file, np.float32, "r", shape=shape))
