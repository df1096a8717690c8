"""How a tool behaves as a Unix process: its messages, signals and exit codes."""

from __future__ import annotations

import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import click

from vtools.core.errors import VtoolsError, reason
from vtools.core.messages import flush_aggregated, logger

ACCURACY_MISSED = 3
# Work is shared out by process. Threads inside BLAS would only fight over the same cores, and
# would make sums depend on how many there are.
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL")


class _Messages(logging.Handler):
    """Each message once, however many recordings or folds give rise to it."""

    def __init__(self, program: str) -> None:
        super().__init__()
        self._program = program
        self._said: set[int] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if hash(record.msg) not in self._said:
            self._said.add(hash(record.msg))
            _tell(
                self._program, ("warning: " if record.levelno > logging.INFO else "") + record.msg
            )


def be_quiet() -> None:
    logger.setLevel(logging.WARNING)


def run_as_process(program: str, body: Callable[[], object]) -> NoReturn:
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_LIMITS})
    gc.set_threshold(20_000)  # imports and lists make many objects, and hardly any cycles
    logger.handlers, logger.propagate = [_Messages(program)], False
    logger.setLevel(logging.INFO)
    for stream in filter(None, (sys.stdout, sys.stderr)):  # cron's locale may be plain ASCII
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # nohup's choice stands
            signal.signal(number, lambda number, _: _die_of(number))
    code = _exit_code(program, body)
    try:
        sys.stdout.flush()
    except OSError:  # already reported; Python would report it again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    gc.freeze()  # or leaving would begin with a search of every object
    sys.exit(code)


def _exit_code(program: str, body: Callable[[], object]) -> int:
    try:
        try:
            body()
        finally:
            flush_aggregated()
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        _tell(program, f"{error.format_message().rstrip('.')} (see {program} --help)")
        return error.exit_code
    except BrokenPipeError:
        _die_of(signal.SIGPIPE)
    except Exception as error:
        if os.environ.get("VTOOLS_TRACEBACK"):
            raise
        _tell(program, _explained(error))
        return getattr(error, "exit_code", 1)
    return 0


def _explained(error: Exception) -> str:
    if isinstance(error, VtoolsError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError):
        return (f"{error.filename}: " if error.filename else "") + reason(error)
    return (
        f"internal error: {type(error).__name__}: {reason(error)} "
        "(please report it, with what VTOOLS_TRACEBACK=1 prints)"
    )


def _tell(program: str, text: str) -> None:
    """One line. Control characters in a stranger's file must not reach the terminal."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    with suppress(OSError, AttributeError):
        over_the_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
        sys.stderr.write(f"{over_the_bar}{program}: {text}\n")


def _die_of(number: int) -> NoReturn:
    """Quietly, and by the signal itself, so that the shell sees what happened."""
    if output := sys.modules.get("vtools.formats.files.output"):
        output.discard_unfinished()
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)
