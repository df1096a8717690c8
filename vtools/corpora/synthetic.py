"""Writing the built-in corpus."""

from __future__ import annotations

import os
from itertools import cycle

import numpy as np

from vtools.corpora.prepared import Entry, write_lists
from vtools.formats.files.output import make_folder, write_bytes
from vtools.formats.foreign.audio import wav_bytes
from vtools.formats.foreign.textgrid import Interval, Tier, format_textgrid
from vtools.sound.synthesis import KINDS, RATE, VOWELS, Voice, say


def write_synthetic(folder: str, speakers: int, repeats: int, seed: int) -> list[Entry]:
    """A folder for each speaker, with a TextGrid beside each recording, and the usual lists."""
    entries = []
    for number, kind in zip(range(1, speakers + 1), cycle(KINDS)):
        speaker, random = f"synth{number:02d}", np.random.default_rng([seed, number])
        voice = Voice.draw(kind, random)
        make_folder(os.path.join(folder, speaker))
        for take in range(1, repeats + 1):
            for vowel in VOWELS:
                samples, start, end = say(vowel, voice, random)
                stem = os.path.join(folder, speaker, f"{speaker}_{vowel}{take}")
                phones = Tier("phones", [Interval(start, end, vowel)])
                grid = format_textgrid([phones], len(samples) / RATE)
                write_bytes(f"{stem}.wav", wav_bytes(samples, RATE), durable=False)
                write_bytes(f"{stem}.TextGrid", grid.encode(), durable=False)
                entries.append(Entry(f"{stem}.wav", vowel, speaker, (start, end)))
    write_lists(entries, folder)
    return entries
