"""Keeps machine code between runs, where there is a place for it."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

_HERE = Path(__file__).parent


def kept(module: str, target: str, compiled: Callable[[], bytes]) -> bytes:
    """The code of a kernel, compiled again if its source or `target` has changed."""
    model = _HERE.parents[1].joinpath(*module.split(".")[:-1])
    shared = [_HERE.parent / "core" / "sampling.py"]
    sources = sorted([*model.glob("*.py"), *_HERE.glob("*.py"), *shared])
    key = sha256(b"".join([(module + target).encode(), *map(Path.read_bytes, sources)])).hexdigest()
    paths = [folder / f"{model.name}-{key[:24]}.bin" for folder in _folders(model)]
    for path in paths:
        with suppress(OSError):
            content = path.read_bytes()
            if sha256(content[32:]).digest() == content[:32]:
                return content[32:]
    code = compiled()
    for path in paths:
        with suppress(OSError):
            _save(path, sha256(code).digest() + code)
            break
    return code


def _folders(model: Path) -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "vtools")]
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "vtools")
    return [model / "__pycache__", users] if users.is_absolute() else [model / "__pycache__"]


def _save(path: Path, content: bytes) -> None:
    """Whole or not at all, since many jobs may start at once."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        unfinished = Path(folder, path.name)
        unfinished.write_bytes(content)
        unfinished.replace(path)
