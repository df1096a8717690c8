"""Names of files, whose accents one system composes and another keeps apart."""

from __future__ import annotations

import os
import re
import time
import unicodedata
from functools import lru_cache

from vtools.core.system import IS_WINDOWS

_CLOCK_TICK = 20_000_000  # nanoseconds, within which a second change leaves no new time
_ILLEGAL_ON_WINDOWS = re.compile(
    r'[\x00-\x1f:*?"<>|]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))', re.I
)


def nfc(text: str) -> str:
    """Normalise to Unicode NFC, so that an accent matches however it was typed or stored."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def with_slashes(path: str) -> str:
    """Write a path with `/` between its parts, so that ids and lists are alike on every system."""
    return path.replace("\\", "/") if IS_WINDOWS else path


def legal_name(name: str) -> str:
    """Make one part of a path legal on Windows, which forbids `:`, `?` and names such as NUL."""
    return _ILLEGAL_ON_WINDOWS.sub("_", name) if IS_WINDOWS else name


def version(path: str) -> tuple[int, ...]:
    """A key for what is remembered of a file or folder, which changes whenever that may have."""
    try:
        status = os.stat(path or ".")
    except (OSError, ValueError):
        return ()
    now = time.time_ns()
    is_fresh = abs(now - status.st_mtime_ns) < _CLOCK_TICK
    return status.st_ino, status.st_size, status.st_mtime_ns, now * is_fresh


def existing(path: str) -> str | None:
    """The path as the file system spells it, if it is there in any Unicode form."""
    if os.path.exists(path):
        return path
    parent, name = os.path.split(path)
    if path.isascii() or not name or (folder := parent and existing(parent)) is None:
        return None
    spelled = _spellings(folder, version(folder)).get(nfc(name))
    return os.path.join(folder, spelled) if spelled else None


def names_in(folder: str) -> list[str]:
    try:
        return sorted(os.listdir(folder or "."))
    except (OSError, ValueError):
        return []


@lru_cache(maxsize=64)
def _spellings(folder: str, _version: tuple[int, ...]) -> dict[str, str]:
    return {nfc(name): name for name in names_in(folder)}


def shown(path: str) -> str:
    """A path as short as the working folder allows."""
    return path.removeprefix(os.getcwd().rstrip(os.sep) + os.sep)
