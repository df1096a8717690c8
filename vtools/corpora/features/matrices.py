"""Kaldi ark and scp files, npz files, and lists of HTK or npy files."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from vtools.core import limits
from vtools.core.archive import Archive
from vtools.core.errors import BadRecording, VtoolsError, abbreviate, reason
from vtools.core.messages import mark_option_used, note, warn_aggregated
from vtools.core.records import CLEAN, Token
from vtools.core.settings import format_value
from vtools.core.units import Array, Seconds, Table
from vtools.corpora.features.common import Item, batches
from vtools.corpora.kaldi import Keyed, Utterances, located, parse_keyed, read_keyed
from vtools.corpora.options import ReadOptions
from vtools.corpora.sources import AudioSource, grouped
from vtools.formats.files.source import ByteStream, open_input
from vtools.formats.files.text import nfc, read_text, to_number
from vtools.formats.foreign import htk, kaldi, npz

_RANGE = r"(?:(\d{1,12}):(\d{1,12})|:?)"
_SCP_LINE = re.compile(rf"(.+):(\d{{1,18}})(?:\[{_RANGE}(?:,{_RANGE})?\])?")
_HALF_WINDOW = 0.0125  # Kaldi and HTK begin the first window, usually of 25 ms, at the first sample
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


@dataclass(frozen=True)
class _Clock:
    """When frames were taken: as the options say, or files that begin with `prefix`, or as usual."""

    reading: ReadOptions
    usual_start: Seconds = 0.0
    prefix: str | None = None

    @cached_property
    def rate(self) -> float:
        return 1 / (self._seconds("frame_shift", 1e-5) or _DEFAULT_SHIFT)

    @cached_property
    def t0(self) -> Seconds:
        if (start := self._seconds("frame_start", 0)) is not None:
            return start
        if self.usual_start:
            note(
                f"the first frame is taken to be centred at {self.usual_start} s (see --frame-start)"
            )
        return self.usual_start

    def _seconds(self, name: str, least: float) -> Seconds | None:
        if (given := getattr(self.reading, name)) is not None:
            mark_option_used(name.replace("_", "-"))
            return float(given)
        if self.prefix is None or not os.path.isfile(stored := self.prefix + name):
            return None
        if (seconds := to_number(read_text(stored))) is None or not least <= seconds <= 100:
            raise VtoolsError(f"{stored}: expected a number of seconds")
        return seconds

    def item(self, source: AudioSource, read: Callable[[], Array], condition: str = CLEAN) -> Item:
        def load() -> tuple[Array, float]:
            values = read()
            return values, self.rate if values.ndim == 2 else 0.0

        return Item(source, load, condition, lambda: self.t0)


def _beside(
    path: str | None, reading: ReadOptions, usual_start: Seconds
) -> tuple[Utterances, _Clock]:
    """NAME.text goes with NAME.ark; failing that, text does."""
    folder, stem = os.path.dirname(path or ""), os.path.splitext(path or "")[0]
    prefix = f"{stem}." if os.path.exists(f"{stem}.text") else os.path.join(folder, "")
    # Kaldi's own folders have spk2utt. Our exports that lack it centre their first frame on 0.
    is_ours = os.path.exists(f"{prefix}frame_shift") and not os.path.exists(f"{prefix}spk2utt")
    return Utterances(prefix, reading.encoding), _Clock(
        reading, usual_start * (not is_ours), prefix
    )


def ark_batches(source: ByteStream, reading: ReadOptions, skip_bad: bool) -> Iterator[Archive]:
    """If the scp beside it cuts its matrices into tokens, the labels are those tokens'."""
    scp = f"{os.path.splitext(source.path or '')[0]}.scp"
    if source.path and os.path.isfile(scp):
        keyed = read_keyed(scp, reading.encoding)
        lines = [_SCP_LINE.fullmatch(written) for written, _ in keyed.values()]
        arks = {line and os.path.basename(line[1]) for line in lines}
        if arks == {os.path.basename(source.path)} and any(line and line[3] for line in lines):
            note(f"{source.name}: its tokens are the ranges in {scp}")
            return _scp_batches(keyed, scp, reading, skip_bad, source.path)
    return _keyed_batches(kaldi.read_ark(source), source, reading, skip_bad, _HALF_WINDOW)


def _keyed_batches(
    arrays: Iterable[tuple[str, Array]],
    source: ByteStream,
    reading: ReadOptions,
    skip_bad: bool,
    usual_start: Seconds = 0.0,
) -> Iterator[Archive]:
    utterances, clock = _beside(source.path, reading, usual_start)

    def items() -> Iterator[Item]:
        for order, (key, values) in enumerate(arrays):
            token = replace(utterances.token(key, f"{source.name}: {key}"), input_order=order)
            yield clock.item(AudioSource(key, source.name, (token,)), partial(np.asarray, values))

    return batches(items(), skip_bad)


def scp_batches(
    text: str, source: ByteStream, reading: ReadOptions, skip_bad: bool
) -> Iterator[Archive]:
    return _scp_batches(parse_keyed(text, source.name), source.path, reading, skip_bad)


def _scp_batches(
    keyed: Keyed, scp: str | None, reading: ReadOptions, skip_bad: bool, ark: str | None = None
) -> Iterator[Archive]:
    """Rows, as in feats.ark:12[10:59], are a token within its matrix; [:,0:12] chooses columns."""
    utterances, clock = _beside(scp, reading, _HALF_WINDOW)
    if os.path.basename(scp or "") == "feats.scp":
        utterances.tell_of_others(keyed)

    def entries() -> Iterator[AudioSource]:
        for key, (written, place) in keyed.items():
            if not (match := _SCP_LINE.fullmatch(written)):
                raise VtoolsError(
                    f"{place}: expected 'key file.ark:offset' (commands are not run for features)"
                )
            if any(match[at] and int(match[at]) > int(match[at + 1]) for at in (3, 5)):
                raise VtoolsError(f"{place}: a range ends before it starts")
            times = None
            if match[3]:
                first, stop = int(match[3]), int(match[4]) + 1
                times = clock.t0 + first / clock.rate, clock.t0 + stop / clock.rate
            path = ark or located(match[1], os.path.dirname(scp or ""))
            columns = f"[:,{match[5]}:{match[6]}]" if match[5] else ""
            yield AudioSource(
                key, f"{path}:{match[2]}{columns}", (utterances.token(key, place, times),)
            )

    sources = grouped(entries)[1]
    return batches((clock.item(each, partial(_matrix_at, each.path)) for each in sources), skip_bad)


def _matrix_at(place: str) -> Array:
    path, offset, _, _, first, last = _SCP_LINE.fullmatch(place).groups()  # type: ignore[union-attr]
    try:
        with open_input(path) as ark:
            ark.file.seek(int(offset))
            values = kaldi.read_array(ark, place)
    except (VtoolsError, OSError) as error:
        raise BadRecording(str(error)) from error
    if first and int(last) >= values.shape[-1]:
        raise BadRecording(f"{place}: there are only {values.shape[-1]} columns")
    return values[..., int(first) : int(last) + 1] if first else values


def file_batches(
    sources: Iterable[AudioSource], reading: ReadOptions, skip_bad: bool
) -> Iterator[Archive]:
    plain, of_htk = _Clock(reading), _Clock(reading, _HALF_WINDOW)

    def item(source: AudioSource) -> Item:
        clock = plain

        def load() -> tuple[Array, float]:
            nonlocal clock
            try:
                content = source.content or Path(source.path).read_bytes()
            except OSError as error:
                raise BadRecording(f"{source.path}: {reason(error)}") from error
            if content.startswith(npz.NPY_MAGIC):
                return plain.item(source, partial(npz.parse_npy, content, source.path)).load()
            found = htk.parse_htk(content, source.path)
            if htk.is_htks_own(content):
                clock = of_htk
            elif reading.frame_start is None and source.tokens[0].has_times:
                cause = (
                    "in HTK files of kind USER, the first frame is centred on 0 (see --frame-start)"
                )
                warn_aggregated(cause, source.id, harmless=True)
            return found

        tokens = tuple(replace(token, place=token.place or source.id) for token in source.tokens)
        return Item(replace(source, tokens=tokens), load, t0=lambda: clock.t0)

    return batches(map(item, sources), skip_bad)


def npz_batches(
    content: bytes, source: ByteStream, reading: ReadOptions, skip_bad: bool
) -> Iterator[Archive]:
    """`data` with a value for each token beside it, or else one matrix for each utterance."""
    arrays = npz.parse_npz(content, source.name)
    lowered = {name.lower(): name for name in arrays}
    for role, names in _NPZ_NAMES.items():
        if found := next((lowered[name] for name in names if name in lowered), None):
            arrays[role] = arrays.pop(found)
    if "data" not in arrays:
        if any(values.dtype.kind not in "fiu" for values in arrays.values()):
            raise VtoolsError(
                f"{source.name} has no array named data or X, only {abbreviate(arrays)}"
            )
        return _keyed_batches(arrays.items(), source, reading, skip_bad)
    try:
        columns = _texts(arrays.pop("columns")) if "columns" in arrays else []
        if columns and len(columns) != arrays["data"].shape[-1]:
            raise ValueError("columns does not match data")
        return batches(list(_npz_items(arrays, source.name, reading)), skip_bad, columns)
    except (ValueError, LookupError, TypeError) as error:
        raise VtoolsError(f"{source.name}: not laid out as documented: {reason(error)}") from error


def _npz_items(arrays: Table, name: str, reading: ReadOptions) -> Iterator[Item]:
    data, offsets, owners = (
        arrays.pop("data"),
        arrays.pop("offset", None),
        arrays.pop("recording", None),
    )
    clock, t0 = _Clock(reading), float(arrays.pop("t0", 0))
    has_frames = offsets is not None or data.ndim > 2
    rate = float(arrays.pop("rate", 0)) or (clock.rate if has_frames else 1.0)
    count = len(data if offsets is None else owners)  # type: ignore[arg-type]
    for role in ("id", "label", "speaker", "start", "end"):
        if role in arrays and arrays[role].shape != (count,):
            raise ValueError(f"{role} needs one value for each of {count} tokens")
    if not (0 < rate <= limits.HIGHEST_RATE and 0 <= t0 <= 100):
        raise ValueError(f"a rate of {rate}, from {t0} s")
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
        source = AudioSource(recording or tokens[0].id, name, tuple(tokens))
        yield Item(
            source, partial(_given, values, rate), condition or CLEAN, lambda: t0 or clock.t0
        )


def _given(values: Array, rate: float) -> tuple[Array, float]:
    return values, rate


def _texts(values: Array) -> list[str]:
    return [
        nfc(v.decode(errors="replace") if isinstance(v, bytes) else format_value(v))
        for v in values.tolist()
    ]
