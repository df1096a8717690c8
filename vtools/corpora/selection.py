"""Renaming and choosing tokens: --strip-stress, --map, --labels and --speakers, in that order."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from vtools.core.archive import Archive, codes, column_of
from vtools.core.errors import UsageError
from vtools.core.records import Token
from vtools.corpora.options import Reading
from vtools.formats.table import read_pairs, rows
from vtools.formats.text import composed, read_text

_DROP = "-"
_ARPABET = re.compile(r"(a[aehowxy]|axr|ax-h|e[hry]|i[hxy]|o[wy]|u[hwx])[012]?(_[bies])?", re.I)
_IPA_VOWELS = "iyɨʉɯuɪʏʊeøɘɵɤoəɛœɜɞʌɔæɐaɶɑɒɚɝᵻᵿ"
_XSAMPA_VOWEL = r"""["%]?([iyMuIYUe27o@E93VO{6a&AQ18}][\\`:~]*){1,2}"""
_VOWEL = re.compile(f"[{_IPA_VOWELS}]+[jwɹ]?|{_XSAMPA_VOWEL}")
_STRESS_DIGIT = re.compile(r"([A-Za-z]{2,3})[012]")
_MAP_COLUMNS = {"old": ("old", "from", "label", "source"), "new": ("new", "to", "target")}


def is_vowel(label: str) -> bool:
    """In ARPAbet, IPA or X-SAMPA, with any marks of stress, length or tone."""
    letters = unicodedata.normalize("NFD", label)
    bare = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Lm", "Sk"))
    return bool(_ARPABET.fullmatch(label) or _VOWEL.fullmatch(bare))


def without_stress(label: str) -> str:
    if match := _STRESS_DIGIT.fullmatch(label):
        return match[1].lower()
    if len(label) > 1 and _ARPABET.fullmatch(label):  # AE beside AE1 must not stay apart
        return label.lower()
    return label.strip("ˈˌ") or label


@dataclass(frozen=True)
class Selection:
    strip_stress: bool = False
    renames: dict[str, str] = field(default_factory=dict)
    labels: frozenset[str] | None = None
    speakers: frozenset[str] | None = None

    @classmethod
    def of(cls, reading: Reading) -> Selection:
        renames = {}
        if reading.map:
            renames = read_pairs(
                reading.map, "a label and its new name", _MAP_COLUMNS, reading.encoding
            )
        return cls(
            reading.strip_stress,
            renames,
            _names(reading.labels, "--labels", reading.encoding),
            _names(reading.speakers, "--speakers", reading.encoding),
        )

    @property
    def changes_nothing(self) -> bool:
        return self == Selection()

    def label(self, label: str) -> str | None:
        """Its new name, or None if it is not wanted."""
        if self.strip_stress:
            label = without_stress(label)
        if self.renames.get(label) == _DROP:
            return None
        label = self.renames.get(label, label)
        if self.labels is None or label in self.labels:
            return label
        return label if "vowels" in self.labels and is_vowel(label) else None

    def wants(self, speaker: str) -> bool:
        return self.speakers is None or speaker in self.speakers

    def tokens(self, tokens: Iterable[Token]) -> tuple[Token, ...]:
        named = ((token, self.label(token.label)) for token in tokens if self.wants(token.speaker))
        return tuple(
            token if label == token.label else replace(token, label=label)
            for token, label in named
            if label is not None
        )

    def archive(self, batch: Archive) -> Archive:
        if self.changes_nothing:
            return batch
        names, index = codes(batch.tokens["label"])
        labels = column_of(map(self.label, names), "")[index]
        pairs = zip(labels, batch.tokens["speaker"], strict=True)
        kept = np.flatnonzero([label is not None and self.wants(who) for label, who in pairs])
        return replace(batch, tokens=batch.tokens | {"label": labels}).select(kept)


def _names(given: str | None, option: str, encoding: str | None) -> frozenset[str] | None:
    if given is None:
        return None
    if given != "vowels" and os.path.isfile(given):
        text = read_text(given, encoding).replace(",", " ").replace(";", " ")
        names = [name for _, fields in rows(text, given, " ") for name in fields]
    else:
        names = [name.strip() for name in given.split(",") if name.strip()]
    if not names:
        raise UsageError(f"{option} names nothing")
    return frozenset(map(composed, names))
