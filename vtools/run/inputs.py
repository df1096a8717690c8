"""A tool's arguments, cut into chunks of work."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import replace
from itertools import chain, starmap
from typing import IO

from vtools.core.archive import Archive, Header
from vtools.core.errors import UsageError
from vtools.core.messages import mark_option_used, note, option_use_counts, warn
from vtools.core.recipe import Recipe
from vtools.core.steps import ChannelStep, ContextStep, Step
from vtools.corpora.context import archive_with_context
from vtools.corpora.folders import annotations_in, holds_only_annotations, with_annotation
from vtools.corpora.idle import warn_of_idle
from vtools.corpora.options import ReadOptions
from vtools.corpora.readers import choose_reader
from vtools.corpora.readers.base import Archives, AudioList, Probe
from vtools.corpora.replaying import channel_of, relabelling_of
from vtools.corpora.selection import Selection, is_vowel
from vtools.corpora.sources import AudioSource, SourceChunk, grouped
from vtools.formats.files.source import ByteStream, open_input
from vtools.formats.foreign import audio
from vtools.run.alphabets import with_company

Chunk = SourceChunk | Archive

_CHUNK_RECORDINGS = 128
_CHUNK_BYTES = 4 << 20


class Inputs:
    """Lists, audio, folders and archives, read once, in order."""

    def __init__(
        self, names: Sequence[str], reading: ReadOptions | None = None, command: str = ""
    ) -> None:
        self._actions_before = option_use_counts()
        apart = list(filter(holds_only_annotations, names)) if len(names) > 1 else []
        self.annotations = apart if len(apart) < len(names) else []  # of the others' recordings
        self.names = [name for name in names if name not in self.annotations] or ["-"]
        self.reading = reading or ReadOptions()
        self.command = command  # as typed, for the archives made from these inputs
        self.selection = Selection.of(self.reading)
        self.total: int | None = None  # of recordings, once it is known
        self.formats: dict[str, tuple[str, str]] = {}  # each input's reader, and why it was chosen
        self._replayed_channel: int | None = None
        self._keeping = self._borrows_annotations = False
        self._kept: dict[str, tuple[IO[bytes], str]] = {}
        if self.names.count("-") > 1:
            raise UsageError("standard input can be named only once")
        if self.reading.raw:
            audio.raw_parameters(self.reading.raw)

    def __str__(self) -> str:
        first = "standard input" if self.names[0] == "-" else self.names[0]
        return first + (" and the other inputs" if len(self.names) > 1 else "")

    def others(self, name: str) -> Inputs:
        """Another input, read by the same rules."""
        other = Inputs([name], self.reading, self.command)
        other.annotations, other._borrows_annotations = self.annotations, True
        return other

    def warn_of_unused_options(self, but: Collection[str] = ()) -> None:
        """Once the inputs have been read."""
        given = self.reading.values() | {"annotations": "".join(self.annotations[:1])}
        warn_of_idle(given | dict.fromkeys(but), self._actions_before, str(self))

    def for_model(self, recipe: Recipe) -> Inputs:
        """With a model's channel and renaming of labels, wherever none is given."""
        heard = copy(self)
        heard.selection = replace(self.selection, replayed=relabelling_of(recipe))
        heard._replayed_channel = None if self.reading.channel else channel_of(recipe)
        return heard

    def spool_pipes(self) -> None:
        """From now on, what comes down a pipe is kept on disk, so that it can be read again."""
        self._keeping = True

    @contextmanager
    def open(self, name: str) -> Iterator[ByteStream]:
        if name not in self._kept:
            with open_input(name) as source:
                if source.path or not self._keeping:
                    yield source
                    return
                spool = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as we do
                spool.writelines(source.pieces(sys.maxsize))
                self._kept[name] = spool, source.name
        file, shown = self._kept[name]
        file.seek(0)
        yield ByteStream(file, shown)

    def chunks(self, skip_bad: bool = False) -> Iterator[Chunk]:
        return numbered_on(self.parts(skip_bad))

    def parts(self, skip_bad: bool = False) -> Iterator[Iterator[Chunk]]:
        """Each archive is a part. So is each run of other inputs, which may share recordings."""
        audio_lists: list[AudioList] = []
        self.total = None
        for name in self.names:
            with ExitStack() as open_files:
                result = self._read(name, open_files, skip_bad)
                if isinstance(result, AudioList):
                    audio_lists.append(result)
                    continue
                if audio_lists:
                    yield self._unread_chunks(audio_lists)
                    audio_lists = []
                for batches in result.archives:
                    yield starmap(self._chosen, with_company(batches, self.selection))
        if audio_lists:
            yield self._unread_chunks(audio_lists)

    def _read(self, name: str, open_files: ExitStack, skip_bad: bool) -> AudioList | Archives:
        def open_stream(path: str) -> ByteStream:
            return open_files.enter_context(self.open(path))

        probe = Probe(name, open_stream, self.reading, skip_bad, self.annotations)
        reader, reason = choose_reader(probe)
        self.formats[name] = reader.name, reason
        return reader.read(probe)

    def _acted_on(self, header: Header) -> None:
        """An option that an archive has been through already is not an idle one."""
        done = [step.method for step in self.selection.relabelling if step in header.recipe]
        channels = {step.channel for step in header.recipe.every(ChannelStep)}
        done += ["channel"] * (channels == {self.reading.channel})
        for name in ("labels", "speakers", "context", *done):
            mark_option_used(name)

    def _chosen(self, batch: Archive, company: frozenset[str]) -> Archive:
        self._acted_on(batch.header)
        wanted = self._replayed_channel
        if wanted and not batch.recipe.last(ChannelStep):
            warn(
                f"the model was trained on channel {wanted}, but this archive was made without "
                f"--channel {wanted}: if its recordings had several channels, they were mixed"
            )
        batch = self.selection.after(batch.header).archive(batch, company)
        return archive_with_context(batch, self.reading) if self.reading.context else batch

    def _unread_chunks(self, audio_lists: list[AudioList]) -> Iterator[SourceChunk]:
        reading, selection = self.reading, self.selection.after(Header("audio"))
        self._acted_on(Header("audio"))
        if replayed := self._replayed_channel:
            note(f"taking channel {replayed} of any recording that has several, as in training")
        channel = reading.channel or replayed
        steps: list[Step] = [ChannelStep("", {"channel": channel})] if channel else []
        steps += [*selection.relabelling, *[ContextStep()] * reading.context]
        header = Header("audio", recipe=Recipe(tuple(steps)))

        def listed() -> Iterator[AudioSource]:
            return chain.from_iterable(audio_list.sources() for audio_list in audio_lists)

        found: dict[str, str] = {}
        if self.annotations:
            paths = dict.fromkeys(entry.path for entry in listed())
            found = annotations_in(self.annotations, paths, reading, self._borrows_annotations)
        labels: set[str] | None = set() if selection.wants_vowels else None
        total, sources = grouped(lambda: (with_annotation(x, found) for x in listed()), labels)
        company = frozenset(filter(is_vowel, labels or ()))

        def chunk(unread: list[AudioSource]) -> SourceChunk:
            return SourceChunk(header, unread, reading, selection, replayed, company)

        self.total = (self.total or 0) + total
        waiting: list[AudioSource] = []
        size = 0
        for source in sources:
            waiting.append(source)
            size += source.size
            if len(waiting) == _CHUNK_RECORDINGS or size >= _CHUNK_BYTES:
                yield chunk(waiting)
                waiting, size = [], 0
        if waiting:
            yield chunk(waiting)


def numbered_on(parts: Iterable[Iterator[Chunk]]) -> Iterator[Chunk]:
    """Tokens are numbered on from one part to the next, so that their order survives."""
    first = following = 0
    for part in parts:
        for chunk in part:
            following = max(following, first + _last_order(chunk) + 1)
            yield _moved(chunk, first) if first else chunk
        first = following


def _last_order(chunk: Chunk) -> int:
    if isinstance(chunk, SourceChunk):
        return max(source.tokens[-1].input_order for source in chunk.unread)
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
        for s in chunk.unread
    ]
    return replace(chunk, unread=sources)
