"""Declares the options for reading inputs and selecting tokens, which all tools share."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.settings import Settings, setting

# The names in `readers.READERS`, which is too slow to import for --help.
FORMATS = (
    *("kaldi-dir", "folder", "archive", "audio", "kaldi-ark", "npz", "feature-file"),
    *("kaldi-scp", "table", "feature-list", "list"),
)


@dataclass(frozen=True)
class ReadOptions(Settings):
    """Choosing and reading tokens."""

    labels: str | None = setting(
        None, "keep only these labels: a comma list, a file, or 'vowels'", kind=str, unit="list"
    )
    speakers: str | None = setting(
        None, "keep only these speakers: a comma list, or a file", kind=str, unit="list"
    )
    map: str | None = setting(
        None, "rename labels by a file of lines 'old new' ('-' drops one)", kind=str, unit="file"
    )
    strip_stress: bool = setting(
        False, "remove stress marks (AE1 becomes ae) before --map and --labels"
    )
    tier: str | None = setting(
        None, "take tokens from this tier instead of the phone tier", kind=str, unit="name"
    )
    context: bool = setting(
        False, "also keep each token's word and neighbouring phones, and all annotated intervals"
    )
    time_unit: str | None = setting(
        None,
        "the unit of the times in a list or .lab file, if they are not seconds",
        kind=str,
        choices=("s", "ms", "samples"),
    )
    encoding: str | None = setting(
        None, "the encoding of text that is not Unicode, such as cp1250", kind=str, unit="name"
    )
    channel: int | None = setting(
        None, "take this channel instead of mixing them", kind=int, at_least=1
    )
    raw: str | None = setting(
        None,
        "the format of headerless audio: RATE[,FORMAT[,CHANNELS]], as in 16000,s16le,1",
        kind=str,
        unit="spec",
    )
    allow_commands: bool = setting(False, "run the commands in a Kaldi wav.scp")
    features: str | None = setting(
        None, "read a table as feature vectors, made of these columns", kind=str, unit="list"
    )
    frame_shift: float | None = setting(
        None,
        "seconds between frames in ark or npz files; 0.01 if not given",
        kind=float,
        at_least=1e-5,
        at_most=100,
    )
    frame_start: float | None = setting(
        None,
        "the time of the first frame's centre in feature files; 0.0125 for Kaldi's and HTK's",
        kind=float,
        at_least=0,
        at_most=100,
    )
    format: str | None = setting(
        None, "read every input in this format instead of guessing", kind=str, choices=FORMATS
    )
