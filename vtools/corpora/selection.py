"""Renaming and choosing tokens: --strip-stress, --map, --labels and --speakers, in that order."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vtools.core.archive import EVERY_LABEL, Archive, Header, codes, column_of, take
from vtools.core.errors import UsageError
from vtools.core.messages import warn
from vtools.core.recipe import Recipe
from vtools.core.records import Token
from vtools.core.steps import RelabelStep
from vtools.core.units import Table
from vtools.corpora.options import Reading
from vtools.corpora.replaying import still_needed
from vtools.formats.files.table import read_pairs, rows
from vtools.formats.files.text import composed, read_text

_DROP = "-"
_ARPABET = re.compile(r"(a[aehowxy]|axr|ax-h|e[hry]|i[hxy]|o[wy]|u[hwx])[012]?(_[bies])?", re.I)
_ARPABET_CONSONANTS = ("M", "V", "Y", "Q", "y")  # but vowels in IPA or X-SAMPA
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


def _shows_ipa_or_xsampa(labels: Iterable[str]) -> bool:
    return any(
        is_vowel(x) and x not in _ARPABET_CONSONANTS and not _ARPABET.fullmatch(x)
        for x in set(labels)
    )


def without_stress(label: str) -> str:
    if match := _STRESS_DIGIT.fullmatch(label):
        return match[1].lower()
    if len(label) > 1 and _ARPABET.fullmatch(label):  # AE beside AE1 must not stay apart
        return label.lower()
    return label.strip("ˈˌ") or label


@dataclass(frozen=True)
class Selection:
    relabelling: tuple[RelabelStep, ...] = ()
    labels: frozenset[str] | None = None
    speakers: frozenset[str] | None = None
    replayed: tuple[RelabelStep, ...] = ()  # a model's own relabelling

    @classmethod
    def of(cls, reading: Reading) -> Selection:
        steps = [RelabelStep(RelabelStep.STRIP)] * reading.strip_stress
        if reading.map:
            names = read_pairs(
                reading.map, "a label and its new name", _MAP_COLUMNS, reading.encoding
            )
            steps.append(RelabelStep(RelabelStep.MAP, {"names": names}))
        return cls(
            tuple(steps),
            _names(reading.labels, "--labels", reading.encoding),
            _names(reading.speakers, "--speakers", reading.encoding),
        )

    def after(self, header: Header) -> Selection:
        """With just the relabelling that this input still needs."""
        return replace(
            self, relabelling=still_needed(self.relabelling, self.replayed, header), replayed=()
        )

    @property
    def changes_nothing(self) -> bool:
        return not (self.relabelling or self.labels or self.speakers)

    def label(self, label: str, company: Iterable[str] = ()) -> str | None:
        """Its new name, or None if it is not wanted. Its `company` shows which alphabet it is in."""
        for step in self.relabelling:
            if step.method == RelabelStep.STRIP:
                label = without_stress(label)
            elif (label := step.settings["names"].get(label, label)) == _DROP:
                return None
        if self.labels is None or label in self.labels:
            return label
        if "vowels" not in self.labels or not is_vowel(label):
            return None
        return label if label not in _ARPABET_CONSONANTS or _shows_ipa_or_xsampa(company) else None

    def wants(self, speaker: str) -> bool:
        return self.speakers is None or speaker in self.speakers

    def tokens(self, tokens: Sequence[Token], company: Iterable[str]) -> tuple[Token, ...]:
        if self.changes_nothing:
            return tuple(tokens)
        company = {*company, *(token.label for token in tokens)}
        named = ((t, self.label(t.label, company)) for t in tokens if self.wants(t.speaker))
        return tuple(
            token if label == token.label else replace(token, label=label)
            for token, label in named
            if label is not None
        )

    def archive(self, batch: Archive) -> Archive:
        if self.changes_nothing:
            return batch
        names, index = codes(batch.tokens["label"])
        labels = column_of((self.label(name, names) for name in names), "")[index]
        pairs = zip(labels, batch.tokens["speaker"], strict=True)
        kept = np.flatnonzero([label is not None and self.wants(who) for label, who in pairs])
        header = replace(batch.header, recipe=Recipe((*batch.recipe, *self.relabelling)))
        tokens, moments = batch.tokens | {"label": labels}, self._moments(batch.moments, names)
        return replace(batch, header=header, tokens=tokens, moments=moments).select(kept)

    def _moments(self, moments: Table, company: Sequence[str]) -> Table:
        if not moments:
            return moments
        labels = [x if x == EVERY_LABEL else self.label(x, company) for x in moments["label"]]
        if EVERY_LABEL in labels and (
            self.labels or any(_DROP in s.names.values() for s in self.relabelling)
        ):
            warn(
                "these vectors' /moments are not kept apart by label, so principal components "
                "will also be fitted on the tokens left out: pool the frames again"
            )
        kept = [
            x is not None and self.wants(who)
            for x, who in zip(labels, moments["group"], strict=True)
        ]
        return take(moments | {"label": column_of(labels, "")}, np.array(kept)) if any(kept) else {}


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
