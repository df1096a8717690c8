"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from vtools.core.errors import VtoolsError, reason

STANDARD = "-"
_unfinished: set[str] = set()


def discard_unfinished() -> None:
    """Remove temporary files, for a process that a signal is about to end."""
    for path in tuple(_unfinished):
        with suppress(OSError):
            os.unlink(path)


@contextmanager
def writing(name: str) -> Iterator[None]:
    """Turn the system's complaints into ours."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        shown = "standard output" if name == STANDARD else name
        raise VtoolsError(f"cannot write {shown}: {reason(error)}") from error


@contextmanager
def atomic_write(name: str, *, backup: bool = False, durable: bool = True) -> Iterator[IO[bytes]]:
    """An unbuffered file whose content reaches `name` only if the block ends well.

    It is seekable unless `name` is a pipe or a device, which get the bytes as they come.
    """
    with writing(name):
        if name == STANDARD:
            manager = _redirected(sys.stdout.fileno())
        elif os.path.exists(name) and not os.path.isfile(name):
            manager = _stream(os.open(name, os.O_WRONLY))
        else:
            manager = _replacing(os.path.realpath(name), backup, durable)
        with manager as file:
            try:
                yield file
            except OSError as error:
                if error.filename is None:
                    raise
                # Ours is open already, so this is one that the block read.
                raise VtoolsError(f"{error.filename}: {reason(error)}") from error


def write_bytes(name: str, content: bytes, *, durable: bool = True) -> None:
    with atomic_write(name, durable=durable) as file:
        write_all(file, content)


def write_all(file: IO[bytes], content: bytes | memoryview) -> None:
    """An unbuffered file may take only part of what it is given."""
    rest = memoryview(content).cast("B")
    while rest:
        rest = rest[file.write(rest) or 0 :]


def make_folder(name: str) -> None:
    with writing(name):
        os.makedirs(name, exist_ok=True)


@contextmanager
def _stream(descriptor: int) -> Iterator[IO[bytes]]:
    with open(descriptor, "wb", buffering=0) as file:
        yield file


def is_stream(file: IO[bytes]) -> bool:
    return not stat.S_ISREG(os.fstat(file.fileno()).st_mode)


@contextmanager
def _redirected(descriptor: int) -> Iterator[IO[bytes]]:
    """The shell opened the file for writing only, so it is built elsewhere and copied in."""
    with _stream(os.dup(descriptor)) as target:
        if is_stream(target):
            yield target
            return
        beside = os.path.dirname(os.path.realpath(f"/proc/self/fd/{descriptor}"))
        roomy = beside if not beside.startswith("/proc") and os.access(beside, os.W_OK) else None
        with tempfile.TemporaryFile(buffering=0, dir=roomy) as file:
            yield file
            file.seek(0)
            size_before = os.fstat(descriptor).st_size
            try:
                while piece := file.read(1 << 22):
                    write_all(target, piece)
            except OSError:
                target.truncate(size_before)
                raise


@contextmanager
def _replacing(path: str, backup: bool, durable: bool) -> Iterator[IO[bytes]]:
    folder = os.path.dirname(path)
    temporary = os.path.join(folder, f".vtools-{secrets.token_hex(8)}.tmp")
    _unfinished.add(temporary)
    try:
        nameless = _open_nameless(folder)
        with open(nameless or temporary, "r+b" if nameless else "x+b", buffering=0) as file:
            yield file
            if durable:
                os.fsync(file.fileno())
            if nameless:
                _give_name(file, temporary)
        if os.path.exists(path):
            with suppress(OSError):  # some file systems have no modes
                shutil.copymode(path, temporary)
            if backup:
                with open(path, "rb") as old:
                    write_bytes(path + "~", old.read())
        os.replace(temporary, path)
    finally:
        with suppress(OSError):
            os.unlink(temporary)
        _unfinished.discard(temporary)


def _open_nameless(folder: str) -> int | None:
    """On Linux a file can begin without a name, so that even SIGKILL leaves nothing behind."""
    with suppress(AttributeError, OSError):
        return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


def _give_name(file: IO[bytes], name: str) -> None:
    try:
        # Python follows the link in /proc only when it is given a folder's descriptor.
        os.link(f"/proc/self/fd/{file.fileno()}", name, src_dir_fd=file.fileno())
    except OSError:
        file.seek(0)
        with open(name, "xb") as copy:
            shutil.copyfileobj(file, copy)
