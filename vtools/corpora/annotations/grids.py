"""Any annotation file as tiers of intervals, in seconds."""

from __future__ import annotations

import os

from vtools.core import limits
from vtools.core.errors import BadRecording, abbreviate
from vtools.core.messages import warn_aggregated
from vtools.corpora.annotations import files, shared
from vtools.corpora.annotations.timing import units_a_second
from vtools.corpora.layouts import INTERVAL_COLUMNS
from vtools.corpora.options import ReadOptions
from vtools.formats.files.names import shown
from vtools.formats.files.source import open_input
from vtools.formats.files.text import decode
from vtools.formats.foreign import aligner, elan_export, label_files, textgrid
from vtools.formats.foreign.textgrid import Grid, Interval, Tier
from vtools.formats.foreign.trigraphs import as_symbols

_CHANNELS = ({"A": 1, "B": 2}, {"1": 1, "2": 2}, {"0": 1, "1": 2})  # as CTMs name them


def grid_of(path: str, audio: str, reading: ReadOptions) -> Grid | None:
    """None if the file has no times for this recording."""
    name, extension = shown(path), path.rpartition(".")[2].lower()
    if extension not in ("textgrid", "eaf", "phn") and not os.path.getsize(path):
        warn_aggregated("an empty file beside a recording is passed over", name)
        return None
    if files.is_shared(path):
        return _from_shared(path, audio, reading)
    with open_input(name) as source:
        content = source.read_rest(limits.ANNOTATION_BYTES)
    if content.startswith(textgrid.BINARY_MAGIC):
        return _with_symbols(textgrid.grid_from_binary(content, name), name)
    if extension == "eaf":
        from vtools.formats.foreign import elan  # XML is slow to import

        text = decode(content, name, elan.declared_in_prolog(content) or reading.encoding)
        return elan.parse_eaf(text, name, os.path.basename(audio))
    text = decode(content, name, reading.encoding)
    if extension == "textgrid":
        return _with_symbols(textgrid.grid_from_text(text, name), name)
    if extension == "json":
        grid = aligner.parse_json(text, name)
    elif extension in ("txt", "csv", "tsv"):
        grid = _from_table(text, name, extension)
    else:
        grid = _from_labels(label_files.filled(text, name), name, audio, reading)
    if grid is None:
        kind = "is taken for a transcript" if extension in ("lab", "txt") else "is no annotation"
        cause = f"a .{extension} file without timed labels {kind}, and is ignored"
        warn_aggregated(cause, name, harmless=True)
    return grid


def _with_symbols(grid: Grid, name: str) -> Grid:
    for tier in grid.tiers:
        for index, interval in enumerate(tier.intervals):
            if (label := as_symbols(interval.label)) != interval.label:
                warn_aggregated(
                    "Praat's backslash trigraphs are read as their symbols", name, harmless=True
                )
                tier.intervals[index] = interval._replace(label=label)
    return grid._replace(tiers=[tier._replace(name=as_symbols(tier.name)) for tier in grid.tiers])


def _from_table(text: str, name: str, extension: str) -> Grid | None:
    lines = label_files.filled(text, name)
    if elan_export.has_header(text):
        return elan_export.parse_elan_export(text, name)
    if extension != "csv" and label_files.is_audacity(lines):
        return Grid([Tier("phones", label_files.parse_audacity(lines, name))])
    if extension == "txt" and label_files.is_timed(lines) and label_files.has_fractions(lines):
        return Grid([Tier("phones", label_files.parse_labels(lines, name)[0])])
    tabled = aligner.parse_interval_table(text, name, INTERVAL_COLUMNS)
    return tabled or elan_export.parse_elan_export(text, name)


def _from_labels(
    lines: label_files.Lines, name: str, audio: str, reading: ReadOptions
) -> Grid | None:
    words: list[Interval] = []
    in_samples = name.lower().endswith((".phn", ".wrd"))
    if label_files.is_xlabel(lines):
        intervals, per_second = label_files.parse_xlabel(lines, name), 1.0
    elif not (label_files.is_timed(lines) or name.lower().endswith(".phn")):
        return None
    elif found := units_a_second(lines, in_samples, name, audio, reading):
        (intervals, words), per_second = label_files.parse_labels(lines, name), found
    else:
        warn_aggregated("a transcript that begins with numerals is not read as times", name)
        return None
    intervals, words = (
        [Interval(x.start / per_second, x.end / per_second, x.label, x.line) for x in own]
        for own in (intervals, words)
    )
    return _flat([Tier("", intervals)], name, words)


def _flat(voices: list[Tier], name: str, words: list[Interval]) -> Grid:
    """A file of words that covers a folder gives the tokens too, if no other does."""
    kinds = ["phones"]
    if files.is_of_words(name):
        kinds = ["words", *kinds * files.is_shared(name)]
    tiers = [voice._replace(name=kind) for kind in kinds for voice in voices]
    return Grid(tiers + [Tier("words", words)] * bool(words))


def _from_shared(path: str, audio: str, reading: ReadOptions) -> Grid | None:
    entry, name = shared.entry_for(audio, path, reading.encoding), shown(path)
    if entry is None and files.stem_of_audio(path) == files.stem_of_audio(audio):
        entries = shared.entries_of(path, reading.encoding)
        if len(entries) != 1:
            own = files.stem_of_audio(audio)
            raise BadRecording(f"{name} has no lines for {own}, only for {abbreviate(entries)}")
        entry = next(iter(entries.values()))[0]
    if entry is None:
        return None
    if not entry.channels:
        return _from_labels(entry.lines, name, audio, reading)
    present = {channel.upper() for channel in entry.channels}
    numbers = next((n for n in _CHANNELS if present in (n.keys(), {"B", "2"} & n.keys())), {})
    voices = [Tier("", own, "", numbers.get(key.upper(), 0)) for key, own in entry.channels.items()]
    if reading.channel and len(voices) > 1:
        names = (str(reading.channel), chr(64 + reading.channel))
        pairs = zip(voices, entry.channels, strict=True)
        voices = [
            x
            for x, key in pairs
            if x.channel == reading.channel or (not x.channel and key in names)
        ]
        warn_aggregated(
            "--channel leaves out a CTM's lines for the other channels", name, harmless=True
        )
    return _flat(voices, name, [])
