"""The `formants` front end: F1 to F3 in every frame, from vtools.phonetics.formants."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.lazy import np
from vtools.core.sampling import RATE, frame_count, to_samples
from vtools.core.spectrum import first_difference
from vtools.core.units import Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd
from vtools.phonetics.formants import CeilingOptions
from vtools.phonetics.formants.design import CEILINGS, FORMANTS
from vtools.phonetics.pitch import VOICED, PitchTracker

_NEUTRAL = 500.0, 1500.0, 2500.0  # Hz: a uniform tube's formants, for a recording without any


@dataclass(frozen=True)
class Formants(CeilingOptions, FrontEnd):
    """F1 to F3 in Hz, and voicing. Where a formant is missing, it is interpolated."""

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        from vtools.phonetics.formants.tracking import HOP, track_formants

        emphasised = first_difference(samples, 0.95)  # so that mains hum is not taken for voicing
        voicing = PitchTracker().track(emphasised, HOP / RATE)[:, 1]
        ceilings = (self.ceiling,) if self.ceiling else CEILINGS
        formants = track_formants(samples, voicing > VOICED, ceilings)
        voicing[np.isnan(formants[:, :2]).any(axis=1)] = 0
        times = np.arange(frame_count(len(samples), to_samples(hop))) * to_samples(hop) / HOP
        columns = np.full((len(times), FORMANTS + 1), (*_NEUTRAL, 0))
        for index, track in enumerate((*formants.T, voicing)):
            if len(known := np.flatnonzero(~np.isnan(track))):
                columns[:, index] = np.interp(times, known, track[known])
        return columns

    def columns(self) -> list[str]:
        return [*(f"F{number + 1}" for number in range(FORMANTS)), "voicing"]
