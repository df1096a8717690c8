"""Relabels and selects tokens, by --strip-stress, --map, --labels and --speakers, in that order."""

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
from vtools.corpora.phones import (
    is_ambiguous,
    is_arpabet,
    is_consonant_or_pause,
    is_vowel,
    remove_stress,
)
from vtools.corpora.replaying import pending_relabelling
from vtools.formats.files.table import read_pairs, rows
from vtools.formats.files.text import nfc, read_text
from vtools.formats.foreign.trigraphs import decode_trigraphs

_DROP = "-"
_MAP_COLUMNS = {"old": ("old", "from", "label", "source"), "new": ("new", "to", "target")}


@dataclass(frozen=True)
class Selection:
    """How to rename labels, and which labels and speakers to keep. None keeps them all."""

    relabelling: tuple[RelabelStep, ...] = ()
    labels: frozenset[str] | None = None
    speakers: frozenset[str] | None = None
    replayed: tuple[RelabelStep, ...] = ()  # the relabelling that a model was trained with

    @classmethod
    def from_options(cls, options: ReadOptions) -> Selection:
        steps = [RelabelStep(RelabelStep.STRIP)] if options.strip_stress else []
        if options.map:
            line_format = "a label and its new name"
            names = read_pairs(options.map, line_format, _MAP_COLUMNS, options.encoding)
            names = {nfc(decode_trigraphs(old)): new for old, new in names.items()} | names
            steps.append(RelabelStep(RelabelStep.MAP, {"names": names}))
        labels = _parse_names(options.labels, "--labels", options.encoding)
        speakers = _parse_names(options.speakers, "--speakers", options.encoding)
        return cls(tuple(steps), labels, speakers)

    def after(self, header: Header) -> Selection:
        """Return a copy with only the relabelling that an input with this header still needs."""
        steps = pending_relabelling(self.relabelling, self.replayed, header)
        return replace(self, relabelling=steps, replayed=())

    @property
    def changes_nothing(self) -> bool:
        return not (self.relabelling or self.labels or self.speakers)

    @property
    def wants_vowels(self) -> bool:
        return "vowels" in (self.labels or ())

    def label(self, label: str, inventory: Iterable[str] = ()) -> str | None:
        """Return a label's new name, or None if it is not selected.

        `inventory` holds the input's other labels. They show its phonetic alphabet, on which it
        depends whether a symbol such as y is a vowel.
        """
        for step in self.relabelling:
            stripping = step.method == RelabelStep.STRIP
            renamed = remove_stress(label) if stripping else step.names.get(label, label)
            if renamed != label or (not stripping and label in step.names):
                mark_option_used(step.method)
            if (label := renamed) == _DROP and not stripping:
                return None
        if self.labels is None or label in self.labels:
            return label
        if not self.wants_vowels:
            return None
        if is_ambiguous(label):
            is_consonant = is_arpabet(frozenset(inventory))
            if is_consonant is not None:
                return None if is_consonant else label
        elif is_vowel(label):
            return label
        elif not label or is_consonant_or_pause(label):
            return None
        cause = "--labels vowels drops labels that it does not know (see --map)"
        warn_aggregated(cause, label, shown=40)
        return None

    def wants(self, speaker: str) -> bool:
        return self.speakers is None or speaker in self.speakers

    def tokens(self, tokens: Sequence[Token], inventory: Iterable[str]) -> tuple[Token, ...]:
        """Return the selected tokens, relabelled."""
        if self.changes_nothing:
            return tuple(tokens)
        labels = frozenset(token.label for token in tokens)
        inventory = labels.union(inventory)
        names = {label: self.label(label, inventory) for label in labels}
        renamed = ((token, names[token.label]) for token in tokens if self.wants(token.speaker))
        return tuple(
            token if label == token.label else replace(token, label=label)
            for token, label in renamed
            if label is not None
        )

    def archive(self, batch: Archive, inventory: Iterable[str] = ()) -> Archive:
        """Return the selected part of a batch, with the relabelling added to its recipe."""
        if self.changes_nothing:
            return batch
        names, index = factorize(batch.tokens["label"])
        inventory = frozenset(inventory).union(names)
        labels = make_column((self.label(name, inventory) for name in names), "")[index]
        pairs = zip(labels, batch.tokens["speaker"], strict=True)
        kept = np.flatnonzero([new is not None and self.wants(speaker) for new, speaker in pairs])
        header = replace(batch.header, recipe=Recipe((*batch.recipe, *self.relabelling)))
        tokens, moments = batch.tokens | {"label": labels}, self._moments(batch.moments, inventory)
        return replace(batch, header=header, tokens=tokens, moments=moments).select(kept)

    def _moments(self, moments: Table, inventory: frozenset[str]) -> Table:
        """Relabel and select the rows of /moments, the statistics from which PCA is fitted."""
        if not moments:
            return moments
        labels = [
            name if name == EVERY_LABEL else self.label(name, inventory)
            for name in moments["label"]
        ]
        drops_labels = self.labels or any(_DROP in step.names.values() for step in self.relabelling)
        if EVERY_LABEL in labels and drops_labels:
            warn(
                "these vectors' /moments are not kept apart by label, so principal components "
                "will also be fitted on the tokens left out: pool the frames again"
            )
        pairs = zip(labels, moments["group"], strict=True)
        kept = np.array([label is not None and self.wants(speaker) for label, speaker in pairs])
        return take(moments | {"label": make_column(labels, "")}, kept) if kept.any() else {}


def _parse_names(given: str | None, option: str, encoding: str | None) -> frozenset[str] | None:
    """Parse an option that is either a comma-separated list or a file of names."""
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
