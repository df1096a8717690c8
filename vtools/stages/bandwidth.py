"""Matches the bandwidth of new audio to a model's, which knows only the band it was trained on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from vtools.core.archive import Archive, Header
from vtools.core.errors import VtoolsError
from vtools.core.level import remove_dc_offset
from vtools.core.messages import note, warn
from vtools.core.records import Recording
from vtools.core.sampling import RATE, resample
from vtools.core.units import Hertz
from vtools.frontends.extractor import FeatureExtractor
from vtools.run.flow import Stage

BandwidthRange = tuple[Hertz, Hertz]  # how high the narrowest and the widest recordings reach


def bandwidth_range(features: Archive) -> BandwidthRange | None:
    """The lowest and highest bandwidth of the recordings, or None if any is unknown."""
    widths = features.recordings["bandwidth"]
    return (float(widths.min()), float(widths.max())) if len(widths) and widths.all() else None


class LimitBandwidth(Stage):
    """Low-passes audio that is wider than the model's, and warns of audio that is narrower."""

    worth_a_worker = False

    def __init__(self, band: BandwidthRange) -> None:
        self._lowest, self._highest = band

    def header(self, before: Header) -> Header:
        return before

    def __call__(self, recording: Recording) -> Iterator[Recording]:
        highest = self._highest
        if min(recording.rate, RATE) / 2 < self._lowest:
            _warn_of_narrow(recording.rate / 2, self._lowest)
        if min(recording.rate, RATE) / 2 > highest:
            note(
                f"limiting the audio to {highest:g} Hz, as the model was trained at a rate of {2 * highest:g}"
            )
            narrow = resample(remove_dc_offset(recording.samples), recording.rate, 2 * highest)
            recording = replace(
                recording,
                data=resample(narrow, 2 * highest, RATE)[:, None],
                rate=RATE,
                bandwidth=highest,
            )
        yield recording


def check_features(features: Archive, band: BandwidthRange, extractor: FeatureExtractor) -> None:
    """Refuse features of wider audio than the model's, since they can no longer be filtered."""
    top = max(front_end.top_frequency or RATE / 2 for front_end in extractor.front_ends.values())
    for width in sorted(set(features.recordings["bandwidth"].tolist())):
        if min(width, top) > band[1]:
            raise VtoolsError(
                f"these features were made of audio with a bandwidth of {width:g} Hz, but the model's "
                f"had {band[1]:g} (give the list or the audio, and the model limits it)"
            )
        if 0 < width < band[0]:
            _warn_of_narrow(width, band[0])


def _warn_of_narrow(width: Hertz, trained: Hertz) -> None:
    warn(
        f"audio that reaches only {width:g} Hz is narrower than the model's own, which reached "
        f"{trained:g} Hz, so expect errors: train it on audio at this rate"
    )
