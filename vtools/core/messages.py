"""Notes and warnings for the user, through the standard logger named 'vtools'.

A worker process captures its messages, and its parent emits them, in order.
"""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from vtools.core.errors import abbreviate


class Occurrence(NamedTuple):
    """One occurrence of an aggregated warning. `shown` is how many examples to print."""

    cause: str
    example: str
    shown: int


class OptionUsed(NamedTuple):
    """The record that an option had an effect."""

    option: str


Message = tuple[int, str | Occurrence | OptionUsed]

logger = logging.getLogger("vtools")
_captured: ContextVar[list[Message] | None] = ContextVar("captured", default=None)
_seen: ContextVar[set[int] | None] = ContextVar("seen", default=None)
_aggregated: dict[tuple[int, str, int], dict[str, None]] = {}
_option_uses: Counter[str] = Counter()


def note(text: str) -> None:
    """Tell the user what was decided for them. -q hides notes."""
    emit(logging.INFO, text)


def warn(text: str) -> None:
    emit(logging.WARNING, text)


def warn_aggregated(cause: str, example: str, *, harmless: bool = False, shown: int = 1) -> None:
    """Warn once for each `cause`, with a count and examples, when `flush_aggregated` is called.

    A repeated example counts once. A `harmless` cause is a note instead of a warning.
    """
    emit(logging.INFO if harmless else logging.WARNING, Occurrence(cause, example, shown))


def flush_aggregated() -> None:
    for (level, cause, shown), examples in _aggregated.items():
        if len(examples) <= shown or shown > 1:
            emit(level, f"{cause}: {abbreviate(sorted(examples), shown)}")
        else:
            emit(level, f"{cause}: {len(examples):,} in all, such as {next(iter(examples))}")
    _aggregated.clear()


def mark_option_used(option: str) -> None:
    """Record that an option had an effect, so that users can be warned of those that had none."""
    emit(logging.DEBUG, OptionUsed(option))


def option_use_counts() -> Counter[str]:
    """How often each option has had an effect so far."""
    return _option_uses.copy()


def emit(level: int, message: str | Occurrence | OptionUsed) -> None:
    captured = _captured.get()
    if captured is not None:
        captured.append((level, message))
    elif isinstance(message, OptionUsed):
        _option_uses[message.option] += 1
    elif isinstance(message, Occurrence):
        _aggregated.setdefault((level, message.cause, message.shown), {})[message.example] = None
    elif (seen := _seen.get()) is None:
        logger.log(level, message)
    elif hash(message) not in seen:
        seen.add(hash(message))
        logger.log(level, message)


@contextmanager
def each_message_once() -> Iterator[None]:
    """Show a message once in this block, however many recordings or folds give rise to it.

    Aggregated warnings are flushed at its end.
    """
    reset_token = _seen.set(_seen.get() or set())
    try:
        yield
    finally:
        flush_aggregated()
        _seen.reset(reset_token)


@contextmanager
def capture_messages() -> Iterator[list[Message]]:
    """Collect the messages of a block in a list, instead of showing them."""
    captured: list[Message] = []
    reset_token = _captured.set(captured)
    try:
        yield captured
    finally:
        _captured.reset(reset_token)
