"""Kaldi ark and scp files, npz files, and lists of HTK or npy files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from vtools.core import limits
from vtools.core.archive import Archive
from vtools.core.errors import BadRecording, VtoolsError, reason, some
from vtools.core.records import CLEAN, Token
from vtools.core.settings import spell
from vtools.core.units import Array, Table
from vtools.corpora.features.common import Item, batches, single
from vtools.corpora.kaldi import Utterances, located, parse_keyed
from vtools.corpora.options import Reading
from vtools.corpora.unread import Unread, grouped
from vtools.formats.files.source import ByteStream, open_input
from vtools.formats.files.text import composed, read_text, to_number
from vtools.formats.foreign import htk, kaldi, npz

_SCP_LINE = re.compile(r"(.+):(\d{1,18})(?:\[(\d{1,12}):(\d{1,12})\])?")
_DEFAULT_SHIFT = 0.01
_NPZ_NAMES = {
    "data": ("data", "x", "features", "vectors", "feats"),
    "label": ("label", "labels", "y", "vowel", "vowels"),
    "speaker": ("speaker", "speakers", "groups", "talker"),
    "id": ("id", "ids"),
}


def is_scp(text: str) -> bool:
    fields = text[:4096].strip().partition("\n")[0].split(maxsplit=1)
    match = _SCP_LINE.fullmatch(fields[1].strip()) if len(fields) == 2 else None
    return bool(match and (match[1].endswith(".ark") or os.path.isfile(match[1])))


def is_feature_file(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            head = file.read(12) if os.path.isfile(path) else b""
    except (OSError, ValueError):
        return path.lower().endswith((".htk", ".mfc", ".fbk", ".npy"))
    return head.startswith(npz.NPY_MAGIC) or htk.is_htk(head)


def _beside(path: str | None, reading: Reading) -> tuple[Utterances, float]:
    """The labels and the rate of frames. NAME.text goes with NAME.ark; failing that, text does."""
    folder, stem = os.path.dirname(path or ""), os.path.splitext(path or "")[0]
    prefix = f"{stem}." if os.path.exists(f"{stem}.text") else os.path.join(folder, "")
    shift = reading.frame_shift
    if shift is None and os.path.isfile(stored := f"{prefix}frame_shift"):
        shift = to_number(read_text(stored))
        if shift is None or not 1e-5 <= shift <= 100:
            raise VtoolsError(f"{stored}: expected the seconds between frames")
    return Utterances(prefix, reading.encoding), 1 / (shift or _DEFAULT_SHIFT)


def ark_batches(source: ByteStream, reading: Reading, skip_bad: bool) -> Iterator[Archive]:
    return _keyed_batches(kaldi.read_ark(source), source, reading, skip_bad)


def _keyed_batches(
    arrays: Iterable[tuple[str, Array]], source: ByteStream, reading: Reading, skip_bad: bool
) -> Iterator[Archive]:
    utterances, rate = _beside(source.path, reading)
    items = (
        single(utterances.token(key, f"{source.name}: {key}"), order, source.name, values, rate)
        for order, (key, values) in enumerate(arrays)
    )
    return batches(items, skip_bad)


def scp_batches(
    text: str, source: ByteStream, reading: Reading, skip_bad: bool
) -> Iterator[Archive]:
    """A range of rows, as in feats.ark:12[10:59], is a token within its whole matrix."""
    utterances, rate = _beside(source.path, reading)
    keyed = parse_keyed(text, source.name)

    def entries() -> Iterator[Unread]:
        for key, (written, place) in keyed.items():
            if not (match := _SCP_LINE.fullmatch(written)):
                raise VtoolsError(
                    f"{place}: expected 'key file.ark:offset' (commands are not run for features)"
                )
            times = (int(match[3]) / rate, (int(match[4]) + 1) / rate) if match[3] else None
            path = located(match[1], os.path.dirname(source.path or ""))
            yield Unread(key, f"{path}:{match[2]}", (utterances.token(key, place, times),))

    def load(entry: Unread) -> tuple[Array, float]:
        path, _, offset = entry.path.rpartition(":")
        try:
            with open_input(path) as ark:
                ark.file.seek(int(offset))
                return kaldi.read_array(ark, entry.path), rate
        except (VtoolsError, OSError) as error:
            raise BadRecording(str(error)) from error

    return batches((Item(each, partial(load, each)) for each in grouped(entries)[1]), skip_bad)


def file_batches(sources: Iterable[Unread], reading: Reading, skip_bad: bool) -> Iterator[Archive]:
    def load(source: Unread) -> tuple[Array, float]:
        try:
            content = source.content or Path(source.path).read_bytes()
        except OSError as error:
            raise BadRecording(f"{source.path}: {reason(error)}") from error
        if content.startswith(npz.NPY_MAGIC):
            return npz.parse_npy(content, source.path), 1 / (reading.frame_shift or _DEFAULT_SHIFT)
        return htk.parse_htk(content, source.path)

    placed = (
        replace(s, tokens=tuple(replace(t, place=t.place or s.id) for t in s.tokens))
        for s in sources
    )
    return batches((Item(source, partial(load, source)) for source in placed), skip_bad)


def npz_batches(
    content: bytes, source: ByteStream, reading: Reading, skip_bad: bool
) -> Iterator[Archive]:
    """`data` with a value for each token beside it, or else one matrix for each utterance."""
    arrays = npz.parse_npz(content, source.name)
    lowered = {name.lower(): name for name in arrays}
    for role, names in _NPZ_NAMES.items():
        if found := next((lowered[name] for name in names if name in lowered), None):
            arrays[role] = arrays.pop(found)
    if "data" not in arrays:
        if any(values.dtype.kind not in "fiu" for values in arrays.values()):
            raise VtoolsError(f"{source.name} has no array named data or X, only {some(arrays)}")
        return _keyed_batches(arrays.items(), source, reading, skip_bad)
    try:
        columns = _texts(arrays.pop("columns")) if "columns" in arrays else []
        if columns and len(columns) != arrays["data"].shape[-1]:
            raise ValueError("columns does not match data")
        return batches(list(_npz_items(arrays, source.name, reading)), skip_bad, columns)
    except (ValueError, LookupError, TypeError) as error:
        raise VtoolsError(f"{source.name}: not laid out as documented: {reason(error)}") from error


def _npz_items(arrays: Table, name: str, reading: Reading) -> Iterator[Item]:
    data, offsets, owners = (
        arrays.pop("data"),
        arrays.pop("offset", None),
        arrays.pop("recording", None),
    )
    rate = float(arrays.pop("rate", 0)) or 1 / (reading.frame_shift or _DEFAULT_SHIFT)
    count = len(data if offsets is None else owners)  # type: ignore[arg-type]
    for role in ("id", "label", "speaker", "start", "end"):
        if role in arrays and arrays[role].shape != (count,):
            raise ValueError(f"{role} needs one value for each of {count} tokens")
    if not 0 < rate <= limits.HIGHEST_RATE:
        raise ValueError(f"a rate of {rate}")
    times = (
        np.column_stack([arrays.pop("start"), arrays.pop("end")]).astype(float)
        if "end" in arrays
        else None
    )
    if times is not None and not (np.isfinite(times) & (times >= 0)).all():
        raise ValueError("a time is negative or not a number")
    texts = {key: _texts(values) for key, values in arrays.items() if values.shape == (count,)}
    shared: dict[int, list[Token]] = {}
    for row in range(count):
        cells = {key: values[row] for key, values in texts.items()}
        names = [cells.pop(role, "") for role in ("id", "label", "speaker")]
        start, end = (0.0, np.inf) if times is None else times[row].tolist()
        token = Token(
            names[0] or f"row{row + 1}",
            names[1],
            names[2],
            start,
            end,
            times is not None,
            row,
            cells,
            f"{name}: row {row + 1}",
        )
        shared.setdefault(
            row if offsets is None or owners is None else int(owners[row]), []
        ).append(token)
    for owner, tokens in shared.items():
        values = data[owner] if offsets is None else data[offsets[owner] : offsets[owner + 1]]
        recording, condition = (
            min(t.extra.pop(key, "") for t in tokens) for key in ("recording_id", "condition")
        )
        source = Unread(recording or tokens[0].id, name, tuple(tokens))
        yield Item(source, partial(_given, values, rate), condition or CLEAN)


def _given(values: Array, rate: float) -> tuple[Array, float]:
    return values, rate


def _texts(values: Array) -> list[str]:
    return [
        composed(v.decode(errors="replace") if isinstance(v, bytes) else spell(v))
        for v in values.tolist()
    ]
