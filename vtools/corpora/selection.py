"""Renaming and choosing tokens: --strip-stress, --map, --labels and --speakers, in that order."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vtools.core.archive import EVERY_LABEL, Archive, Header, factorize, make_column, take
from vtools.core.errors import UsageError
from vtools.core.messages import mark_option_used, warn, warn_aggregated
from vtools.core.recipe import Recipe
from vtools.core.records import Token
from vtools.core.steps import RelabelStep
from vtools.core.units import Table
from vtools.corpora.options import ReadOptions
from vtools.corpora.phones import is_ambiguous, is_arpabet, is_consonant_or_pause
from vtools.corpora.phones import is_vowel as is_vowel
from vtools.corpora.phones import without_stress as without_stress
from vtools.corpora.replaying import still_needed
from vtools.formats.files.table import read_pairs, rows
from vtools.formats.files.text import nfc, read_text
from vtools.formats.foreign.trigraphs import as_symbols

_DROP = "-"
_MAP_COLUMNS = {"old": ("old", "from", "label", "source"), "new": ("new", "to", "target")}


@dataclass(frozen=True)
class Selection:
    relabelling: tuple[RelabelStep, ...] = ()
    labels: frozenset[str] | None = None
    speakers: frozenset[str] | None = None
    replayed: tuple[RelabelStep, ...] = ()  # a model's own relabelling

    @classmethod
    def of(cls, reading: ReadOptions) -> Selection:
        steps = [RelabelStep(RelabelStep.STRIP)] * reading.strip_stress
        if reading.map:
            names = read_pairs(
                reading.map, "a label and its new name", _MAP_COLUMNS, reading.encoding
            )
            names = {nfc(as_symbols(old)): new for old, new in names.items()} | names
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

    @property
    def wants_vowels(self) -> bool:
        return "vowels" in (self.labels or ())

    def label(self, label: str, company: Iterable[str] = ()) -> str | None:
        """Its new name, or None if it is not wanted. Its `company` shows which alphabet it is in."""
        for step in self.relabelling:
            stripping = step.method == RelabelStep.STRIP
            renamed = (
                without_stress(label) if stripping else step.settings["names"].get(label, label)
            )
            if renamed != label or (not stripping and label in step.settings["names"]):
                mark_option_used(step.method)
            if (label := renamed) == _DROP and not stripping:
                return None
        if self.labels is None or label in self.labels:
            return label
        if not self.wants_vowels:
            return None
        if is_ambiguous(label):
            is_consonant = is_arpabet(frozenset(company))
            if is_consonant is not None:
                return None if is_consonant else label
        elif is_vowel(label):
            return label
        elif not label or is_consonant_or_pause(label):
            return None
        warn_aggregated(
            "--labels vowels drops labels that it does not know (see --map)", label, shown=40
        )
        return None

    def wants(self, speaker: str) -> bool:
        return self.speakers is None or speaker in self.speakers

    def tokens(self, tokens: Sequence[Token], company: Iterable[str]) -> tuple[Token, ...]:
        if self.changes_nothing:
            return tuple(tokens)
        own = frozenset(token.label for token in tokens)
        company = own.union(company)
        names = {label: self.label(label, company) for label in own}
        named = ((token, names[token.label]) for token in tokens if self.wants(token.speaker))
        return tuple(
            token if label == token.label else replace(token, label=label)
            for token, label in named
            if label is not None
        )

    def archive(self, batch: Archive, company: Iterable[str] = ()) -> Archive:
        if self.changes_nothing:
            return batch
        names, index = factorize(batch.tokens["label"])
        company = frozenset(company).union(names)
        labels = make_column((self.label(name, company) for name in names), "")[index]
        pairs = zip(labels, batch.tokens["speaker"], strict=True)
        kept = np.flatnonzero([label is not None and self.wants(who) for label, who in pairs])
        header = replace(batch.header, recipe=Recipe((*batch.recipe, *self.relabelling)))
        tokens, moments = batch.tokens | {"label": labels}, self._moments(batch.moments, company)
        return replace(batch, header=header, tokens=tokens, moments=moments).select(kept)

    def _moments(self, moments: Table, company: frozenset[str]) -> Table:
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
        return (
            take(moments | {"label": make_column(labels, "")}, np.array(kept)) if any(kept) else {}
        )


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
    return frozenset(map(nfc, names))
