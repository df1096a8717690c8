"""Decodes Praat's backslash trigraphs, which spell phonetic symbols such as æ in ASCII."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path


@cache
def _symbols() -> dict[str, str]:
    text = (Path(__file__).parents[2] / "data/trigraphs.txt").read_text("ascii")
    return {entry[:2]: chr(int(entry[2:], 16)) for entry in text.partition("\n")[2].split()}


def decode_trigraphs(text: str) -> str:
    """Replace each trigraph by its symbol. Other backslashes stay, as they do in Praat."""
    if "\\" not in text:
        return text
    return re.sub(r"\\([^\\]{2})", lambda match: _symbols().get(match[1], match[0]), text)
