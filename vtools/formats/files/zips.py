"""Zip files, without trusting their sizes or their names."""

from __future__ import annotations

import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from vtools.core import limits
from vtools.core.errors import VtoolsError, reason
from vtools.formats.files.names import legal_name
from vtools.formats.files.output import atomic_write, make_folder, write_all

MAGIC = b"PK\x03\x04"
_SMALL = 16 << 20  # bytes, which may shrink as far as they like
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    ValueError,
    OverflowError,
    OSError,
)


@contextmanager
def opened(file: IO[bytes], name: str, most: int) -> Iterator[zipfile.ZipFile]:
    """No member can be read beyond the size that it claims, so the claims are what is checked."""
    try:
        packed = file.seek(0, os.SEEK_END)
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > min(most, max(_SMALL, limits.ZIP_RATIO * packed)):
                raise VtoolsError(
                    f"{name} unpacks to {size:,} bytes, over the limit of {most:,} or "
                    f"{limits.ZIP_RATIO} times its own size"
                )
            yield archive
    except VtoolsError:
        raise
    except _DAMAGE as error:
        raise VtoolsError(f"{name} is damaged or cut short: {reason(error)}") from error


def unpack(path: str, folder: str) -> None:
    """With the zip files inside it, each into a folder of its own name."""
    room = min(limits.CORPUS_ZIP_BYTES, max(_SMALL, limits.ZIP_RATIO * os.path.getsize(path)))
    with open(path, "rb") as file:
        _unpack(file, path, folder, room, limits.ZIP_DEPTH)


def _unpack(file: IO[bytes], name: str, folder: str, room: int, depth: int) -> int:
    """Returns the room that is left."""
    if not depth:
        raise VtoolsError(f"{name}: zip files are nested over the limit of {limits.ZIP_DEPTH} deep")
    with opened(file, name, room) as archive:
        room -= sum(member.file_size for member in archive.infolist())
        for member in archive.infolist():
            parts = [part for part in member.filename.replace("\\", "/").split("/") if part]
            if ".." in parts:
                raise VtoolsError(f"{name}: {member.filename} would lie outside the folder")
            if not parts or member.is_dir() or "__MACOSX" in parts:
                continue
            target = os.path.join(folder, *map(legal_name, parts))
            with archive.open(member) as content:
                if target.lower().endswith(".zip"):
                    with tempfile.TemporaryFile() as inner:
                        shutil.copyfileobj(content, inner)
                        room = _unpack(inner, f"{name}: {parts[-1]}", target[:-4], room, depth - 1)
                    continue
                make_folder(os.path.dirname(target))
                with atomic_write(target, durable=False) as copy:
                    while piece := content.read(1 << 22):
                        write_all(copy, piece)
    return room
