"""A progress bar, on a terminal or in a Jupyter notebook."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec

from vtools.core import system
from vtools.core.messages import logger


@contextmanager
def progress(unit: str) -> Iterator[Callable[[int, int | None], None]]:
    """Yields a function to call with how many more are done, and the total if it is known."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    is_watched = in_notebook or (sys.stderr and system.is_terminal(sys.stderr))
    if not is_watched or logger.level > logging.INFO:
        yield lambda done, total: None
        return
    tqdm = import_module("tqdm.auto" if in_notebook and find_spec("ipywidgets") else "tqdm").tqdm
    unmonitored = type("Bar", (tqdm,), {"monitor_interval": 0})  # no thread, as workers are forked
    with unmonitored(unit=f" {unit}", leave=False, delay=0.5) as bar:

        def advance(done: int, total: int | None) -> None:
            bar.total = total
            bar.update(done)

        yield advance
