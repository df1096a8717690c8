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
        "the kind of plot; by default it is chosen to suit the input",
        kind=str,
        choices=(
            *("signals", "vowels", "tracks", "scatter", "ranking", "influence", "confusion"),
            *("comparison", "dots", "curve", "matrix", "trend"),
        ),
    )
    recording: str | None = setting(
        None, "the recording to draw, if not the first", kind=str, unit="id"
    )
    start: float | None = setting(None, "draw from this time, in seconds", kind=float, at_least=0)
    end: float | None = setting(None, "draw up to this time, in seconds", kind=float, above=0)
    type: str | None = setting(
        None, "front ends to draw under audio; --set changes them", kind=str, unit="list"
    )
    x: str | None = setting(
        None,
        "the reports' key on a curve's x axis: snr, training_tokens, inputs or a --tag",
        kind=str,
        unit="key",
    )
    y: str | None = setting(
        None,
        "the reports' keys on a curve's y axis, such as accuracy,training_accuracy",
        kind=str,
        unit="list",
    )
    by: str | None = setting(
        None,
        "the reports' keys that name a system (by default, all that vary); "
        "or the columns, such as speaker, whose values each get a vowel chart",
        kind=str,
        unit="list",
    )
    ipa: bool = setting(False, "label a vowel chart in IPA instead of ARPAbet")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.end is not None and (self.start or 0) >= self.end:
            raise UsageError("--end must come after --start")
