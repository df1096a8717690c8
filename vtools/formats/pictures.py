"""Saving pictures."""

from __future__ import annotations

import io
import logging
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from vtools.core.errors import UsageError
from vtools.formats.output import write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without dates, the same picture gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}

# With no home folder matplotlib keeps its font cache elsewhere, and need not say so every night.
logging.getLogger("matplotlib").setLevel(logging.ERROR)


def picture_format(name: str) -> str:
    form = "png" if name == "-" else os.path.splitext(name)[1][1:].lower()
    if form not in _METADATA:
        raise UsageError(f"{name}: a picture's name must end in .png, .svg or .pdf")
    return form


def picture_bytes(draw: Callable[[], Figure], form: str) -> bytes:
    from vtools.plots.style import styled

    buffer = io.BytesIO()
    with styled():
        draw().savefig(buffer, format=form, metadata=_METADATA[form])
    return buffer.getvalue()


def save_picture(draw: Callable[[], Figure], name: str) -> None:
    write_bytes(name, picture_bytes(draw, picture_format(name)))
