"""Rule-based broad-class segmentation, after Fanty, Cole and Slaney (1991). The rules are ours.

Every threshold is relative to the recording: to its loudest moment, to the loudest one nearby,
or to its background. The bands stop at 3.4 kHz where that matters, so telephone speech fits too.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vtools.core.lazy import np
from vtools.core.level import remove_dc_offset, robust_peak
from vtools.core.records import Span
from vtools.core.sampling import RATE, resample, to_samples
from vtools.core.settings import Settings, setting
from vtools.core.spectrum import bin_frequencies, decibels, frame_blocks, stft_power
from vtools.core.units import Array, Decibels, Samples, Seconds
from vtools.phonetics.pitch import normalised_autocorrelation

CLASSES = SILENCE, STOP, FRICATIVE, SONORANT = "silence", "stop", "fricative", "sonorant"

_HOP: Seconds = 0.005
_BANDS = ((300, 3400), (1500, 8000), (100, 1000))  # in Hz: formants, frication, voicing
_NEARBY: Seconds = 0.2
_ABOVE_BACKGROUND: Decibels = 7.0
_SONORANT_RANGE: Decibels = 30.0  # below the loudest frame; weaker is another voice, or a hum
_CONSONANT_RANGE: Decibels = 50.0
_CREAK_RANGE: Decibels = 8.0  # an aperiodic frame this near the local peak can join a sonorant
_MIN_RANGE: Decibels = 14.0  # the noise threshold is at least this far below the loudest frame
_FRICATION_ZCR = 5000.0  # zero crossings per second; more is frication
_LONGEST_GAP: Seconds = 0.02
_SHORTEST_CONSONANT: Seconds = 0.01
_LONGEST_BURST, _LONGEST_STOP = 0.035, 0.12  # seconds
_BURST_RISE: Decibels = 15.0  # within 10 ms


class _Measures(NamedTuple):
    """One value a frame: energy in each of _BANDS (dB), zero crossings per second, periodicity."""

    formants: Array
    frication: Array
    voicing: Array
    crossings: Array
    periodicity: Array


@dataclass(frozen=True)
class Segmenter(Settings):
    """Divides audio into silence (or closure), stops, fricatives and sonorants."""

    all: bool = setting(False, "make a token of every sonorant, for running speech")
    drop: Decibels = setting(
        15.0,
        "a sonorant ends this far below the loudest sound nearby",
        unit="dB",
        above=0,
        at_most=60,
    )
    periodicity: float = setting(
        0.6, "minimum normalised autocorrelation in a sonorant", at_least=0, at_most=1
    )
    shortest: Seconds = setting(
        0.03, "minimum duration of a sonorant", unit="s", at_least=0, at_most=10
    )

    def __call__(self, samples: Samples, rate: float) -> tuple[Span, ...]:
        """Spans that cover the recording without gaps."""
        measures = _measure(samples, rate)
        labels = np.full(len(measures.formants), CLASSES.index(SILENCE))
        sonorant = self._sonorant(measures)
        labels[sonorant] = CLASSES.index(SONORANT)
        for start, stop, label in _consonants(measures, sonorant):
            labels[start:stop] = CLASSES.index(label)
        starts = np.flatnonzero(np.diff(labels, prepend=-1))
        edges = [0.0, *np.round((starts[1:] - 0.5) * _HOP, 6).tolist(), len(samples) / rate]
        return tuple(
            Span(CLASSES[labels[frame]], *edges[i : i + 2]) for i, frame in enumerate(starts)
        )

    def _sonorant(self, measures: _Measures) -> Array:
        """A mask of loud, periodic frames, and of creak and onsets that are nearly as loud."""
        energy = measures.formants
        periodic = measures.periodicity > self.periodicity
        periodic &= measures.crossings < _FRICATION_ZCR
        if not periodic.any():
            return np.asarray(periodic)
        loudest = _without_clicks(np.where(periodic, energy, energy.min())).max()
        nearby = _sliding(np.where(periodic, energy, -np.inf), _NEARBY).max(axis=1)
        audible = energy > max(_noise_threshold(energy, loudest), loudest - _SONORANT_RANGE)
        clear = audible & periodic & (energy > nearby - self.drop)
        creak_or_onset = (
            audible & (energy > nearby - _CREAK_RANGE) & (measures.voicing > measures.frication)
        )
        mask = _fill_gaps(clear | creak_or_onset, _LONGEST_GAP)
        for start, stop in _runs(mask):
            enough_clear = clear[start:stop].sum() * _HOP >= min(self.shortest, 0.02)
            mask[start:stop] = enough_clear and (stop - start) * _HOP >= self.shortest
        return mask


def longest_sonorant(spans: Sequence[Span], start: Seconds, end: Seconds) -> Span | None:
    """The sonorant that overlaps the time from `start` to `end` most."""
    return max(
        sonorants_within(spans, start, end),
        key=lambda span: min(span.end, end) - max(span.start, start),
        default=None,
    )


def sonorants_within(spans: Sequence[Span], start: Seconds, end: Seconds) -> Iterator[Span]:
    first = bisect_right(spans, start, key=lambda span: span.end)
    for index in range(first, bisect_left(spans, end, key=lambda span: span.start)):
        if spans[index].label == SONORANT:
            yield spans[index]


def _measure(samples: Samples, rate: float) -> _Measures:
    samples = resample(remove_dc_offset(samples), rate, RATE)
    samples = samples - np.float32(samples.mean(dtype=np.float64))
    samples /= np.float32(max(robust_peak(samples), 1e-20))
    bins = bin_frequencies(512)
    bands = np.array([(bins >= low) & (bins < high) for low, high in _BANDS], np.float32).T
    energies = stft_power(samples, np.hanning(to_samples(0.025)), 512, _HOP, lambda p: p @ bands)
    short_window_energies = stft_power(
        samples, np.hanning(to_samples(0.01)), 512, _HOP, lambda p: p @ bands
    )
    crossings, periodicity = [], []
    for frames in frame_blocks(samples, to_samples(0.04), _HOP):
        crossings.append(np.diff(np.signbit(frames[:, 160:-160])).mean(axis=1) * RATE)
        correlation, _ = normalised_autocorrelation(frames, RATE // 60, 1500)
        # Rumble correlates with itself at any short lag; a period must follow a dip.
        dipped = np.minimum.accumulate(correlation, axis=1) < 0.1
        periodicity.append((correlation * dipped)[:, RATE // 500 :].max(axis=1))
    formants, _, voicing = decibels(energies).T
    # A short window for bursts, on the long one's scale.
    frication = decibels(short_window_energies[:, 1] * 2.5)
    return _Measures(formants, frication, voicing, *map(np.concatenate, (crossings, periodicity)))


def _consonants(measures: _Measures, sonorant: Array) -> Iterator[tuple[int, int, str]]:
    """(first frame, end frame, class) of each run of noise. Brief ones, or bursts, are stops."""
    energy = measures.frication
    loudest = _without_clicks(np.maximum(measures.formants, energy)).max()
    audible = energy > max(_noise_threshold(energy, loudest), loudest - _CONSONANT_RANGE)
    voice_bar = (measures.periodicity > 0.6) & (energy < measures.voicing - 25)
    for start, stop in _runs(_fill_gaps(audible & ~voice_bar, 0.01) & ~sonorant):
        length = (stop - start) * _HOP
        trails_sonorant = start > 0 and sonorant[start - 1]
        if length < _SHORTEST_CONSONANT or (trails_sonorant and length <= _LONGEST_BURST):
            continue
        rise = energy[start : start + 2].max() - energy[max(start - 2, 0) : start + 1].min()
        is_stop = length <= (_LONGEST_STOP if rise > _BURST_RISE else _LONGEST_BURST)
        following = sonorant[stop : stop + round(_LONGEST_GAP / _HOP) + 1]
        # Close any short gap before the next sonorant.
        gap = int(following.argmax()) if following.any() else 0
        yield start, stop + gap, STOP if is_stop else FRICATIVE


def _noise_threshold(energy: Array, loudest: float) -> float:
    """The level in dB above which a frame is not background noise.

    The background is the 10th percentile of the frames' energies, without digital silence. In a
    tightly cut word that percentile is speech, so the threshold is kept _MIN_RANGE below `loudest`.
    """
    real = energy[energy > loudest - 100]
    quiet = float(np.quantile(real, 0.1)) if len(real) else loudest
    return min(quiet + _ABOVE_BACKGROUND, loudest - _MIN_RANGE)


def _sliding(values: Array, half_width: Seconds) -> Array:
    """A sliding window, frames x the values within `half_width` of each frame."""
    half = round(half_width / _HOP)
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, half, "edge"), 2 * half + 1)


def _without_clicks(energy: Array) -> Array:
    """A running minimum over 35 ms, which removes clicks."""
    return np.asarray(_sliding(energy, 0.015).min(axis=1))


def _runs(mask: Array) -> Array:
    """The start and stop of each run of True, as runs x 2."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _fill_gaps(mask: Array, gap: Seconds) -> Array:
    """The mask, with inner gaps of up to `gap` filled."""
    bridged = mask.copy()
    for start, stop in _runs(mask).ravel()[1:-1].reshape(-1, 2):
        bridged[start:stop] = (stop - start) * _HOP <= gap
    return bridged
