"""Handles file names across systems, which differ in Unicode form, separators and legal characters."""

from __future__ import annotations

import os
import re
import time
import unicodedata
from functools import lru_cache

from vtools.core.system import IS_WINDOWS

_CLOCK_TICK = 20_000_000  # nanoseconds; two changes this close may get the same timestamp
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


def cache_key(path: str) -> tuple[int, ...]:
    """Return a key for caching a file or folder's content, which changes whenever that may have."""
    try:
        status = os.stat(path or ".")
    except (OSError, ValueError):
        return ()
    now = time.time_ns()
    is_fresh = abs(now - status.st_mtime_ns) < _CLOCK_TICK
    return status.st_ino, status.st_size, status.st_mtime_ns, now if is_fresh else 0


def find_existing(path: str) -> str | None:
    """Return the path as the file system spells it, if it exists in any Unicode form, or else None."""
    if os.path.exists(path):
        return path
    parent, name = os.path.split(path)
    if path.isascii() or not name or (folder := parent and find_existing(parent)) is None:
        return None
    actual = _names_by_nfc(folder, cache_key(folder)).get(nfc(name))
    return os.path.join(folder, actual) if actual else None


def list_names(folder: str) -> list[str]:
    try:
        return sorted(os.listdir(folder or "."))
    except (OSError, ValueError):
        return []


@lru_cache(maxsize=64)
def _names_by_nfc(folder: str, _version: tuple[int, ...]) -> dict[str, str]:
    return {nfc(name): name for name in list_names(folder)}


def display_path(path: str) -> str:
    """Shorten a path for a message, by making it relative if it is below the working folder."""
    return path.removeprefix(os.getcwd().rstrip(os.sep) + os.sep)
