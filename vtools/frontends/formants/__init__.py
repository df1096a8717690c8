"""Formants, by linear prediction under the best of many ceilings. docs/formants.md has the method."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.errors import UsageError
from vtools.core.lazy import np
from vtools.core.sampling import RATE, frame_count, to_samples
from vtools.core.settings import Settings, format_value, setting
from vtools.core.spectrum import first_difference
from vtools.core.units import Frames, Hertz, Samples, Seconds
from vtools.frontends.base import FrontEnd
from vtools.frontends.formants.design import CEILINGS, FORMANTS
from vtools.frontends.formants.scales import SCALES
from vtools.frontends.pitch import VOICED, Pitch

_NEUTRAL = (500.0, 1500.0, 2500.0)  # of a plain tube
_MOST_PLACES = 101


@dataclass(frozen=True)
class _Search(Settings):
    ceiling: Hertz | None = setting(
        None,
        "expect five formants below this many Hz, instead of searching",
        kind=float,
        at_least=3000,
        at_most=10000,
    )

    @property
    def ceilings(self) -> tuple[Hertz, ...]:
        return (self.ceiling,) if self.ceiling else CEILINGS


@dataclass(frozen=True)
class Formants(_Search, FrontEnd):
    """F1 to F3 in Hz, carried through frames that have none, and voicing, which is 0 there."""

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        from vtools.frontends.formants.running import STEP, formants

        voicing = Pitch()(first_difference(samples, 0.95), STEP / RATE)[:, 1]  # hum is no voice
        found = formants(samples, voicing > VOICED, self.ceilings)
        voicing[np.isnan(found[:, :2]).any(axis=1)] = 0
        times = np.arange(frame_count(len(samples), to_samples(hop))) * to_samples(hop) / STEP
        columns = []
        for track, neutral in zip((*found.T, voicing), (*_NEUTRAL, 0), strict=True):
            known = np.flatnonzero(~np.isnan(track))
            columns.append(
                np.interp(times, known, track[known]) if len(known) else 0 * times + neutral
            )
        return np.column_stack(columns)

    def columns(self) -> list[str]:
        return [*(f"F{number + 1}" for number in range(FORMANTS)), "voicing"]


@dataclass(frozen=True)
class FormantOptions(_Search):
    """What vt-formants measures."""

    at: str = setting("20,50,80", "where in each token, in percent of its duration", unit="list")
    scale: str = setting(
        "hz",
        "of the formants; the last three are relative to each speaker",
        choices=tuple(SCALES),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            places = [float(place.strip().removesuffix("%")) for place in self.at.split(",")]
        except ValueError:
            places = [-1]
        if not all(0 <= place <= 100 for place in places) or len(set(places)) < len(places):
            raise UsageError(f"at must be different percentages, as in 20,50,80, not {self.at}")
        if len(places) > _MOST_PLACES:
            raise UsageError(f"at takes up to {_MOST_PLACES} places; for tracks, see vt-frontend")
        if max(places) <= 1 and any(place % 1 for place in places):
            raise UsageError(f"at is in percent: write 50 for the middle, not {self.at}")
        object.__setattr__(self, "at", ",".join(map(format_value, sorted(places))))

    @property
    def places(self) -> list[str]:
        return self.at.split(",")

    def names(self, letter: str) -> list[str]:
        return [f"{letter}{n + 1}_{place}" for place in self.places for n in range(FORMANTS)]
