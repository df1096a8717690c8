"""A cache on disk of the kernels' machine code."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from vtools.core.messages import note
from vtools.core.system import user_cache_folder

_JIT = Path(__file__).parent
_DIGEST_BYTES = 32  # each file begins with the SHA-256 of the rest


def load_or_compile(module: str, target: str, compile_code: Callable[[], bytes]) -> bytes:
    """The object code of the kernel in `module`, compiled again if it is missing or damaged.

    The key covers `target` (the processor and the argument types) and the source of the kernel's
    own folder, of jit/ and of core/sampling.py. A kernel may take constants only from those.
    """
    package = _JIT.parents[1].joinpath(*module.split(".")[:-1])
    sources = sorted([*package.glob("*.py"), *_JIT.glob("*.py"), _JIT.parent / "core/sampling.py"])
    key = sha256(b"".join([(module + target).encode(), *map(Path.read_bytes, sources)])).hexdigest()
    paths = [folder / f"{package.name}-{key[:24]}.bin" for folder in _cache_folders(package)]
    for path in paths:
        with suppress(OSError):
            content = path.read_bytes()
            if sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
                return content[_DIGEST_BYTES:]
    code = compile_code()
    for path in paths:
        with suppress(OSError):
            _save(path, sha256(code).digest() + code)
            return code
    note(
        "every start is slow, because compiled kernels cannot be saved in the installation or in "
        "your cache folder: set NUMBA_CACHE_DIR to a folder that you can write"
    )
    return code


def _cache_folders(package: Path) -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "vtools")]
    folders = (package / "__pycache__", Path(user_cache_folder(), "vtools"))
    return [folder for folder in folders if folder.is_absolute()]  # '~' stays if there is no home


def _save(path: Path, content: bytes) -> None:
    """Atomically, since many jobs may start at once."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        unfinished = Path(folder, path.name)
        unfinished.write_bytes(content)
        unfinished.replace(path)
