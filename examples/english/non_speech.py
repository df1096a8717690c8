"""Music, beeps and laughter, in which the English model must find no vowels.

Music and beeps are synthesised. Laughter is imitated with real vowels, repeated in breathy bursts,
so that the model learns its rhythm rather than the sound of a synthesiser.
"""

import numpy as np
import soxr
from scipy import signal

RATE = 16_000
_TABLE = 2048  # samples in one period of a wavetable


def music(seconds, rng):
    """One to four instruments in one key and tempo, often with drums."""
    mix, beat = np.zeros(round(seconds * RATE)), rng.uniform(0.12, 0.6)
    scale = rng.uniform(0, 12) + np.add.outer(12 * np.arange(3), [0, 2, 4, 5, 7, 9, 11]).ravel()
    for _ in range(rng.integers(1, 5)):
        play, lowest, gain = _instrument(rng), rng.choice([41, 65, 110, 220]), rng.uniform(0.3, 1)
        time, degree, voices = 0.0, rng.integers(len(scale)), rng.choice([1, 1, 1, 2, 3])
        while time < seconds:
            duration = beat * rng.choice([0.5, 1, 1, 1, 2, 4])
            degree = (degree + rng.integers(-3, 4)) % len(scale)
            for step in scale[(degree + 2 * np.arange(voices)) % len(scale)]:
                _add(mix, gain * play(lowest * 2 ** (step / 12), duration), time)
            time += duration + beat * (rng.random() < 0.15)
    if rng.random() < 0.4:
        drums, level = [_drum(rng) for _ in range(3)], mix.std() * rng.uniform(0.5, 3)
        for number, time in enumerate(np.arange(0, seconds, beat)):
            _add(mix, level * drums[number % rng.integers(2, 4)], time)
    return mix


def _instrument(rng):
    """A function from pitch and duration to a note: plucked or sustained, with body resonances."""
    slope, even, spread = rng.uniform(-2, -0.2), rng.choice([1, 1, 0.1]), rng.uniform(0, 0.7)
    resonances = np.exp(rng.uniform(np.log(250), np.log(4000), rng.integers(4)))
    attack, release = 10 ** rng.uniform(-2.7, -1), 10 ** rng.uniform(-1.7, -0.5)
    decay = rng.choice([0, rng.uniform(1, 12)])
    vibrato, breath = rng.choice([0, rng.uniform(0.002, 0.02)]), rng.choice([0, 0.01, 0.05])

    def play(pitch, duration):
        orders = np.arange(1, max(int(7500 / pitch), 1) + 1)
        levels = (
            orders**slope * np.where(orders % 2, 1, even) * rng.lognormal(0, spread, len(orders))
        )
        levels *= 1 + (4 / (1 + (np.log(pitch * orders[:, None] / resonances) / 0.15) ** 2)).sum(1)
        phases = np.exp(2j * np.pi * rng.random(len(orders)))
        bright, dull = (
            np.fft.irfft(np.append(0, levels * phases / orders**power), _TABLE)
            for power in (0, 1.5)
        )
        times = np.arange(round((duration + 2 * release) * RATE)) / RATE
        cycles = np.cumsum(pitch * (1 + vibrato * np.sin(2 * np.pi * 5.5 * times))) / RATE
        index, fading = (cycles * _TABLE).astype(int) % _TABLE, np.exp(-decay * times)
        note = (fading * bright[index] + (1 - fading) * dull[index]) / bright.std()
        note += breath * rng.standard_normal(len(note))
        ending = np.exp(-2 * (times - duration).clip(0) / release)
        return note * np.minimum(times / attack, 1) * np.sqrt(fading) * ending

    return play


def _drum(rng):
    times = np.arange(RATE // 3) / RATE
    pitch = rng.uniform(45, 250) * (1 + np.exp(-times * 40))
    noise = signal.lfilter([1], [1, rng.uniform(-0.95, 0.9)], rng.standard_normal(len(times)))
    hit = np.sin(2 * np.pi * np.cumsum(pitch) / RATE) + rng.uniform(0, 2) * noise / noise.std()
    return hit * np.exp(-times * rng.uniform(12, 60))


def beeps(seconds, rng):
    """Tones, touch tones, buzzers, sweeps and sirens."""
    mix, time = np.zeros(round(seconds * RATE)), 0.0
    shape = rng.choice([np.sin, np.sin, signal.square, signal.sawtooth])
    pitches = np.exp(
        rng.uniform(np.log(120), np.log(3000), (rng.integers(1, 6), rng.integers(1, 3)))
    )
    length, glide = 10 ** rng.uniform(-1.2, 0.1), rng.choice([0, 0, rng.uniform(-1, 1)])
    while time < seconds:
        times = np.arange(round(length * RATE)) / RATE
        cycles = np.cumsum(2 ** (glide * np.sin(2 * times / length))) / RATE
        _add(mix, shape(2 * np.pi * np.outer(rng.choice(pitches), cycles)).sum(axis=0), time)
        time += length + rng.choice([0, 10 ** rng.uniform(-1.3, -0.2)], p=[0.2, 0.8])
    return mix


def laughter(seconds, vowel, rng):
    """Bouts of four to six calls a second, falling in pitch and level, with breath between them."""
    mix, time = np.zeros(round(seconds * RATE)), rng.uniform(0, 0.3)
    envelope = np.convolve(np.abs(np.fft.rfft(vowel, 1024)), np.hanning(33), "same")
    tract = np.fft.fftshift(np.fft.irfft(envelope * np.linspace(0.3, 3, len(envelope))))
    while time < seconds:
        period, pitch, breathiness = (
            rng.uniform(0.16, 0.27),
            rng.uniform(1, 1.6),
            rng.uniform(0.05, 0.6),
        )
        for number in range(rng.integers(3, 10)):
            speed = pitch * 0.97**number * rng.uniform(0.96, 1.04)
            call = soxr.resample(vowel, RATE * speed, RATE)[: round(rng.uniform(0.06, 0.12) * RATE)]
            breath = signal.fftconvolve(rng.standard_normal(round(period * RATE)), tract, "same")
            level = 0.9**number * rng.uniform(0.7, 1.2)
            breath *= level * breathiness / breath.std() * signal.windows.tukey(len(breath))
            _add(mix, breath, time)
            _add(
                mix,
                level / call.std() * call * signal.windows.tukey(len(call), 0.7),
                time + period / 3,
            )
            time += period * rng.uniform(0.92, 1.12)
        time += rng.uniform(0.2, 0.8)
    return mix


def _add(mix, sound, time):
    target = mix[round(time * RATE) :][: len(sound)]
    target += sound[: len(target)]
