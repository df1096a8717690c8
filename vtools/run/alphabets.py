"""Whether M or y is a vowel depends on the alphabet, which only a whole archive can show."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from itertools import chain

from vtools.core.archive import Archive
from vtools.core.messages import capture_messages, warn
from vtools.corpora.phones import is_ambiguous, is_vowel
from vtools.corpora.selection import Selection
from vtools.formats.files.output import writing
from vtools.formats.files.source import ByteStream
from vtools.formats.own.stream import read_archives, write_stream


def with_company(
    batches: Iterator[Archive], selection: Selection
) -> Iterator[tuple[Archive, frozenset[str]]]:
    """Each batch, with the archive's vowels. From the first that needs them all, batches wait on disk."""
    vowels: set[str] = set()

    def noted(batch: Archive) -> Archive:
        vowels.update(filter(is_vowel, set(batch.tokens["label"])))
        return batch

    for batch in batches:
        if not (selection.wants_vowels and _needs_company(noted(batch), selection)):
            yield batch, frozenset()
            continue
        with tempfile.TemporaryFile() as waiting:
            with writing("a temporary file"):
                write_stream(map(noted, chain([batch], batches)), waiting)
            if batch.header.shard and all(map(is_ambiguous, vowels)):
                warn(
                    "this shard cannot show which alphabet its labels are in: give --labels earlier"
                )
            waiting.seek(0)
            for kept in next(read_archives(ByteStream(waiting, "a temporary file"))):
                yield kept, frozenset(vowels)


def _needs_company(batch: Archive, selection: Selection) -> bool:
    labels = {*batch.tokens["label"], *batch.moments.get("label", ())}
    with capture_messages():
        needed = selection.after(batch.header)
        renamed = (needed.label(label, company=["i"]) for label in labels)  # as if in IPA
        return any(is_ambiguous(label) for label in renamed if label)
