"""Notes and warnings for the user, through the standard logger named 'vtools'."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from vtools.core.errors import abbreviate


class Instance(NamedTuple):
    """One of many things that share a cause, and get one line between them."""

    cause: str
    example: str
    shown: int


class Acted(NamedTuple):
    option: str


Message = tuple[int, str | Instance | Acted]

logger = logging.getLogger("vtools")
_held: ContextVar[list[Message] | None] = ContextVar("held", default=None)
_tallies: dict[tuple[int, str, int], dict[str, None]] = {}
_actions: Counter[str] = Counter()


def note(text: str) -> None:
    """Say what the tool decided for the user; -q hides it."""
    emit(logging.INFO, text)


def warn(text: str) -> None:
    emit(logging.WARNING, text)


def warn_aggregated(cause: str, example: str, *, harmless: bool = False, shown: int = 1) -> None:
    """Count an example for `report_tallies`, once however often it is met."""
    emit(logging.INFO if harmless else logging.WARNING, Instance(cause, example, shown))


def flush_aggregated() -> None:
    for (level, cause, shown), examples in _tallies.items():
        if len(examples) <= shown or shown > 1:
            emit(level, f"{cause}: {abbreviate(sorted(examples), shown)}")
        else:
            emit(level, f"{cause}: {len(examples):,} in all, such as {next(iter(examples))}")
    _tallies.clear()


def mark_option_used(option: str) -> None:
    """Record that an option made a difference, so that users can be told of those that made none."""
    emit(logging.DEBUG, Acted(option))


def option_use_counts() -> Counter[str]:
    """How often each option has acted so far."""
    return _actions.copy()


def emit(level: int, message: str | Instance | Acted) -> None:
    held = _held.get()
    if held is not None:
        held.append((level, message))
    elif isinstance(message, Acted):
        _actions[message.option] += 1
    elif isinstance(message, Instance):
        _tallies.setdefault((level, message.cause, message.shown), {})[message.example] = None
    else:
        logger.log(level, message)


@contextmanager
def capture_messages() -> Iterator[list[Message]]:
    """Collect messages instead of showing them, so that a worker can send them home."""
    held: list[Message] = []
    mark = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(mark)
