"""Sounds that a finder of vowels must pass over: silence, hiss, rumble, hum and tones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from vtools.core.units import Samples

_COUNT = 60
_SECONDS = 3


def sounds(rate: int) -> Iterator[Samples]:
    random = np.random.default_rng(0)
    times = np.arange(_SECONDS * rate) / rate
    yield np.zeros(len(times), np.float32)
    for number in range(_COUNT):
        hiss, hum = _hiss(len(times), rate, random), _hum(times, rate, random)
        sound = (hiss, hum, hum + hiss * 10 ** random.uniform(-3, 0))[number % 3]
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
    orders = np.arange(1, min(random.choice([1, 3, 6, 12, 40]), int(rate / 2 / pitch)) + 1)
    levels = orders ** random.uniform(-2, 0) * random.lognormal(0, 0.5, len(orders))
    phases = random.uniform(0, 2 * np.pi, len(orders))
    hum = np.sin(2 * np.pi * pitch * np.outer(times, orders) + phases) @ levels
    return np.asarray(hum / (hum.std() or 1))
