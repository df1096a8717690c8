"""Telling what an input is from its content."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from vtools.core import limits
from vtools.core.archive import Archive
from vtools.core.errors import VtoolsError
from vtools.core.records import Token
from vtools.corpora.features import matrices, tables
from vtools.corpora.folders import folder_entries
from vtools.corpora.kaldi import kaldi_entries
from vtools.corpora.lists import is_path, list_entries, list_heading, names_existing_files
from vtools.corpora.options import ReadOptions
from vtools.corpora.sources import AudioSource, grouped, recording_id
from vtools.formats.files import text, workbook
from vtools.formats.files.source import ByteStream
from vtools.formats.files.table import Heading
from vtools.formats.foreign import audio, htk, kaldi, npz, textgrid, video
from vtools.formats.own import stream

Entries = Callable[
    [], Iterator[AudioSource]
]  # audio that is named; it can be listed more than once
Archives = Iterable[Iterator[Archive]]  # the batches of each


def named_entries(
    name: str, reading: ReadOptions, annotations: Sequence[str] = ()
) -> Entries | None:
    """For what cannot be opened as a file: a folder, or a recording that --skip-bad may pass over."""
    if os.path.isdir(name):
        if os.path.exists(os.path.join(name, "wav.scp")):
            return partial(kaldi_entries, name, reading)
        return partial(folder_entries, name, reading, annotations)
    usable = os.access(name, os.R_OK) and not (os.path.isfile(name) and not os.path.getsize(name))
    return _one(name) if _is_named_as_audio(name) and not usable else None


def _is_named_as_audio(name: str) -> bool:
    return name.lower().endswith(tuple(f".{extension}" for extension in audio.EXTENSIONS))


def recognise(source: ByteStream, reading: ReadOptions, skip_bad: bool) -> Entries | Archives:
    if stream.is_archive(source.peek(8)):
        return stream.read_archives(source)
    head = source.peek(4096)
    if audio.has_audio_magic(head) or (reading.raw and not text.looks_like_text(head)):
        return _one(source.path) if source.path else _piped(source)
    if head.startswith(textgrid.BINARY_MAGIC):
        raise VtoolsError(f"{source.name} is a TextGrid: name the recording beside it instead")
    if kaldi.is_ark(head):
        return [matrices.ark_batches(source, reading, skip_bad)]
    if head.startswith((npz.MAGIC, workbook.OLD_MAGIC)):
        content = source.read_rest(limits.BATCH_BYTES)
        if head.startswith(npz.MAGIC) and not workbook.is_workbook(content):
            return [matrices.npz_batches(content, source, reading, skip_bad)]
        return _from_text(content, source, reading, skip_bad)
    if head.startswith(npz.NPY_MAGIC) or htk.is_htk(head):
        entries = _one(source.path) if source.path else _piped(source)
        return [matrices.file_batches(entries(), reading, skip_bad)]
    if text.looks_like_text(head) or text.looks_like_text(head[: max(head.find(b"\n"), 24)]):
        return _from_text(source.read_rest(limits.TEXT_BYTES), source, reading, skip_bad)
    entries = _one(source.path) if source.path else _piped(source)
    is_audio = _is_named_as_audio(source.name) or video.is_bare_aac(head)
    if not (is_audio or audio.shape_of(source.path or next(entries()).content or b"")):
        raise VtoolsError(
            f"{source.name} is not a list, an archive or audio (for headerless audio, see --raw)"
        )
    return entries


def _from_text(
    saved: bytes, source: ByteStream, reading: ReadOptions, skip_bad: bool
) -> Entries | Archives:
    name = source.name
    content = text.decode(saved, name, reading.encoding)
    if content.lstrip().startswith(('File type = "ooTextFile', '"Praat chronological')):
        raise VtoolsError(f"{name} is a TextGrid: name the recording beside it instead")
    if content.startswith("#!MLF!#") or "<ANNOTATION_DOCUMENT" in content[:1000]:
        raise VtoolsError(f"{name} is an annotation: name its recordings, or their folder")
    if source.path and os.path.basename(source.path) == "wav.scp":
        return partial(kaldi_entries, os.path.dirname(source.path), reading)
    if matrices.is_scp(content):
        return [matrices.scp_batches(content, source, reading, skip_bad)]

    folder = os.path.dirname(os.path.abspath(source.path)) if source.path else os.getcwd()
    entries = partial(list_entries, content, name, folder, reading)
    heading, files = tables.feature_heading(content, name, reading), list_heading(content, name)
    if reading.features and heading is None:
        raise VtoolsError(f"{name} has no header with the columns of --features")
    # A table of formants often names the recordings that it was measured on, and comes without them.
    if heading and (reading.features or _is_only_a_table(content, name, folder, heading, files)):
        return [tables.table_batches(content, name, heading, reading, skip_bad)]
    first = next(entries(), None)
    if first and not reading.raw and matrices.is_feature_file(first.path):
        return [matrices.file_batches(grouped(entries)[1], reading, skip_bad)]
    return entries


def _is_only_a_table(
    content: str, name: str, folder: str, heading: Heading, files: Heading | None
) -> bool:
    if not files:
        return not any(map(is_path, heading.names))
    has_formants = any(column.lower().startswith("f1") for column in heading.names)
    measures = has_formants or bool(tables.measurements(heading.names))
    return measures and not names_existing_files(content, name, files, folder)


def _one(path: str) -> Entries:
    return lambda: iter([AudioSource(recording_id(path), os.path.abspath(path), (Token(""),))])


def _piped(source: ByteStream) -> Entries:
    content = source.read_rest(limits.BATCH_BYTES)
    return lambda: iter([AudioSource("stdin", source.name, (Token(""),), content=content)])
