"""Sounds that a finder of vowels must pass over: silence, hiss, rumble, hum and tones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from vtools.core.units import Samples

_COUNT = 160
_SECONDS = 2


def sounds(rate: int) -> Iterator[Samples]:
    random = np.random.default_rng(0)
    times = np.arange(_SECONDS * rate) / rate
    yield np.zeros(len(times), np.float32)
    for number in range(_COUNT):
        sound = _hiss(len(times), rate, random)
        if number % 5:  # hum is far more like a vowel than hiss is
            noise = random.choice([0, 10 ** random.uniform(-3, 0)], p=[0.3, 0.7])
            sound = _hum(times, rate, random) + noise * sound
        if number % 2:  # switched on or off
            gate = (times > random.uniform(0.5, _SECONDS - 0.5)) ^ (random.random() < 0.5)
            gate &= number % 4 == 1 or times % 1.2 < random.uniform(0.2, 1)  # in bursts
            sound = sound * np.where(gate, 1, random.choice([0, 0.003, 0.1]))
        yield (0.1 * sound).astype(np.float32)


def _hiss(length: int, rate: int, random: Generator) -> Samples:
    slope = np.maximum(np.fft.rfftfreq(length, 1 / rate), 20) ** random.uniform(-1.1, 0.3)
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(length)) * slope, length)
    return np.asarray(noise / noise.std())


def _hum(times: Samples, rate: int, random: Generator) -> Samples:
    pitch = random.choice([50, 60, 100, 120, np.exp(random.uniform(np.log(80), np.log(2000)))])
    highest = min(int(50 ** random.random()), int(rate / 2 / pitch))
    apart = random.integers(1, 3)  # a transformer's harmonics are often the odd ones
    orders = np.arange(1, highest + 1, apart)
    slope, spread = random.uniform(-2, 0), random.uniform(0, 0.5)
    levels = orders**slope * random.lognormal(0, spread, len(orders))
    phases = random.uniform(0, 2 * np.pi, len(orders)) * random.integers(2)  # in step, they buzz
    hum = np.sin(2 * np.pi * pitch * np.outer(times, orders) + phases) @ levels
    return np.asarray(hum / (hum.std() or 1))
