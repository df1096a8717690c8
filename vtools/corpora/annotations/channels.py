"""A channel for each speaker of a stereo recording."""

from __future__ import annotations

import numpy as np

from vtools.core.messages import note, warn_aggregated
from vtools.core.units import Array, Decibels
from vtools.corpora.annotations.tiers import is_stereo
from vtools.corpora.options import ReadOptions
from vtools.corpora.phones import is_pause
from vtools.formats.files.names import shown
from vtools.formats.foreign.audio import read_sound, shape_of
from vtools.formats.foreign.textgrid import Tier

_STEP = 0.01  # seconds
_CLEARLY: Decibels = 3.0


def assigned(voices: list[Tier], audio: str, reading: ReadOptions) -> list[Tier]:
    """The aligner gives the first half of the speakers the first channel, and the rest the second.

    It may then write their tiers in another order, so the channels' levels have the last word.
    """
    by_convention = len(voices) > 1 and all(map(is_stereo, voices))
    if not (by_convention or any(voice.channel for voice in voices)):
        return voices
    shape = shape_of(audio, reading.raw)
    if not shape or shape.channels != 2:
        return [voice._replace(channel=0) for voice in voices]
    if not by_convention:
        return voices
    numbers = [1 + (2 * index >= len(voices)) for index in range(len(voices))]
    if not reading.channel:  # which wins, as reading will say
        leans = _leans(voices, audio, reading)
        heard = [
            n if abs(x) < _CLEARLY else 1 + int(x < 0) for n, x in zip(numbers, leans, strict=True)
        ]
        who = ", ".join(f"{x.speaker} on channel {n}" for x, n in zip(voices, heard, strict=True))
        how = (
            "as its tiers are ordered" if heard == numbers else "by level, against the tiers' order"
        )
        note(f"{shown(audio)}: {who}")
        warn_aggregated(f"each speaker is taken from one channel, {how}", f"{shown(audio)} ({who})")
        numbers = heard
    return [voice._replace(channel=number) for voice, number in zip(voices, numbers, strict=True)]


def _leans(voices: list[Tier], audio: str, reading: ReadOptions) -> Array:
    """How much louder each speaker is on the first channel, whatever the channels' gains."""
    powers = np.array([_powers(audio, channel, reading) for channel in (1, 2)])
    speaking = np.zeros((len(voices), powers.shape[1]), bool)
    for row, voice in zip(speaking, voices, strict=True):
        for start, end, label, _ in voice.intervals:
            if label and not is_pause(label):
                row[slice(*(round(min(max(t / _STEP, 0), len(row))) for t in (start, end)))] = True
    alone = speaking & (speaking.sum(axis=0) == 1)
    if not alone.any(axis=1).all():
        return np.zeros(len(voices))
    first, second = 10 * np.log10(powers @ alone.T + 1e-12)
    leans = first - second
    return np.asarray(leans - (leans.max() + leans.min()) / 2)


def _powers(audio: str, channel: int, reading: ReadOptions) -> Array:
    sound = read_sound(audio, shown(audio), channel, reading.raw)
    starts = np.arange(0, len(sound.samples), _STEP * sound.rate).astype(int)
    return np.add.reduceat(np.square(sound.samples, out=sound.samples), starts).astype(float)
