"""Cutting an input into shards, and putting the results together again.

A shard is a run of consecutive recordings, so the shards in order are the whole.
"""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from vtools.core.archive import Archive, Header, Shard, row_count, take
from vtools.core.errors import VtoolsError, abbreviate
from vtools.corpora.sources import SourceChunk
from vtools.formats.files.output import writing
from vtools.formats.files.source import ByteStream
from vtools.formats.own.stream import read_archives, write_stream
from vtools.run.inputs import Chunk, Inputs, numbered_on

_MIXED = "some inputs are shards and some are not: join the shards by themselves first"
Part = tuple[Header, Iterator[Chunk]]


def size(chunk: Chunk) -> int:
    return len(chunk.unread) if isinstance(chunk, SourceChunk) else row_count(chunk.recordings)


def survey(inputs: Inputs, skip_bad: bool) -> tuple[int, int]:
    """How many recordings there are, and a digest of their ids and tokens."""
    inputs.spool_pipes()
    total, digest = 0, hashlib.blake2b(digest_size=7)
    for chunk in inputs.chunks(skip_bad):
        total += size(chunk)
        for item in chunk.unread if isinstance(chunk, SourceChunk) else chunk:
            tokens = [(t.label, t.speaker, t.start, t.end, t.extra) for t in item.tokens]
            digest.update(ascii((item.id, tokens)).encode())
    return total, int.from_bytes(digest.digest(), "little")


def between(chunks: Iterable[Chunk], start: int, stop: int | None) -> Iterator[Chunk]:
    """Recordings `start` to `stop`. The first chunk always comes, if empty, to carry its header."""
    first = 0
    for number, chunk in enumerate(chunks):
        low, high = max(start - first, 0), size(chunk) if stop is None else max(stop - first, 0)
        # What belongs to no recording goes wherever the chunk's beginning does.
        owns_the_rest = start <= first and (stop is None or first < stop)
        if number == 0 or low < min(high, size(chunk)) or owns_the_rest:
            yield _cut(chunk, low, high, owns_the_rest)
        first += size(chunk)


def _cut(chunk: Chunk, low: int, high: int, owns_the_rest: bool) -> Chunk:
    if isinstance(chunk, SourceChunk):
        return replace(chunk, unread=chunk.unread[low:high])
    owners = chunk.tokens["recording"]
    part = chunk.select(np.flatnonzero((owners >= low) & (owners < high)))
    return (
        part if owns_the_rest else replace(part, skipped=take(part.skipped, slice(0)), moments={})
    )


def shard_of(inputs: Inputs, index: int, count: int, skip_bad: bool) -> Iterator[Chunk]:
    total, digest = survey(inputs, skip_bad)
    start, stop = (total * each // count for each in (index - 1, index))
    for chunk in between(inputs.chunks(skip_bad), start, stop if index < count else None):
        if chunk.header.shard:
            raise VtoolsError(
                "the input is a shard already: only the first tool of a pipeline takes --shard"
            )
        inputs.total = stop - start
        yield replace(chunk, header=replace(chunk.header, shard=Shard(index, count, digest)))


def rejoined(inputs: Inputs, skip_bad: bool) -> Iterator[Chunk]:
    """The inputs as they come, unless they are shards."""
    parts = _with_headers(inputs.parts(skip_bad))
    first = next(parts, None)
    if first is None:
        return iter(())
    if first[0].shard:
        batches = _in_turn(chain([first], parts), first[0], first[0].shard)
        return _merged(batches) if first[0].row_per_token else batches
    return numbered_on(map(_whole, chain([first], parts)))


def _merged(batches: Iterable[Archive]) -> Iterator[Archive]:
    """A list that mixes its recordings up leaves rows of one shard among those of another.

    So batches wait on disk, and come back by their first rows, which `in_input_order` relies on.
    """
    with tempfile.TemporaryFile() as waiting:
        places, first = [], -1
        for batch in batches:
            first = batch.tokens["input_order"].min() if batch.token_count else first
            places.append((first, waiting.tell()))
            with writing("a temporary file"):
                write_stream([batch], waiting)
        for _, place in sorted(places):
            waiting.seek(place)
            yield from next(read_archives(ByteStream(waiting, "a temporary file")))


def _with_headers(parts: Iterable[Iterator[Chunk]]) -> Iterator[Part]:
    for part in parts:
        if (first := next(part, None)) is not None:
            yield first.header, chain([first], part)


def _whole(part: Part) -> Iterator[Chunk]:
    if part[0].shard:
        raise VtoolsError(_MIXED)
    return part[1]


def _in_turn(parts: Iterable[Part], header: Header, run: Shard) -> Iterator[Archive]:
    """A shard that comes before its turn waits on disk."""
    whole = replace(header, shard=None)
    seen: set[int] = set()
    with tempfile.TemporaryFile() as waiting:
        places: dict[int, int] = {}
        turn = 1
        for own, chunks in parts:
            if own.shard is None:
                raise VtoolsError(_MIXED)
            if own.shard[1:] != run[1:] or own.recipe != header.recipe:
                raise VtoolsError(
                    f"shard {own.shard} is from another run than shard {run}: its input or settings differ"
                )
            if own.shard.number in seen:
                raise VtoolsError(f"shard {own.shard} is given twice")
            seen.add(own.shard.number)
            batches = (replace(c, header=whole) for c in chunks if isinstance(c, Archive))
            if own.shard.number != turn:
                places[own.shard.number] = waiting.seek(0, 2)
                write_stream(batches, waiting)
                continue
            yield from batches
            while (turn := turn + 1) in places:
                waiting.seek(places[turn])
                yield from next(read_archives(ByteStream(waiting, "a temporary file")))
    if len(seen) < run.of:
        missing = (index for index in range(1, run.of + 1) if index not in seen)
        raise VtoolsError(f"shard {abbreviate(missing)} of {run.of} is missing")
