"""How inputs are read: the options that every tool with a list shares."""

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
        None, "keep these labels: a comma list, a file, or 'vowels'", kind=str, unit="list"
    )
    speakers: str | None = setting(
        None, "keep these speakers: a comma list, or a file", kind=str, unit="list"
    )
    map: str | None = setting(
        None, "rename labels, by lines of 'old new' ('-' drops a label)", kind=str, unit="file"
    )
    strip_stress: bool = setting(False, "turn AE1 into ae, before --map and --labels")
    tier: str | None = setting(
        None, "the annotation's tier of tokens, if not that of the phones", kind=str, unit="name"
    )
    context: bool = setting(
        False,
        "keep the annotation around the tokens: its intervals, and each token's word and neighbours",
    )
    time_unit: str | None = setting(
        None,
        "of a list's times, if not seconds; or of a .lab file's",
        kind=str,
        choices=("s", "ms", "samples"),
    )
    encoding: str | None = setting(
        None, "of text that is not Unicode, such as cp1250", kind=str, unit="name"
    )
    channel: int | None = setting(
        None, "take this channel instead of mixing them", kind=int, at_least=1
    )
    raw: str | None = setting(
        None,
        "headerless audio: RATE[,FORMAT[,CHANNELS]], as in 16000,s16le,1",
        kind=str,
        unit="spec",
    )
    allow_commands: bool = setting(False, "run the commands in a Kaldi wav.scp")
    features: str | None = setting(
        None, "read a table as vectors, of these columns", kind=str, unit="list"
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
        "time of the first frame's centre in such files; 0.0125 for Kaldi's and HTK's",
        kind=float,
        at_least=0,
        at_most=100,
    )
    format: str | None = setting(
        None, "read every input in this format instead of guessing", kind=str, choices=FORMATS
    )
