"""A progress bar, on a terminal only."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from vtools.core import system
from vtools.core.messages import logger


@contextmanager
def progress(unit: str) -> Iterator[Callable[[int, int | None], None]]:
    """Yields a function to call with how many more are done, and the total if it is known."""
    if not (sys.stderr and system.is_terminal(sys.stderr) and logger.isEnabledFor(logging.INFO)):
        yield lambda done, total: None
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # no thread, since workers are forked
    with tqdm(unit=f" {unit}", leave=False, delay=0.5) as bar:

        def advance(done: int, total: int | None) -> None:
            bar.total = total
            bar.update(done)

        yield advance
