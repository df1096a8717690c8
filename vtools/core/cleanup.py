"""What must be tidied up when a signal ends the process, since no `finally` block runs then."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_pending: list[Callable[[], object]] = []


@contextmanager
def on_signal(action: Callable[[], object]) -> Iterator[None]:
    """Within the block, `run_all` calls `action`."""
    _pending.append(action)
    try:
        yield
    finally:
        _pending.remove(action)


def run_all() -> None:
    for action in reversed(tuple(_pending)):
        with suppress(Exception):
            action()
    # Spawned workers share named semaphores, and Python warns of any that outlive the process.
    with suppress(Exception):
        sys.modules["multiprocessing.util"]._run_finalizers(0)
