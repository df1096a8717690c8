"""Archives in other programs' formats."""

from __future__ import annotations

import io
import math
import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, count, islice, repeat

import numpy as np

from vtools.core.archive import TOKEN_COLUMNS, Archive
from vtools.core.errors import UsageError, VtoolsError
from vtools.core.messages import warn
from vtools.core.records import CLEAN, Recording, Token
from vtools.core.settings import spell
from vtools.core.units import Array, Table
from vtools.corpora.prepared import Entry, write_list
from vtools.formats.files.output import (
    STANDARD,
    make_folder,
    whole_file,
    write_all,
    write_bytes,
    writing,
)
from vtools.formats.foreign import htk, kaldi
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
    with whole_file(name) as file:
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
            cells = zip(*(map(spell, column.tolist()) for column in table.values()), strict=True)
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


def _keep_older(path: str) -> None:
    """These are the names of a corpus's own lists, which no export may cost a user."""
    if os.path.isfile(path):
        with writing(path):
            os.replace(path, f"{path}~")
        warn(f"{path} was there already, and is now {path}~")


def _with_list(folder: str, saved: Iterable[tuple[Recording, str]]) -> None:
    entries = [
        (
            t.input_order,
            Entry(path, t.label, t.speaker, (t.start, t.end) if t.has_times else None, t.extra),
        )
        for recording, path in saved
        for t in recording.tokens
    ]
    _keep_older(os.path.join(folder, "all.lst"))
    write_list([entry for _, entry in sorted(entries, key=lambda pair: pair[0])], folder, "all.lst")


def write_kaldi(batches: Iterator[Archive], path: str) -> None:
    """A data directory; or for NAME.ark that file, with NAME.scp, NAME.text and so on."""
    first = next(batches)
    batches, keys = chain([first], batches), _Keys()
    alone = path == STANDARD or path.endswith(".ark")
    prefix = path.removesuffix("ark") if alone else os.path.join(path, "")
    files: dict[str, list[str]] = defaultdict(list)

    def describe(token: Token, recording: Recording) -> str:
        key = keys.new(token.id, recording.condition)
        files["text"].append(f"{key} {' '.join(token.label.split())}")
        files["utt2spk"].append(f"{key} {_word(recording.group(token))}")
        return key

    if first.kind == "audio":
        if alone:
            raise UsageError("audio makes a Kaldi data directory: name a folder with -o DIR")
        names = _Keys()
        for recording, wav in _saved_wavs(batches, Folder(os.path.join(path, "wav"))):
            files["wav.scp"].append(
                f"{(name := names.new(recording.id, recording.condition))} {os.path.abspath(wav)}"
            )
            files["segments"] += (
                f"{describe(t, recording)} {name} {t.start} {t.end}" for t in recording.tokens
            )
    else:
        if not alone:
            make_folder(path)
        ark = path if alone else prefix + "feats.ark"
        lines = _write_ark(batches, ark, describe)
        files["scp" if alone else "feats.scp"] = lines
        files["frame_shift"] = [spell(1 / first.rate)] if first.rate else []
    for name, lines in files.items() if path != STANDARD else ():
        if lines:
            _keep_older(prefix + name)
            write_bytes(
                prefix + name,
                "".join(f"{line}\n" for line in sorted(lines)).encode(errors="replace"),
            )


def _write_ark(
    batches: Iterable[Archive], ark: str, describe: Callable[[Token, Recording], str]
) -> list[str]:
    """Whole recordings go in, and the lines of the scp pick out each token's rows."""
    lines, offset, names, target = [], 0, _Keys(), os.path.abspath(ark)
    with whole_file(ark) as file:

        def put(key: str, values: Array) -> str:
            nonlocal offset
            head, body = f"{key} ".encode(errors="replace"), kaldi.array_bytes(values)
            write_all(file, head + body)
            offset += len(head) + len(body)
            return f"{target}:{offset - len(body)}"

        for recording in (recording for batch in batches for recording in batch):
            place = (
                put(names.new(recording.id, recording.condition), recording.data)
                if recording.rate
                else ""
            )
            for row, token in enumerate(recording.tokens):
                key = describe(token, recording)
                lines.append(
                    f"{key} {place + _rows_of(token, recording) if place else put(key, recording.data[row])}"
                )
    return lines


def _rows_of(token: Token, frames: Recording) -> str:
    first, stop = (
        math.ceil((time - frames.t0) * frames.rate - 1e-6) for time in (token.start, token.end)
    )
    first, stop = min(first, len(frames.data) - 1), min(stop, len(frames.data))
    return f"[{first}:{max(first, stop - 1)}]" if token.has_times else ""


class _Keys:
    def __init__(self) -> None:
        self._taken: set[str] = set()

    def new(self, name: str, condition: str) -> str:
        stem = _word(name + ("" if condition == CLEAN else f"_{condition}")) or "_"
        key = next(
            k for n in count(1) if (k := stem if n == 1 else f"{stem}-{n}") not in self._taken
        )
        self._taken.add(key)
        return key


def _word(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f]+", "_", text)


def _recordings(batches: Iterable[Archive], form: str, *kinds: str) -> Iterator[Recording]:
    for batch in batches:
        if batch.kind not in kinds:
            raise VtoolsError(
                f"--to {form} takes {' or '.join(kinds)}, and the input holds {batch.kind}"
            )
        yield from batch
