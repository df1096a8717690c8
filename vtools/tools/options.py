"""The options of single tools, apart from their work so that --help stays quick."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.errors import UsageError
from vtools.core.settings import Settings, setting


@dataclass(frozen=True)
class PlotOptions(Settings):
    """What vt-plot draws."""

    kind: str | None = setting(
        None,
        "the picture, if not the likeliest for the input",
        kind=str,
        choices=(
            *("signals", "vowels", "tracks", "scatter", "ranking", "influence", "confusion"),
            *("comparison", "dots", "curve", "matrix", "trend"),
        ),
    )
    recording: str | None = setting(None, "its id, if not the first", kind=str, unit="id")
    start: float | None = setting(None, "draw from this time, in seconds", kind=float, at_least=0)
    end: float | None = setting(None, "and up to this one", kind=float, above=0)
    type: str | None = setting(
        None, "front ends to draw under audio; --set changes them", kind=str, unit="list"
    )
    x: str | None = setting(
        None,
        "the reports' key along a curve: snr, training_tokens, inputs or a --tag",
        kind=str,
        unit="key",
    )
    y: str | None = setting(
        None,
        "their keys up a curve, if not accuracy: accuracy,training_accuracy",
        kind=str,
        unit="list",
    )
    by: str | None = setting(
        None,
        "their keys that tell systems apart, if not all that vary; "
        "or the columns, such as speaker, that get a vowel chart each",
        kind=str,
        unit="list",
    )
    ipa: bool = setting(False, "write ARPAbet's vowels in IPA, in a vowel chart")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.end is not None and (self.start or 0) >= self.end:
            raise UsageError("--end must come after --start")
