"""Reads a Kaldi data directory: wav.scp, and `segments`, `text` and `utt2spk` if they exist.

A directory without wav.scp is read through its feats.scp.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from dataclasses import replace

from vtools.core.errors import VtoolsError
from vtools.core.messages import mark_option_used, note, warn_aggregated
from vtools.core.records import Token
from vtools.corpora.annotations import AUDIO_CHANNEL
from vtools.corpora.kaldi import UtteranceLabels, read_kaldi_table, resolve_kaldi_path
from vtools.corpora.options import ReadOptions
from vtools.corpora.readers import kaldi_features
from vtools.corpora.readers.base import Archives, AudioList, Probe
from vtools.corpora.sources import AudioSource
from vtools.formats.files.text import nfc, to_number

_OVERSHOOT = 0.5  # seconds by which Kaldi's extract-segments lets a segment pass the end


def detect(probe: Probe) -> str | None:
    for index in ("wav.scp", "feats.scp"):
        if os.path.exists(os.path.join(probe.name, index)):
            return f"it is a folder that holds {index}"
    is_index = os.path.basename(probe.name) == "wav.scp" and os.path.isfile(probe.name)
    return "it is named wav.scp" if is_index else None


def read(probe: Probe) -> AudioList | Archives:
    folder = os.path.dirname(probe.name) if os.path.isfile(probe.name) else probe.name
    features = os.path.join(folder, "feats.scp")
    if os.path.exists(features) and not os.path.exists(os.path.join(folder, "wav.scp")):
        return kaldi_features.read_scp(replace(probe, name=features))
    return AudioList(lambda: _list_utterances(folder, probe.options))


def _list_utterances(folder: str, options: ReadOptions) -> Iterator[AudioSource]:
    """Yield a source for each segment or, without a `segments` file, for each recording."""
    recordings = read_kaldi_table(os.path.join(folder, "wav.scp"), options.encoding)
    utterances = UtteranceLabels(os.path.join(folder, ""), options.encoding)

    if os.path.exists(os.path.join(folder, "feats.scp")):
        note(f"{folder}: its audio is read; for its features, name its feats.scp")

    def source(key: str, token: Token) -> AudioSource:
        location, place = recordings[key]
        if not location:
            raise VtoolsError(f"{place}: expected a recording's id and its file")
        if not location.endswith("|"):
            path = resolve_kaldi_path(location, folder)
            if in_ark := (not os.path.exists(path) and re.fullmatch(r"(.+):(\d{1,18})", location)):
                path = f"{resolve_kaldi_path(in_ark[1], folder)}:{in_ark[2]}"
            return AudioSource(key, path, (token,), in_ark=bool(in_ark), overshoot=_OVERSHOOT)
        if not options.allow_commands:
            raise VtoolsError(f"{place}: this is a command; if you trust it, add --allow-commands")
        mark_option_used("allow-commands")
        return AudioSource(key, location, (token,), is_command=True, overshoot=_OVERSHOOT)

    segments = os.path.join(folder, "segments")
    if not os.path.exists(segments):
        for key, (_, place) in recordings.items():
            yield source(key, utterances.token(key, place))
        utterances.warn_of_missing(recordings)
        return
    segment_table, unused = read_kaldi_table(segments, options.encoding), dict(recordings)
    for key, (rest, place) in segment_table.items():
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
    utterances.warn_of_missing(segment_table)
    for key, (_, place) in unused.items():
        warn_aggregated("a recording without segments is left out", f"{place} ({key})")
