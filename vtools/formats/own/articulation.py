"""Reads the two files that configure --arch artic: its table of vowels, and its patterns."""

from __future__ import annotations

import json
import re
import warnings
from importlib.resources import files

from vtools.classifiers.trajectories import Patterns
from vtools.core.errors import VtoolsError
from vtools.formats.files import table
from vtools.formats.files.text import nfc, read_text

_COLUMNS = {
    "vowel": ("vowel", "label", "phone"),
    "place": ("place",),
    "manner": ("manner", "height"),
    "tense": ("tense", "tenseness"),
}
_TENSE = {"t": 1, "tense": 1, "l": 0, "lax": 0}


def read_table(name: str) -> str:
    """Read each vowel's place, manner and tenseness. Returns JSON, as a model's recipe stores it."""
    vowels: dict[str, list[int]] = {}
    form = "a vowel, its place and manner from 1 to 5, and T or L"
    rows = table.columns(read_text(name), name, form, _COLUMNS)
    for number, (vowel, place, manner, tense) in rows:
        if not ({place, manner} <= set("12345") and tense.lower() in _TENSE):
            raise VtoolsError(f"{name}:{number}: expected {form}")
        if vowel in vowels:
            raise VtoolsError(f"{name}:{number}: {vowel} is in the table twice")
        vowels[vowel] = [int(place), int(manner), _TENSE[tense.lower()]]
    if not vowels:
        raise VtoolsError(f"{name} holds no vowels")
    return json.dumps(vowels, ensure_ascii=False, separators=(",", ":"))


def read_patterns(name: str | None) -> Patterns:
    """Read lines of a label and a regular expression, from a file or else the built-in ones."""
    built_in = files("vtools") / "data/patterns.txt"
    text = read_text(name) if name else built_in.read_text("utf-8")
    patterns = []
    for number, line in table.content_lines(text, name or ""):
        label, *expression = line.split()
        try:
            if not expression:
                raise re.error("expected a label and a regular expression")
            with warnings.catch_warnings(action="ignore"):
                patterns.append((nfc(label), re.compile("".join(expression).partition("#")[0])))
        except (re.error, OverflowError, RecursionError) as error:
            raise VtoolsError(f"{name}:{number}: {getattr(error, 'msg', error)}") from None
    if not patterns:
        raise VtoolsError(f"{name} holds no patterns")
    return patterns
