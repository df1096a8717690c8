"""Notes and warnings for the user, through the standard logger named 'vtools'."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Message = tuple[int, str]

logger = logging.getLogger("vtools")
_held: ContextVar[list[Message] | None] = ContextVar("held", default=None)


def note(text: str) -> None:
    """Say what the tool decided for the user; -q hides it."""
    say(logging.INFO, text)


def warn(text: str) -> None:
    say(logging.WARNING, text)


def say(level: int, text: str) -> None:
    held = _held.get()
    if held is None:
        logger.log(level, text)
    else:
        held.append((level, text))


@contextmanager
def holding() -> Iterator[list[Message]]:
    """Collect messages instead of showing them, so that a worker can send them home."""
    held: list[Message] = []
    mark = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(mark)
