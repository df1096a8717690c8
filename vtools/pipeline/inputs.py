"""A tool's arguments, told apart by their content and cut into shares of work."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from vtools.core import limits
from vtools.core.archive import Archive, Header
from vtools.core.errors import UsageError, VtoolsError
from vtools.core.records import Token
from vtools.corpora.folders import folder_entries
from vtools.corpora.kaldi import kaldi_entries
from vtools.corpora.lists import list_entries
from vtools.corpora.options import Reading
from vtools.corpora.selection import Selection
from vtools.corpora.sources import Source, Sources, grouped, recording_id
from vtools.formats import audio, stream, text
from vtools.formats.source import Input, open_input

Chunk = Sources | Archive
Entries = Callable[[], Iterable[Source]]

_CHUNK_RECORDINGS = 128
_CHUNK_BYTES = 4 << 20


class Inputs:
    """Lists, audio, folders and archives, read once, in order."""

    def __init__(
        self, names: Sequence[str], reading: Reading | None = None, command: str = ""
    ) -> None:
        self.names = list(names) or ["-"]
        self.reading = reading or Reading()
        self.command = command  # as typed, for the archives made from these inputs
        self.selection = Selection.of(self.reading)
        self.total: int | None = None  # of recordings, once it is known
        if self.names.count("-") > 1:
            raise UsageError("standard input can be named only once")
        if self.reading.raw:
            audio.raw_parameters(self.reading.raw)

    def __str__(self) -> str:
        first = "standard input" if self.names[0] == "-" else self.names[0]
        return first + (" and the other inputs" if len(self.names) > 1 else "")

    def others(self, name: str) -> Inputs:
        """Another input, read by the same rules."""
        return Inputs([name], self.reading, self.command)

    def chunks(self) -> Iterator[Chunk]:
        """Tokens are numbered on from one input to the next, so that their order survives."""
        first = following = 0
        for part in self.parts():
            for chunk in part:
                following = max(following, first + _last_order(chunk) + 1)
                yield _moved(chunk, first) if first else chunk
            first = following

    def parts(self) -> Iterator[Iterator[Chunk]]:
        """Each archive is a part. So is each run of other inputs, which may share recordings."""
        run: list[Entries] = []
        for name in self.names:
            if os.path.isdir(name):
                is_kaldi = os.path.exists(os.path.join(name, "wav.scp"))
                run.append(
                    partial(kaldi_entries if is_kaldi else folder_entries, name, self.reading)
                )
                continue
            if _unreadable_audio(name):  # reported as a bad recording, which --skip-bad may pass
                run.append(_audio_entry(name))
                continue
            with open_input(name) as source:
                if entries := self._entries(source):
                    run.append(entries)
                    continue
                if run:
                    yield self._sources(run)
                    run = []
                for batches in stream.read_archives(source):
                    yield map(self.selection.archive, batches)
        if run:
            yield self._sources(run)

    def _entries(self, source: Input) -> Entries | None:
        """None for an archive."""
        head = source.peek(8)
        if stream.is_archive(head):
            return None
        head = source.peek(4096)
        if audio.has_audio_magic(head) or not text.looks_like_text(head):
            if source.path and (self.reading.raw or audio.has_audio_magic(head)):
                return _audio_entry(source.path)
            content = source.read_rest(limits.BATCH_BYTES)
            if not (
                self.reading.raw
                or audio.has_audio_magic(head)
                or audio.is_audio(io.BytesIO(content))
            ):
                raise VtoolsError(
                    f"{source.name} is not a list, an archive or audio (for headerless audio, see --raw)"
                )
            if source.path:
                return _audio_entry(source.path)
            return lambda: [Source("stdin", source.name, (Token(""),), content=content)]
        content = source.read_rest(limits.TEXT_BYTES)
        listed = text.decode(content, source.name, self.reading.encoding)
        if listed.lstrip().startswith('File type = "ooTextFile'):
            raise VtoolsError(f"{source.name} is a TextGrid: name the recording beside it instead")
        folder = os.path.dirname(os.path.abspath(source.path)) if source.path else os.getcwd()
        return partial(list_entries, listed, source.name, folder, self.reading)

    def _sources(self, run: list[Entries]) -> Iterator[Sources]:
        total, sources = grouped(lambda: chain.from_iterable(entries() for entries in run))
        self.total = (self.total or 0) + total
        share: list[Source] = []
        size = 0
        for source in sources:
            share.append(source)
            size += source.size
            if len(share) == _CHUNK_RECORDINGS or size >= _CHUNK_BYTES:
                yield Sources(Header("audio"), share, self.reading, self.selection)
                share, size = [], 0
        if share:
            yield Sources(Header("audio"), share, self.reading, self.selection)


def _unreadable_audio(name: str) -> bool:
    is_audio = name.lower().endswith(tuple(f".{extension}" for extension in audio.EXTENSIONS))
    usable = os.access(name, os.R_OK) and not (os.path.isfile(name) and not os.path.getsize(name))
    return is_audio and not usable


def _audio_entry(name: str) -> Entries:
    return lambda: [Source(recording_id(name), os.path.abspath(name), (Token(""),))]


def _last_order(chunk: Chunk) -> int:
    if isinstance(chunk, Sources):
        return max(source.tokens[-1].input_order for source in chunk.sources)
    return int(chunk.tokens["input_order"].max(initial=-1))


def _moved(chunk: Chunk, by: int) -> Chunk:
    if isinstance(chunk, Archive):
        tokens, skipped = (
            table | {"input_order": table["input_order"] + by}
            for table in (chunk.tokens, chunk.skipped)
        )
        return replace(chunk, tokens=tokens, skipped=skipped)
    sources = [
        replace(s, tokens=tuple(replace(t, input_order=t.input_order + by) for t in s.tokens))
        for s in chunk.sources
    ]
    return replace(chunk, sources=sources)
