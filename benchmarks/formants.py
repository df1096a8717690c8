"""The whole search for formants, with pitch, against Praat's analysis under a single ceiling."""

import numpy as np
import parselmouth

from benchmarks.measure import Row, race, speech, words
from vtools.core.records import Recording, Token
from vtools.frontends.extractor import FeatureExtractor
from vtools.phonetics.formants import FormantOptions
from vtools.phonetics.formants.assignment import assign_formants
from vtools.phonetics.formants.tokens import Candidates
from vtools.stages.formants import AnalyseFormants

PEER = "Praat's Burg analysis, one ceiling"


def search(sounds, bounds):
    """As one speaker's. `bounds` gives a sound's tokens from its duration."""
    options = FormantOptions()
    stage, recordings = AnalyseFormants(options), []
    for sound in sounds:
        tokens = tuple(Token("", start=a, end=b) for a, b in bounds(len(sound) / 16000))
        recordings.append(Recording("", "", sound[:, None], 16000, tokens))

    def run():
        rows = np.vstack([next(stage(recording)).data for recording in recordings])
        candidates = Candidates.from_rows(rows, len(options.points))
        return assign_formants(candidates, np.ones(len(rows), bool))

    return run


def burg(sounds):
    loaded = [parselmouth.Sound(sound.astype(float), 16000) for sound in sounds]
    return lambda: [sound.to_formant_burg() for sound in loaded]


def run():
    def middle(seconds):
        return [(seconds / 4, 3 * seconds / 4)]

    def syllables(seconds):
        return [(start, start + 0.1) for start in np.arange(0, seconds, 0.25)]

    mine, theirs = race(search(words(), middle), burg(words()))
    yield Row("`vt-formants`' search and pitch, 60 words", mine, PEER, theirs, at_least=3)
    sound = speech(10)
    mine, theirs = race(search([sound], syllables), burg([sound]))
    yield Row("the same, 40 short vowels in 10 s", mine, PEER, theirs, at_least=3)
    extractor = FeatureExtractor.of("formants", {})
    mine, theirs = race(lambda: extractor(sound, 16000), burg([sound]))
    yield Row("`formants`, every frame of 10 s, with voicing", mine, PEER, theirs)
