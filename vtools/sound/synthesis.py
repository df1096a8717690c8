"""A source-filter synthesiser of vowels and sentences, for the built-in corpus.

Glottal pulses (Rosenberg, 1971) drive a cascade of formant resonators (Klatt, 1980). The targets
are rounded values for an adult male speaker of American English.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from vtools.core.records import Span
from vtools.core.units import Array, Samples, Seconds

RATE = 16_000

# Duration in seconds, then F1, F2 and F3 in Hz at the vowel's start and at its end.
VOWELS = {
    "iy": (0.24, (320, 2220, 2950), (290, 2320, 3000)),
    "ih": (0.17, (420, 2000, 2650), (460, 1850, 2600)),
    "eh": (0.18, (560, 1800, 2550), (580, 1700, 2550)),
    "ae": (0.27, (640, 1830, 2500), (700, 1620, 2450)),
    "aa": (0.26, (750, 1250, 2500), (730, 1300, 2500)),
    "ao": (0.27, (620, 930, 2500), (640, 1050, 2480)),
    "ah": (0.17, (630, 1220, 2520), (600, 1330, 2520)),
    "uh": (0.17, (460, 1080, 2380), (490, 1260, 2380)),
    "uw": (0.23, (350, 1000, 2300), (320, 920, 2300)),
    "er": (0.25, (480, 1360, 1720), (470, 1400, 1680)),
    "ey": (0.26, (500, 1950, 2600), (370, 2250, 2800)),
    "ow": (0.26, (540, 1000, 2450), (420, 850, 2400)),
    "ay": (0.29, (720, 1250, 2500), (440, 1950, 2600)),
    "aw": (0.29, (730, 1400, 2480), (500, 1000, 2400)),
    "oy": (0.29, (540, 880, 2480), (420, 1900, 2550)),
}
# For each type of speaker: the factor by which the male formants above are scaled, and F0 in Hz.
SPEAKER_TYPES = {"man": (1.0, 120.0), "woman": (1.16, 210.0), "child": (1.28, 245.0)}
# Each consonant is band-pass noise: the band's centre and standard deviation in Hz, the noise's RMS
# amplitude, and the fraction of the consonant's duration that is a silent closure.
_CONSONANTS = {
    "s": (6000, 1000, 0.03, 0.0),
    "sh": (3200, 800, 0.04, 0.0),
    "f": (4000, 3000, 0.008, 0.0),
    "p": (900, 700, 0.02, 0.7),
    "t": (4200, 1200, 0.03, 0.6),
    "k": (2000, 500, 0.03, 0.55),
}
_HIGHER_FORMANTS = np.array([3500.0, 4500.0, 5500.0, 6500.0, 7500.0, 8500.0])  # F4 to F9, in Hz
# The bandwidths of F1 to F9, in Hz.
_BANDWIDTHS = np.array([70.0, 90.0, 140.0, 220.0, 280.0, 350.0, 450.0, 550.0, 700.0])
_FRAME_LENGTH = 80  # samples between changes of the filter
_IMPULSE_RESPONSE_LENGTH = 1024  # of the vocal-tract filter, in samples


@dataclass(frozen=True)
class Voice:
    """One synthetic speaker."""

    formant_scale: float  # multiplies every formant frequency; larger for a shorter vocal tract
    pitch: float  # mean F0, in Hz
    accent: Array  # vowels x 3: this speaker's own factors on each vowel's F1, F2 and F3
    tempo: float  # multiplies vowel durations, so larger is slower
    open_quotient: float  # the fraction of each pitch period for which the glottis is open
    aspiration_level: float  # amplitude of the breath noise during voicing
    bandwidth_scale: float  # multiplies every formant bandwidth

    @classmethod
    def draw(cls, kind: str, rng: Generator) -> Voice:
        formant_scale, pitch = SPEAKER_TYPES[kind]
        return cls(
            formant_scale * rng.lognormal(0, 0.04),
            pitch * rng.lognormal(0, 0.12),
            rng.lognormal(0, (0.045, 0.04, 0.025), (len(VOWELS), 3)),
            rng.lognormal(0, 0.12),
            rng.uniform(0.45, 0.8),
            rng.uniform(0.01, 0.08),
            rng.lognormal(0, 0.2),
        )


def synthesise_vowel(
    vowel: str, voice: Voice, rng: Generator, speed: float = 1.0
) -> tuple[Samples, Seconds, Seconds]:
    """Return an isolated vowel between two silences, and its start and end in seconds.

    The vowel's duration is divided by `speed`.
    """
    duration, *targets = VOWELS[vowel]
    start = rng.uniform(0.08, 0.14)
    end = start + duration / speed * voice.tempo * rng.lognormal(0, 0.1)
    times = (
        np.arange(round((end + rng.uniform(0.08, 0.14)) * RATE / _FRAME_LENGTH) * _FRAME_LENGTH)
        / RATE
    )
    progress = np.clip((times - start) / (end - start), 0, 1)

    voicing = np.clip((times - start) / 0.015, 0, 1) * np.clip((end - times) / 0.025, 0, 1)
    aspiration = np.clip(1 - np.abs(times - start + 0.02) / 0.04, 0, 1)
    pulses = _glottal_pulses(progress, voice, rng) * voicing * (1 - 0.35 * progress)
    noise = rng.standard_normal(len(times)) * (voice.aspiration_level * voicing + 0.02 * aspiration)

    voice_targets = np.array(targets) * voice.accent[list(VOWELS).index(vowel)]
    voice_targets = voice_targets * rng.lognormal(0, 0.02, voice_targets.shape)
    glide = 0.5 - 0.5 * np.cos(
        np.pi * np.clip((progress[::_FRAME_LENGTH, None] - 0.2) / 0.65, 0, 1)
    )
    lower_formants = voice_targets[0] + (voice_targets[1] - voice_targets[0]) * glide
    formants = voice.formant_scale * np.hstack(
        [lower_formants, np.tile(_HIGHER_FORMANTS, (len(lower_formants), 1))]
    )
    speech = _vocal_tract(pulses + 0.3 * noise, formants, voice)

    speech *= rng.uniform(0.15, 0.5) / np.abs(speech).max()
    return speech + 2e-4 * rng.standard_normal(len(speech)), round(start, 4), round(end, 4)


def synthesise_sentence(voice: Voice, rng: Generator) -> tuple[Samples, list[Span], list[Span]]:
    """Return the samples, phones and words of a sentence of CV words that has every vowel once."""
    pieces = [np.zeros(round(rng.uniform(0.1, 0.3) * RATE))]
    phones: list[Span] = []
    words: list[Span] = []
    for vowel in rng.permutation(list(VOWELS)).tolist():
        consonant = str(rng.choice(list(_CONSONANTS)))
        samples, start, end = synthesise_vowel(vowel, voice, rng, speed=1.6)
        samples = samples[round(start * RATE) : round(end * RATE)]
        sounds = [
            _consonant(consonant, voice, rng),
            samples * rng.uniform(0.2, 0.4) / np.abs(samples).max(),
        ]
        edges = np.cumsum([sum(map(len, pieces)), *map(len, sounds)]) / RATE
        first, middle, last = edges.tolist()
        phones += [Span(consonant, first, middle), Span(vowel, middle, last)]
        words.append(Span(consonant + vowel, first, last))
        pause = round(rng.uniform(0.1, 0.2) * RATE)
        pieces += [*sounds, np.zeros(pause if rng.random() < 0.15 else 0)]
    speech = np.concatenate([*pieces, np.zeros(RATE // 5)])
    return speech + 2e-4 * rng.standard_normal(len(speech)), phones, words


def _consonant(name: str, voice: Voice, rng: Generator) -> Samples:
    centre, width, level, closure = _CONSONANTS[name]
    length = round(rng.uniform(0.06, 0.11) * RATE)
    band = np.exp(
        -0.5
        * np.square((np.fft.rfftfreq(length, 1 / RATE) - centre * voice.formant_scale**0.5) / width)
    )
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * band, length)
    progress = np.linspace(0, 1, length)
    envelope = np.clip((progress - closure) / 0.1, 0, 1) * np.clip((1 - progress) / 0.1, 0, 1)
    return np.asarray(level * noise / noise.std() * envelope)


def _glottal_pulses(progress: Array, voice: Voice, rng: Generator) -> Samples:
    """The derivative of the glottal flow. Differentiating models radiation at the lips.

    `progress` has a value for each sample, which runs from 0 to 1 across the vowel.
    """
    f0_drift = np.interp(progress, np.linspace(0, 1, 12), rng.normal(0, 0.008, 12))
    declination = rng.uniform(0.02, 0.2) * (0.5 - progress)
    pitch = voice.pitch * rng.lognormal(0, 0.04) * (1 + declination + f0_drift)
    phase = np.cumsum(pitch) / RATE % 1 / voice.open_quotient
    rising = 0.5 - 0.5 * np.cos(np.pi * phase / 0.7)
    falling = np.cos(np.pi / 2 * np.clip((phase - 0.7) / 0.3, 0, 1))
    flow_derivative = np.diff(np.where(phase < 0.7, rising, falling), prepend=0)
    return np.asarray(flow_derivative / np.abs(flow_derivative[1:]).max())


def _vocal_tract(source: Samples, formants: Array, voice: Voice) -> Samples:
    """Filter the source by time-varying resonators, by overlap-add. `formants` is frames x 9, in Hz."""
    s = 2j * np.pi * np.fft.rfftfreq(_IMPULSE_RESPONSE_LENGTH, 1 / RATE)
    poles = (-np.pi * _BANDWIDTHS * voice.bandwidth_scale + 2j * np.pi * formants)[:, :, None]
    responses = (np.abs(poles) ** 2 / ((s - poles) * (s - poles.conj()))).prod(axis=1)
    # Fant's higher-pole correction restores the gain of the formants above F9, which are omitted.
    # For a uniform tube, its log is about the sum over n > 9 of (f / Fn)^2, where
    # Fn = (2n - 1) 500 Hz. That sum is 2.8 (f / 5000 Hz)^2.
    responses *= np.exp(2.8 * (np.abs(s) / (2 * np.pi * 5000 * voice.formant_scale)) ** 2)
    pieces = np.fft.irfft(
        np.fft.rfft(source.reshape(-1, _FRAME_LENGTH), _IMPULSE_RESPONSE_LENGTH) * responses
    )
    speech = np.zeros(len(source) + _IMPULSE_RESPONSE_LENGTH)
    for index, piece in enumerate(pieces):
        speech[index * _FRAME_LENGTH :][:_IMPULSE_RESPONSE_LENGTH] += piece
    return speech[: len(source)]
