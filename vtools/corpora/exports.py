"""Archives in other programs' formats."""

from __future__ import annotations

import io
import os
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, repeat

import numpy as np

from vtools.core.archive import TOKEN_COLUMNS, Archive
from vtools.core.errors import UsageError, VtoolsError
from vtools.core.messages import warn
from vtools.core.records import CLEAN, Recording, Token
from vtools.core.settings import format_value
from vtools.core.units import Table
from vtools.corpora.annotations import AUDIO_CHANNEL
from vtools.corpora.prepared import Entry, write_list
from vtools.formats.files.output import (
    STANDARD,
    atomic_write,
    write_all,
    write_bytes,
    writing,
)
from vtools.formats.foreign import htk
from vtools.formats.foreign.audio import wav_bytes
from vtools.formats.foreign.folder_out import Folder
from vtools.formats.reports.tables_out import delimited


def _token_table(batch: Archive) -> Table:
    own = {name: batch.tokens[name] for name in ("id", "label", "speaker", "start", "end")}
    extras = {name: values for name, values in batch.tokens.items() if name not in TOKEN_COLUMNS}
    return (
        own
        | {"recording_id": batch.per_token("id"), "condition": batch.per_token("condition")}
        | extras
    )


def write_csv(batches: Iterable[Archive], name: str) -> None:
    """A row for each token; for frames, a row for each frame; for audio, a list of its tokens."""
    with atomic_write(name) as file:
        header: list[str] = []
        for batch in batches:
            table = _frame_table(batch) if batch.kind == "frames" else _token_table(batch)
            table = {"token_id" if key == "id" else key: values for key, values in table.items()}
            if batch.kind == "audio":
                if (batch.recordings["condition"] != CLEAN).any():
                    raise VtoolsError(
                        "a list could only name the clean files: save noisy audio with --to wav"
                    )
                table = {"path": batch.per_token("source")} | table
                del table["recording_id"]
            if batch.kind != "frames":
                table |= {
                    key: np.where(batch.tokens["has_times"], table[key].astype(object), "")
                    for key in ("start", "end")
                }
            keys, values = list(table), () if batch.kind == "audio" else batch.columns
            if not len(table[keys[0]]):
                continue
            if header and header != [*keys, *values]:
                raise VtoolsError(
                    "the inputs' tokens have different columns: join them with -o FILE.h5 first"
                )
            first, header = [[*keys, *values]] * (not header), [*keys, *values]
            cells = zip(
                *(map(format_value, column.tolist()) for column in table.values()), strict=True
            )
            numbers = (map(str, row) for row in batch.data) if values else repeat(())
            rows = ([*own, *row] for own, row in zip(cells, numbers, strict=False))
            write_all(
                file, (delimited(chain(first, rows)) + "\n").encode(errors="backslashreplace")
            )


def _frame_table(batch: Archive) -> Table:
    lengths = np.diff(batch.offsets)
    own = {name: values.repeat(lengths) for name, values in batch.recordings.items()}
    times = (
        own["t0"] + (np.arange(len(batch.data)) - batch.offsets[:-1].repeat(lengths)) / own["rate"]
    )
    return {"recording_id": own["id"], "condition": own["condition"], "time": times.round(7)}


def write_npz(batches: Iterable[Archive], name: str) -> None:
    whole = Archive.join(list(batches))
    arrays = _token_table(whole) | {"data": whole.data, "columns": np.array(whole.columns)}
    if not whole.header.row_per_token:
        if not whole.rate:
            raise VtoolsError("recordings at different rates cannot share one npz file")
        arrays |= {
            "offset": whole.offsets,
            "recording": whole.tokens["recording"],
            "rate": np.array(whole.rate),
        }
        arrays |= {"t0": whole.recordings["t0"].min()} if whole.recordings["t0"].any() else {}
    buffer = io.BytesIO()
    with zipfile.ZipFile(
        buffer, "w"
    ) as archive:  # np.savez would take a column named 'file' for its own
        for key, values in arrays.items():
            with archive.open(f"{key.replace('/', '_')}.npy", "w", force_zip64=True) as member:
                np.save(
                    member,
                    values.astype(str) if values.dtype == object else values,
                    allow_pickle=False,
                )
    write_bytes(name, buffer.getvalue())


def write_wavs(batches: Iterable[Archive], path: str) -> None:
    """With all.lst beside them. Float samples are kept where 16 bits would change them."""
    if path == STANDARD or path.lower().endswith(".wav"):
        first, *others = islice(_recordings(batches, "wav", "audio"), 2)
        if others:
            raise UsageError("several recordings make several files: name a folder with -o DIR")
        write_bytes(path, _wav(first))
        return
    _with_list(path, _saved_wavs(batches, Folder(path)))


def _wav(recording: Recording) -> bytes:
    return wav_bytes(recording.samples, round(recording.rate), exact=True)


def _saved_wavs(batches: Iterable[Archive], folder: Folder) -> Iterator[tuple[Recording, str]]:
    for each in _recordings(batches, "wav", "audio"):
        yield (
            each,
            folder.write(f"{folder.stem(each.id, each.condition)}.wav", _wav(each), each.source),
        )


def write_htk(batches: Iterable[Archive], path: str) -> None:
    """A file for each recording, or of one frame for each vector, with all.lst beside them."""
    folder = Folder(path)

    def saved() -> Iterator[tuple[Recording, str]]:
        for recording in _recordings(batches, "htk", "frames", "vectors", "predictions"):
            if recording.data.shape[1] > htk.WIDEST:
                raise VtoolsError(f"HTK files hold at most {htk.WIDEST} columns")
            if recording.t0:
                warn(f"HTK files keep no first time: read them with --frame-start {recording.t0:g}")
            for each in [recording] if recording.rate else _one_frame_each(recording):
                name = f"{folder.stem(each.id, each.condition)}.htk"
                yield each, folder.write(name, htk.htk_bytes(each.data, each.rate), each.source)

    _with_list(path, saved())


def _one_frame_each(vectors: Recording) -> Iterator[Recording]:
    for token, row in zip(vectors.tokens, vectors.data, strict=True):
        yield replace(
            vectors,
            id=token.id,
            data=row[None],
            rate=100.0,
            tokens=(replace(token, has_times=False),),
        )


def keep_older(path: str) -> None:
    """These are the names of a corpus's own lists, which no export may cost a user."""
    if os.path.isfile(path):
        with writing(path):
            os.replace(path, f"{path}~")
        warn(f"{path} was there already, and is now {path}~")


def _of_one_channel(token: Token) -> dict[str, str]:
    return {name: cell for name, cell in token.extra.items() if name != AUDIO_CHANNEL}


def _with_list(folder: str, saved: Iterable[tuple[Recording, str]]) -> None:
    entries = [
        (
            t.input_order,
            Entry(
                path,
                t.label,
                t.speaker,
                (t.start, t.end) if t.has_times else None,
                _of_one_channel(t),
            ),
        )
        for recording, path in saved
        for t in recording.tokens
    ]
    keep_older(os.path.join(folder, "all.lst"))
    write_list([entry for _, entry in sorted(entries, key=lambda pair: pair[0])], folder, "all.lst")


def _recordings(batches: Iterable[Archive], form: str, *kinds: str) -> Iterator[Recording]:
    for batch in batches:
        if batch.kind not in kinds:
            raise VtoolsError(
                f"--to {form} takes {' or '.join(kinds)}, and the input holds {batch.kind}"
            )
        yield from batch
