"""Writing the built-in corpus."""

from __future__ import annotations

import os
from itertools import cycle

import numpy as np

from vtools.core.units import Samples
from vtools.corpora.prepared import Entry, write_lists
from vtools.formats.files.output import make_folder, write_bytes
from vtools.formats.foreign.audio import wav_bytes
from vtools.formats.foreign.textgrid import Interval, Tier, format_textgrid
from vtools.sound.synthesis import KINDS, RATE, VOWELS, Voice, say, sentence


def write_synthetic(
    folder: str, speakers: int, repeats: int, seed: int, sentences: int = 0
) -> list[Entry]:
    """A folder for each speaker, with a TextGrid beside each recording, and the usual lists.

    With `sentences`, each speaker says that many instead of single words.
    """
    entries = []
    for number, kind in zip(range(1, speakers + 1), cycle(KINDS)):
        speaker, random = f"synth{number:02d}", np.random.default_rng([seed, number])
        voice = Voice.draw(kind, random)
        make_folder(os.path.join(folder, speaker))
        for take in range(1, sentences + 1):
            samples, *spans = sentence(voice, random)
            tiers = [
                Tier(name, [Interval(s.start, s.end, s.label) for s in own])
                for name, own in zip(("phones", "words"), spans, strict=True)
            ]
            entries += _saved(
                os.path.join(folder, speaker, f"{speaker}_{take}"), speaker, samples, tiers
            )
        for take in range(1, 1 if sentences else repeats + 1):
            for vowel in VOWELS:
                samples, start, end = say(vowel, voice, random)
                stem = os.path.join(folder, speaker, f"{speaker}_{vowel}{take}")
                entries += _saved(
                    stem, speaker, samples, [Tier("phones", [Interval(start, end, vowel)])]
                )
    write_lists(entries, folder)
    return entries


def _saved(stem: str, speaker: str, samples: Samples, tiers: list[Tier]) -> list[Entry]:
    grid = format_textgrid(tiers, len(samples) / RATE)
    write_bytes(f"{stem}.wav", wav_bytes(samples, RATE), durable=False)
    write_bytes(f"{stem}.TextGrid", grid.encode(), durable=False)
    vowels = (each for each in tiers[0].intervals if each.label in VOWELS)
    return [Entry(f"{stem}.wav", each.label, speaker, (each.start, each.end)) for each in vowels]
