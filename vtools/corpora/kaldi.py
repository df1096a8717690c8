"""Kaldi data directories: wav.scp, and segments, text and utt2spk where they exist."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Container, Iterator
from dataclasses import replace

from vtools.core.errors import VtoolsError
from vtools.core.messages import mark_option_used, note, warn_aggregated
from vtools.core.records import Token
from vtools.corpora.annotations import AUDIO_CHANNEL
from vtools.corpora.options import ReadOptions
from vtools.corpora.sources import AudioSource
from vtools.formats.files.names import existing
from vtools.formats.files.text import nfc, numbered_lines, read_text, to_number

_OVERSHOOT = 0.5  # seconds, as in extract-segments
Keyed = dict[str, tuple[str, str]]  # for each key: the rest of its line, and where that line is


def read_keyed(path: str, encoding: str | None) -> Keyed:
    return parse_keyed(read_text(path, encoding), path)


def parse_keyed(text: str, name: str) -> Keyed:
    keyed: Keyed = {}
    for number, line in numbered_lines(text, name):
        if fields := line.split(maxsplit=1):
            key = nfc(fields[0])
            if key in keyed:
                raise VtoolsError(f"{name}:{number}: {key} is also at {keyed[key][1]}")
            keyed[key] = ("".join(fields[1:]).strip(), f"{name}:{number}")
    return keyed


class Utterances:
    """The labels and speakers that the files `prefix`text and `prefix`utt2spk give."""

    def __init__(self, prefix: str, encoding: str | None) -> None:
        paths = (prefix + name for name in ("text", "utt2spk"))
        self._tables = [(p, read_keyed(p, encoding) if os.path.isfile(p) else None) for p in paths]
        speakers = self._tables[1][1]
        if speakers and all(key == speaker for key, (speaker, _) in speakers.items()):
            self._tables[1] = ("", None)  # Kaldi's way to say that the speakers are unknown

    def token(self, key: str, place: str, times: tuple[float, float] | None = None) -> Token:
        found = []
        for path, keyed in self._tables:
            if keyed is not None and key not in keyed:
                raise VtoolsError(f"{place}: {key} is missing from {path}")
            found.append("" if keyed is None else nfc(" ".join(keyed[key][0].split())))
        start, end = times or (0.0, math.inf)
        return Token(key, found[0], found[1], start, end, times is not None, place=place)

    def tell_of_others(self, keys: Container[str]) -> None:
        for key, (_, place) in (self._tables[0][1] or self._tables[1][1] or {}).items():
            if key not in keys:
                warn_aggregated(
                    "an utterance without audio or features is left out", f"{place} ({key})"
                )


def located(written: str, folder: str) -> str:
    """Kaldi's paths are from the recipe's folder, so that one is tried first."""
    return os.path.abspath(existing(written) or existing(os.path.join(folder, written)) or written)


def kaldi_entries(folder: str, reading: ReadOptions) -> Iterator[AudioSource]:
    recordings = read_keyed(os.path.join(folder, "wav.scp"), reading.encoding)
    utterances = Utterances(os.path.join(folder, ""), reading.encoding)

    if os.path.exists(os.path.join(folder, "feats.scp")):
        note(f"{folder}: its audio is read; for its features, name its feats.scp")

    def source(key: str, token: Token) -> AudioSource:
        written, place = recordings[key]
        if not written:
            raise VtoolsError(f"{place}: expected a recording's id and its file")
        if not written.endswith("|"):
            path = located(written, folder)
            if in_ark := (not os.path.exists(path) and re.fullmatch(r"(.+):(\d{1,18})", written)):
                path = f"{located(in_ark[1], folder)}:{in_ark[2]}"
            return AudioSource(key, path, (token,), in_ark=bool(in_ark), overshoot=_OVERSHOOT)
        if not reading.allow_commands:
            raise VtoolsError(f"{place}: this is a command; if you trust it, add --allow-commands")
        mark_option_used("allow-commands")
        return AudioSource(key, written, (token,), is_command=True, overshoot=_OVERSHOOT)

    segments = os.path.join(folder, "segments")
    if not os.path.exists(segments):
        yield from (source(key, utterances.token(key, at)) for key, (_, at) in recordings.items())
        utterances.tell_of_others(recordings)
        return
    keyed, unused = read_keyed(segments, reading.encoding), dict(recordings)
    for key, (rest, place) in keyed.items():
        recording, start, end, channel = (*nfc(rest).split(maxsplit=3), "", "", "", "")[:4]
        times = to_number(start), to_number(end)
        if times[0] is None or times[1] is None or not re.fullmatch(r"\d{0,2}", channel, re.ASCII):
            raise VtoolsError(
                f"{place}: expected 'utterance recording start end [channel, from 0]'"
            )
        bounds = times[0], math.inf if times[1] == -1 else times[1]
        if not 0 <= bounds[0] < bounds[1]:
            raise VtoolsError(f"{place}: a segment cannot run from {start} to {end}")
        if recording not in recordings:
            raise VtoolsError(f"{place}: the recording {recording} is missing from wav.scp")
        token = utterances.token(key, place, bounds)
        unused.pop(recording, None)
        extra = {AUDIO_CHANNEL: str(int(channel) + 1)} if channel else {}
        yield source(recording, replace(token, extra=extra))
    utterances.tell_of_others(keyed)
    for key, (_, place) in unused.items():
        warn_aggregated("a recording without segments is left out", f"{place} ({key})")
