"""Archives as Kaldi data directories, by the rules of its validate_data_dir.sh."""

from __future__ import annotations

import math
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count, groupby, pairwise

import numpy as np

from vtools.core.archive import Archive
from vtools.core.errors import UsageError
from vtools.core.messages import warn, warn_aggregated
from vtools.core.records import CLEAN, Recording, Token
from vtools.core.settings import format_value
from vtools.core.units import Array, Seconds
from vtools.corpora.exports import keep_older
from vtools.formats.files.output import STANDARD, atomic_write, make_folder, write_all, write_bytes
from vtools.formats.foreign import kaldi
from vtools.formats.foreign.audio import wav_bytes
from vtools.formats.foreign.folder_out import Folder

Files = dict[str, list[str]]
_RESERVED = {"<s>", "</s>", "#0"}
_POINT: Seconds = 0.01  # a segment must have some length
_SHORTEST_SEGMENT: Seconds = 0.1  # that extract-segments keeps, unless it is told otherwise
_FULL_SCALE = 32767 / 32768


@dataclass
class _Utterance:
    key: str
    speaker: str
    text: str
    where: str = ""  # the rest of its line in segments; or its range of rows
    matrix: int = 0


def write_kaldi(batches: Iterator[Archive], path: str) -> None:
    """A data directory; or for NAME.ark that file, with NAME.scp, NAME.text and so on."""
    first = next(batches)
    recordings = (recording for batch in chain([first], batches) for recording in batch)
    alone = path == STANDARD or path.endswith(".ark")
    prefix = path.removesuffix("ark") if alone else os.path.join(path, "")
    if first.kind == "audio":
        if alone:
            raise UsageError("audio makes a Kaldi data directory: name a folder with -o DIR")
        utterances, files = _write_wavs(recordings, Folder(os.path.join(path, "wav")))
    elif path == STANDARD:
        _write_stream(recordings)
        return
    else:
        if not alone:
            make_folder(path)
        utterances, files = _write_ark(recordings, path if alone else prefix + "feats.ark")
        files["scp" if alone else "feats.scp"] = files.pop("scp")
        files["frame_shift"] = [format_value(1 / first.rate)] if first.rate else []
    files["text"] = [f"{each.key} {each.text}" for each in utterances]
    files["utt2spk"] = [f"{each.key} {each.speaker}" for each in utterances]
    files["spk2utt"] = [
        " ".join([speaker, *(each.key for each in own)])
        for speaker, own in groupby(utterances, lambda each: each.speaker)
    ]
    for name, lines in files.items():
        if lines:
            keep_older(prefix + name)
            text = "".join(f"{line}\n" for line in sorted(lines))
            write_bytes(prefix + name, text.encode(errors="replace"))


def _utterance(token: Token, recording: Recording, keys: _Keys) -> _Utterance:
    if _RESERVED.intersection(token.label.split()):
        warn_aggregated(
            "Kaldi keeps a label for itself, and will refuse it (see --map)", token.label
        )
    key, text = keys.new(token.id, recording.condition), " ".join(token.label.split())
    return _Utterance(key, _word(recording.group(token)), text)


def _sorted_by_speaker(utterances: list[_Utterance]) -> list[_Utterance]:
    """Kaldi needs ids and speakers to sort alike. The ids change as little as will do that."""
    ranks = {name: n for n, name in enumerate(sorted({each.speaker for each in utterances}))}
    schemes: tuple[Callable[[_Utterance], str], ...] = (
        lambda x: x.key,
        lambda x: x.key if x.key.startswith(x.speaker) else f"{x.speaker}-{x.key}",
        lambda x: f"{x.speaker}-{x.key}",
        lambda x: f"{ranks[x.speaker]:0{len(str(len(ranks)))}d}-{x.key}",  # as for a and a-b
    )
    for scheme in schemes:
        keyed = sorted(zip(map(scheme, utterances), utterances, strict=True), key=lambda x: x[0])
        if all(a < b and x.speaker <= y.speaker for (a, x), (b, y) in pairwise(keyed)):
            break
    for key, each in keyed:
        if key != each.key:
            warn_aggregated(
                "an id is changed to sort with its speaker, as Kaldi needs", f"{each.key} to {key}"
            )
            each.key = key
    return [each for _, each in keyed]


def _write_wavs(recordings: Iterable[Recording], folder: Folder) -> tuple[list[_Utterance], Files]:
    names, keys, utterances = _Keys(), _Keys(), []
    files: Files = {"wav.scp": [], "reco2dur": []}
    for each in recordings:
        name, duration = names.new(each.id, each.condition), len(each.data) / each.rate
        path = folder.write(f"{folder.stem(each.id, each.condition)}.wav", _wav(each), each.source)
        files["wav.scp"].append(f"{name} {os.path.abspath(path)}")
        files["reco2dur"].append(f"{name} {duration}")
        for token in each.tokens:
            start, end = token.start, token.end
            if end <= start:
                warn_aggregated(f"a point becomes a segment of {_POINT} s", token.id)
                start, end = max(0, start - _POINT / 2), min(duration, end + _POINT / 2)
            if end - start < _SHORTEST_SEGMENT:
                cause = (
                    "Kaldi's extract-segments skips short segments, without --min-segment-length=0"
                )
                warn_aggregated(cause, token.id, harmless=True)
            utterances.append(_utterance(token, each, keys))
            utterances[-1].where = f"{name} {start} {end}"
    utterances = _sorted_by_speaker(utterances)
    return utterances, files | {"segments": [f"{each.key} {each.where}" for each in utterances]}


def _wav(recording: Recording) -> bytes:
    samples = recording.samples
    if (excess := max(samples.max() / _FULL_SCALE, -samples.min())) > 1:
        scaled = f"{recording.id} (by {20 * math.log10(excess):.1f} dB)"
        warn_aggregated(
            "Kaldi reads only 16-bit WAVs, so a recording that would clip is turned down", scaled
        )
        samples = samples / excess
    elif (samples * 32768 % 1).any():
        warn_aggregated(
            "Kaldi reads only 16-bit WAVs, so samples are rounded", recording.id, harmless=True
        )
    return wav_bytes(samples, round(recording.rate))


def _matrices(recording: Recording) -> Iterator[tuple[str, Array, tuple[Token, ...]]]:
    """A whole recording of frames, or each token's vector."""
    if recording.rate:
        yield recording.id, recording.data, recording.tokens
    else:
        yield from (
            (t.id, row, (t,)) for t, row in zip(recording.tokens, recording.data, strict=True)
        )


def _write_stream(recordings: Iterable[Recording]) -> None:
    warn("an ark on standard output has no labels, speakers or times: -o NAME.ark keeps them")
    names = _Keys()
    with atomic_write(STANDARD) as file:
        for recording in recordings:
            for name, values, _ in _matrices(recording):
                key = f"{names.new(name, recording.condition)} ".encode(errors="replace")
                write_all(file, key + kaldi.array_bytes(values))


def _write_ark(recordings: Iterable[Recording], ark: str) -> tuple[list[_Utterance], Files]:
    """The lines of the scp pick out each token's rows. Keys are settled last, so matrices wait on disk."""
    names, keys, utterances = _Keys(), _Keys(), []
    titles: list[str] = []
    offsets, starts = [0], set()
    with (
        atomic_write(ark) as file,
        tempfile.TemporaryFile(dir=os.path.dirname(ark) or ".") as waiting,
    ):
        for recording in recordings:
            starts.update([recording.t0] if recording.rate else [])
            for name, values, tokens in _matrices(recording):
                for token in tokens:
                    utterances.append(_utterance(token, recording, keys))
                    utterances[-1].where = _rows_of(token, recording)
                    utterances[-1].matrix = len(titles)
                titles.append(names.new(name, recording.condition))
                offsets.append(offsets[-1] + waiting.write(kaldi.array_bytes(values)))
        utterances = _sorted_by_speaker(utterances)
        for each in (each for each in utterances if not each.where):
            titles[each.matrix] = each.key
        places, written, names = {}, 0, _Keys()
        for matrix in sorted(range(len(titles)), key=titles.__getitem__):
            waiting.seek(offsets[matrix])
            head = f"{names.new(titles[matrix], CLEAN)} ".encode(errors="replace")
            body = waiting.read(offsets[matrix + 1] - offsets[matrix])
            write_all(file, head + body)
            places[matrix] = f"{os.path.abspath(ark)}:{written + len(head)}"
            written += len(head) + len(body)
    scp = [f"{each.key} {places[each.matrix]}{each.where}" for each in utterances]
    return utterances, {"scp": scp, "frame_start": [format_value(min(starts))] if starts else []}


def _rows_of(token: Token, frames: Recording) -> str:
    if not (token.has_times and frames.rate):
        return ""
    times = np.array([token.start, token.end]) - frames.t0
    first, stop = np.ceil(times * frames.rate - 1e-6).clip(0, len(frames.data)).astype(int)
    first = min(first, len(frames.data) - 1)
    return f"[{first}:{max(first, stop - 1)}]"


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
