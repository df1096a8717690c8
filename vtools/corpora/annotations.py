"""Tokens from the annotation that lies beside a recording."""

from __future__ import annotations

import glob
import os
import re
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from vtools.core.errors import BadRecording, UsageError, VtoolsError, some
from vtools.core.messages import note
from vtools.core.records import Token
from vtools.corpora.options import Reading
from vtools.formats.files.text import composed, read_text
from vtools.formats.foreign import label_files
from vtools.formats.foreign.audio import rate_of, raw_parameters
from vtools.formats.foreign.textgrid import Interval, Tier, parse_textgrid

EXTENSIONS = ("TextGrid", "phn", "lab", "txt", "ctm")  # in order of preference
_PHONE_TIERS = (
    *("phones", "phone", "phonemes", "phoneme", "phon", "phn", "segments", "segment", "mau"),
    *("vowels", "vowel"),
)
Found = list[tuple[str, Interval]]  # each with its speaker, if the annotation names one


def annotated_tokens(audio: str, whole: Token, reading: Reading) -> list[Token] | None:
    """The tokens that replace `whole`, or None if the recording has no annotation."""
    try:
        path, found = _find(audio, reading)
    except UsageError:
        raise
    except VtoolsError as error:
        raise BadRecording(str(error)) from error
    if found is None:
        return None
    tokens = []
    for speaker, (start, end, text, line) in sorted(found, key=lambda pair: pair[1].start):
        if label := composed(text.strip()):
            if not 0 <= start <= end:
                raise BadRecording(
                    f"{path}:{line}: an interval cannot run from {start:g} to {end:g}"
                )
            tokens.append(
                replace(
                    whole,
                    id="",
                    label=label,
                    speaker=speaker or whole.speaker,
                    start=start,
                    end=end,
                    has_times=True,
                    place=f"{path}:{line}",
                )
            )
    return tokens


def intervals_and_words(audio: str, reading: Reading) -> tuple[Found, Found]:
    """Every interval of the tokens' tier, and of the words'."""
    try:
        path, found = _find(audio, reading)
    except UsageError:
        raise
    except VtoolsError as error:
        raise BadRecording(str(error)) from error
    if path.lower().endswith(".textgrid"):
        tiers = parse_textgrid(read_text(path, reading.encoding), path)
        for name in ("words", "word"):
            with suppress(BadRecording):
                return found or [], _from_tiers(tiers, path, name)
    return found or [], []


def _find(audio: str, reading: Reading) -> tuple[str, Found | None]:
    stem = re.sub(r"(\.wav)?\.\w+$", "", audio, flags=re.I)
    for extension in EXTENSIONS[: 1 if reading.tier else None]:
        cases = dict.fromkeys((extension, extension.lower(), extension.upper(), extension.title()))
        path = next((p for case in cases if os.path.isfile(p := f"{stem}.{case}")), None)
        if path and (found := _read(path, extension, audio, reading)) is not None:
            return path, found
    if reading.tier:
        raise BadRecording(f"{audio} has no TextGrid beside it, for the tier '{reading.tier}'")
    for path, recordings in _shared_ctms(os.path.dirname(audio), reading.encoding):
        if lines := recordings.get(os.path.basename(stem)):
            return path, _on_channel(lines, reading.channel)
    return audio, None


def _read(path: str, extension: str, audio: str, reading: Reading) -> Found | None:
    if extension == "TextGrid":
        with open(path, "rb") as file:
            if file.read(12) == b"ooBinaryFile":
                raise BadRecording(f"{path} is a binary TextGrid: in Praat, save it as a text file")
        tiers = parse_textgrid(read_text(path, reading.encoding), path)
        return _from_tiers(tiers, path, reading.tier)
    if extension in ("lab", "txt") and not os.path.getsize(path):
        return None
    text = read_text(path, reading.encoding)
    if extension == "ctm":
        recordings = _by_recording(text, path)
        own = os.path.splitext(os.path.basename(path))[0]
        lines = next(iter(recordings.values())) if len(recordings) == 1 else recordings.get(own)
        if lines is None:
            raise BadRecording(f"{path} has no lines for {own}, only for {some(recordings)}")
        return _on_channel(lines, reading.channel)
    if extension == "phn":
        intervals = label_files.parse_counted(text, path, _rate(audio, reading))
    elif extension == "lab" and label_files.is_timed(text):
        intervals = label_files.parse_counted(text, path, label_files.HTK_TICKS)
    elif extension == "txt" and label_files.is_timed(text, "\t"):
        intervals = label_files.parse_audacity(text, path)
    else:
        note(f"a .{extension} file without times is taken for a transcript, and passed over")
        return None
    return [("", interval) for interval in intervals]


def _from_tiers(tiers: list[Tier], path: str, wanted: str | None) -> Found:
    """Aligners write a tier for each speaker, named as in 'Ann - phones'."""
    for name in [composed(wanted).strip().casefold()] if wanted else _PHONE_TIERS:
        found, matched = [], False
        for tier in tiers:
            title = composed(tier.name).strip()
            speaker, _, kind = title.rpartition(" - ")
            if name in (title.casefold(), kind.strip().casefold()):
                found += [(speaker.strip(), interval) for interval in tier.intervals]
                matched = True
        if matched:
            return found
    missing = f"no tier '{wanted}'" if wanted else "no tier of phones"
    present = some((f"'{tier.name}'" for tier in tiers), 20) or "none"
    raise BadRecording(f"{path} has {missing}; its tiers are {present} (choose with --tier)")


def _rate(audio: str, reading: Reading) -> float:
    """If the audio cannot be read, any rate will do: reading it fails next, and says why."""
    return float(rate_of(audio) or raw_parameters(reading.raw or "16000")["samplerate"])


def _by_recording(text: str, path: str) -> dict[str, Found]:
    recordings: dict[str, Found] = {}
    for recording, channel, interval in label_files.parse_ctm(text, path):
        recordings.setdefault(recording, []).append((channel, interval))
    return recordings


@lru_cache(maxsize=4)
def _shared_ctms(folder: str, encoding: str | None) -> list[tuple[str, dict[str, Found]]]:
    """One CTM often covers every recording of a folder."""
    paths = sorted(glob.glob(os.path.join(glob.escape(folder), "*.[cC][tT][mM]")))
    return [(path, _by_recording(read_text(path, encoding), path)) for path in paths]


def _on_channel(lines: Found, channel: int | None) -> Found:
    if channel and len({name for name, _ in lines}) > 1:
        lines = [line for line in lines if line[0] in (str(channel), chr(64 + channel))]
    return [("", interval) for _, interval in lines]
