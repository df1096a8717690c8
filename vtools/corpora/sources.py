"""Recordings that are named but not yet read, so that a worker can read them itself."""

from __future__ import annotations

import math
import os
import re
import shutil
import subprocess
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vtools.core.archive import Header
from vtools.core.errors import BadRecording
from vtools.core.messages import mark_option_used, warn, warn_aggregated
from vtools.core.records import Recording, Token
from vtools.core.system import IS_WINDOWS
from vtools.core.units import Seconds
from vtools.corpora.annotations import AUDIO_CHANNEL, annotated_tokens
from vtools.corpora.annotations.timing import without_slivers
from vtools.corpora.context import with_context
from vtools.corpora.options import ReadOptions
from vtools.corpora.selection import Selection
from vtools.formats.files.names import shown, with_slashes
from vtools.formats.files.text import nfc
from vtools.formats.foreign import kaldi
from vtools.formats.foreign.audio import Sound, read_sound

_OVERSHOOT: Seconds = 0.02  # aligners round the last bound up to their own frame
_SHORT_LIST = 10_000  # lines
_EXTENSION = re.compile(r"(\.wav)?\.[A-Za-z][A-Za-z0-9]{0,4}$", re.I)


@dataclass(frozen=True, slots=True)
class AudioSource:
    """An audio file, or a Kaldi command that ends in '|', and the tokens listed for it."""

    id: str
    path: str
    tokens: tuple[Token, ...]
    content: bytes | None = None  # the file itself, if it came down a pipe
    is_command: bool = False
    in_ark: bool = False  # its path is then FILE:OFFSET
    overshoot: Seconds = _OVERSHOOT  # by which a token may pass the end

    @property
    def size(self) -> int:
        try:
            return os.path.getsize(self.path)
        except (OSError, ValueError):
            return 0


@dataclass(frozen=True)
class SourceChunk:
    """A chunk of the work: some recordings, and how to read them."""

    header: Header
    unread: Sequence[AudioSource]
    reading: ReadOptions
    selection: Selection
    replayed_channel: int | None = None  # for files that have several, and name none for a token
    company: frozenset[str] = frozenset()  # every label in the list, which shows its alphabet

    def load(self, source: AudioSource, labelled: bool = False) -> Recording | None:
        """The recording as one, whatever its speakers' channels; or None if no token is wanted."""
        tokens = self._wanted(source)
        return self._recording(source, source.id, tokens, 0, labelled) if tokens else None

    def recordings(self, source: AudioSource, labelled: bool = False) -> Iterator[Recording]:
        """One for each channel that has tokens of its own, or else just one."""
        by_channel: dict[str, list[Token]] = {}
        for token in self._wanted(source):
            if (channel := token.extra.get(AUDIO_CHANNEL, "")) and self.reading.channel:
                warn_aggregated(
                    "--channel overrides the speakers' own channels", shown(source.path)
                )
                token, channel = replace(token, extra=token.extra | {AUDIO_CHANNEL: ""}), ""
            if not re.fullmatch(r"([1-9]\d{0,2})?", channel):
                raise BadRecording(
                    f"{token.place}: {AUDIO_CHANNEL} counts from 1, so is not '{channel}'"
                )
            by_channel.setdefault(channel, []).append(token)
        for channel, tokens in by_channel.items():
            name = f"{source.id}-ch{channel}" if channel else source.id
            yield self._recording(source, name, tokens, int(channel or 0), labelled)

    def _wanted(self, source: AudioSource) -> Sequence[Token]:
        tokens = named(source.id, self._listed_or_annotated(source))
        wanted = self.selection.tokens(tokens, self.company)
        if sum(not token.has_times for token in wanted) > 1 and len({t.label for t in wanted}) > 1:
            warn(
                "tokens without times share a recording but not a label: are the columns named start and end?"
            )
        return wanted

    def _recording(
        self, source: AudioSource, name: str, tokens: Sequence[Token], channel: int, labelled: bool
    ) -> Recording:
        place = source.tokens[0].place
        reading = replace(self.reading, channel=channel) if channel else self.reading
        try:
            sound = read_source(source, reading, self.replayed_channel)
        except BadRecording as error:
            raise BadRecording(f"{place}: {error}" if place else str(error)) from error
        for token in tokens:
            if labelled and not token.label:
                raise BadRecording(
                    f"{token.place or shown(source.path)}: the token has no label, in a list or in "
                    "an annotation beside the audio (vt-predict takes tokens without labels)"
                )
        if sound.loose_start and any(token.has_times for token in tokens):
            warn_aggregated(
                "programs disagree by tens of milliseconds on where an MP3 or bare AAC file starts, "
                "so its tokens' times may be out (use the WAV that was annotated)",
                shown(source.path),
            )
        duration = len(sound.samples) / sound.rate
        within = [fitted(token, duration, source, sound.rate) for token in tokens]
        kept = tuple(without_slivers(within))
        data = sound.samples[:, None]
        recording = Recording(name, source.path, data, sound.rate, kept, duration=duration)
        return with_context(recording, self.reading) if self.reading.context else recording

    def _listed_or_annotated(self, source: AudioSource) -> list[Token]:
        tokens: list[Token] = []
        seen: set[object] = set()
        is_file = not (source.is_command or source.content or source.in_ark)
        for token in source.tokens:
            bare = is_file and not (token.label or token.has_times)
            key = token.label, token.speaker, token.start, token.end, *token.extra.values()
            is_repeated = key in seen or (bare and None in seen)
            found = annotated_tokens(source.path, token, self.reading) if bare else None
            seen.update([key, None] if found is not None else [key])
            if is_repeated and found is not None:
                warn_aggregated(
                    "a recording that is named twice gives its tokens once", shown(source.path)
                )
                continue
            if is_repeated and not token.id:
                warn_aggregated(
                    "a token is listed twice, and counts twice", token.place or shown(source.path)
                )
            if bare and found is None and self.selection.labels is not None:
                warn_aggregated(
                    "--labels leaves out a recording with no label or annotation",
                    shown(source.path),
                )
            tokens += [token] if found is None else found
        return tokens


def read_source(
    source: AudioSource, reading: ReadOptions, default_channel: int | None = None
) -> Sound:
    """Decode a source. Without --channel, `default_channel` is taken from a file that has several."""
    content = kaldi.wav_in_ark(source.path) if source.in_ark else source.content
    if reading.channel:
        mark_option_used("channel")
    if source.is_command:
        command = source.path.removesuffix("|")
        # Kaldi's commands are written for sh. Windows has one with Git or MSYS; otherwise cmd runs them.
        sh = shutil.which("sh") if IS_WINDOWS else None
        arguments = [sh, "-c", command] if sh else command
        done = subprocess.run(
            arguments, shell=not sh, capture_output=True, stdin=subprocess.DEVNULL
        )
        if done.returncode:
            complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise BadRecording(f"the command ended with status {done.returncode}: {complaint}")
        content = done.stdout
    name = "the command's output" if source.is_command else shown(source.path)
    file, channel = source.path if content is None else content, reading.channel or default_channel
    return read_sound(file, name, channel, reading.raw, mono_will_do=not reading.channel)


def recording_id(path: str) -> str:
    """A path as written, without its extension. TIMIT's SA1.WAV.wav has two."""
    return nfc(_EXTENSION.sub("", with_slashes(os.path.normpath(path))))


def fitted(token: Token, duration: Seconds, source: AudioSource, rate: float) -> Token:
    """The token in seconds, and within its recording."""
    start, end = token.start, token.end
    if start > duration or (duration + source.overshoot < end < math.inf):
        edge, time = ("ends", end) if end < math.inf else ("starts", start)
        hint = ""
        if time > 5 * duration and time / 1000 <= duration + _OVERSHOOT:
            hint = " (are the times in milliseconds? try --time-unit ms)"
        elif time > 5 * duration and time / rate <= duration + _OVERSHOOT:
            hint = " (are the times in samples? try --time-unit samples)"
        raise BadRecording(
            f"{token.place}: the token {edge} at {time:g} s, but "
            f"{os.path.basename(source.path)} lasts {duration:.2f} s{hint}"
        )
    if duration + _OVERSHOOT < end < math.inf:
        warn_aggregated(
            "a segment that ends after its recording is cut to fit, as Kaldi does", token.place
        )
    return token if end <= duration else replace(token, end=duration)


def named(recording: str, tokens: list[Token]) -> list[Token]:
    """Ids follow the order of time, so that they do not depend on the order of a list."""
    if len(tokens) == 1:
        return tokens if tokens[0].id else [replace(tokens[0], id=recording)]
    by_time = sorted(
        range(len(tokens)), key=lambda i: (tokens[i].start, tokens[i].end, tokens[i].label)
    )
    for rank, index in enumerate(by_time, 1):
        tokens[index] = replace(tokens[index], id=tokens[index].id or f"{recording}_{rank:04d}")
    return tokens


def grouped(
    entries: Callable[[], Iterator[AudioSource]], labels: set[str] | None = None
) -> tuple[int, Iterator[AudioSource]]:
    """How many recordings the entries name, and one source for each, in order of first mention.

    A first pass finds bad lines before any work is done, and notes where each recording is last
    named, in 16 bytes a line. A long list is then read again, so that it is never held whole.
    The first pass also adds every label to `labels`.
    """
    hashes = array("q")
    kept: list[AudioSource] = []
    for entry in entries():
        if labels is not None:
            labels.update(token.label for token in entry.tokens)
        hashes.extend((hash(entry.path), hash(entry.id)))
        if len(hashes) <= 2 * _SHORT_LIST:
            kept.append(entry)
    again = kept if 2 * len(kept) == len(hashes) else entries()
    paths, ids = np.frombuffer(hashes, np.int64).reshape(-1, 2)[::-1].T
    distinct, from_end = np.unique(paths, return_index=True)
    is_last = np.zeros(len(paths), bool)
    is_last[len(paths) - 1 - from_end] = True
    names, uses = np.unique(ids[from_end], return_counts=True)
    ambiguous = set(names[uses > 1].tolist())

    stems: dict[str, str] = {}

    def sources() -> Iterator[AudioSource]:
        waiting: dict[str, tuple[AudioSource, list[Token]]] = {}
        complete: set[str] = set()
        for order, (entry, last) in enumerate(zip(again, is_last, strict=False)):
            _, tokens = waiting.setdefault(entry.path, (entry, []))
            tokens += (replace(token, input_order=order) for token in entry.tokens)
            if last:
                complete.add(entry.path)
            while waiting and (path := next(iter(waiting))) in complete:
                complete.remove(path)
                yield finished(*waiting.pop(path))
        yield from (finished(*rest) for rest in waiting.values())  # only if two hashes collided

    def finished(first: AudioSource, tokens: list[Token]) -> AudioSource:
        name = first.path if hash(first.id) in ambiguous else first.id
        if name != first.id and (other := stems.setdefault(recording_id(name), name)) != name:
            pair = f"{shown(other)} and {shown(name)}"
            warn_aggregated("a recording seems to be named in two formats, and counts twice", pair)
        return replace(first, id=name, tokens=tuple(tokens))

    return len(distinct), sources()
