"""What data/layouts.toml says of other programs' tiers and columns."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

_KNOWN = tomllib.loads((Path(__file__).parents[1] / "data/layouts.toml").read_text("utf-8"))


@dataclass(frozen=True)
class SpeakerTier:
    program: str
    pattern: str
    stereo: bool = False


@dataclass(frozen=True)
class Layout:
    """One program's table. The data file explains each field."""

    program: str
    signs: Sequence[str]
    roles: dict[str, list[str]] = field(default_factory=dict)
    features: str = ""
    optional: str = ""
    unit: str = ""
    recording: Sequence[str] = ()
    unnamed: str = ""
    otherwise: Sequence[str] = ()
    token: Sequence[str] = ()
    time: Sequence[str] = ()
    as_they_are: bool = False


TIERS: dict[str, list[str]] = _KNOWN["tiers"]
COLUMNS: dict[str, list[str]] = _KNOWN["columns"]
INTERVAL_COLUMNS: dict[str, list[str]] = _KNOWN["interval_columns"]
SPEAKER_TIERS = [SpeakerTier(**row) for row in _KNOWN["speaker_tiers"]]
_LAYOUTS = [Layout(**row) for row in _KNOWN["tables"]]


def plain(name: str) -> str:
    """As the table spells names: R turns F1@20% into F1.20., and both are f1_20."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")


def matches(pattern: str, name: str) -> bool:
    return bool(pattern and re.fullmatch(pattern, plain(name)))


def is_word(kind: str, text: str) -> bool:
    return matches(_KNOWN["words"][kind], text)


def layout_of(names: Sequence[str]) -> Layout | None:
    spelled = [plain(name) for name in names]
    for layout in _LAYOUTS:
        if all(any(re.fullmatch(sign, name) for name in spelled) for sign in layout.signs):
            return layout
    return None


def places(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Of the wanted columns that a header has."""
    spelled = [plain(name) for name in names]
    return [spelled.index(name) for name in wanted if name in spelled]
