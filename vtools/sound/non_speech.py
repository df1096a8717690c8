"""Synthetic non-speech (silence, noise, hum and tones): negative examples for vowel detection."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from vtools.core.units import Samples

_COUNT = 160
_SECONDS = 2


def non_speech_sounds(rate: int) -> Iterator[Samples]:
    """A fixed set of two-second sounds at `rate` Hz. The first is digital silence."""
    rng = np.random.default_rng(0)
    times = np.arange(_SECONDS * rate) / rate
    yield np.zeros(len(times), np.float32)
    for number in range(_COUNT):
        sound = _coloured_noise(len(times), rate, rng)
        if number % 5:  # hum is far more like a vowel than hiss is
            noise = rng.choice([0, 10 ** rng.uniform(-3, 0)], p=[0.3, 0.7])
            sound = _hum(times, rate, rng) + noise * sound
        if number % 2:  # switched on or off
            gate = (times > rng.uniform(0.5, _SECONDS - 0.5)) ^ (rng.random() < 0.5)
            gate &= number % 4 == 1 or times % 1.2 < rng.uniform(0.2, 1)  # in bursts
            sound = sound * np.where(gate, 1, rng.choice([0, 0.003, 0.1]))
        yield (0.1 * sound).astype(np.float32)


def _coloured_noise(length: int, rate: int, rng: Generator) -> Samples:
    slope = np.maximum(np.fft.rfftfreq(length, 1 / rate), 20) ** rng.uniform(-1.1, 0.3)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * slope, length)
    return np.asarray(noise / noise.std())


def _hum(times: Samples, rate: int, rng: Generator) -> Samples:
    pitch = rng.choice([50, 60, 100, 120, np.exp(rng.uniform(np.log(80), np.log(2000)))])
    highest = min(int(50 ** rng.random()), int(rate / 2 / pitch))
    harmonic_step = rng.integers(1, 3)  # a transformer's harmonics are often the odd ones
    harmonics = np.arange(1, highest + 1, harmonic_step)
    slope, spread = rng.uniform(-2, 0), rng.uniform(0, 0.5)
    levels = harmonics**slope * rng.lognormal(0, spread, len(harmonics))
    phases = rng.uniform(0, 2 * np.pi, len(harmonics)) * rng.integers(2)  # zero phases give a buzz
    hum = np.sin(2 * np.pi * pitch * np.outer(times, harmonics) + phases) @ levels
    return np.asarray(hum / (hum.std() or 1))
