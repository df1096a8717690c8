"""Finding vowels with tdnn: its speed on one core, and its memory on two hours."""

import os

import numpy as np
import pocketsphinx
import soundfile

from benchmarks.measure import SHARED, Row, measured, quietly, race, scratch, timed, tool

SECONDS = 1200


def sentences(folder):
    """Real ones where LibriSpeech is at hand, or else synthetic; and a list to train on."""
    corpus = SHARED / "data/librispeech"
    if not corpus.is_dir():
        corpus = folder
        quietly(tool("vt-synth"), folder, "--speakers", 25, "--sentences", 8)
    paths = dict.fromkeys(
        line.split()[0] for line in (corpus / "test.lst").read_text().splitlines()
    )
    sound = np.concatenate([soundfile.read(corpus / path, dtype="int16")[0] for path in paths])
    return np.resize(sound, SECONDS * 16000), corpus / "train.lst"


def sphinx(sound):
    """Its phone recogniser, with the settings of its documentation, a sentence's worth at a time."""
    phones = os.path.join(pocketsphinx.get_model_path(), "en-us/en-us-phone.lm.bin")
    decoder = pocketsphinx.Decoder(
        allphone=phones, lm=None, lw=2.0, beam=1e-20, pbeam=1e-20, loglevel="FATAL"
    )
    for piece in np.split(sound, SECONDS // 12):
        decoder.start_utt()
        decoder.process_raw(piece.tobytes(), full_utt=True)
        decoder.end_utt()
        assert list(decoder.seg())


def run():
    with scratch() as folder:
        (sound, listed), model = sentences(folder), folder / "m.h5"
        # How long it trained does not change its speed.
        quietly(
            tool("vt-train"),
            "-q",
            "--arch",
            "tdnn",
            "--context",
            "--epochs",
            1,
            "--holdout",
            0,
            listed,
            "-o",
            model,
        )
        soundfile.write(folder / "x.wav", sound, 16000)
        (mine,) = race(
            lambda: quietly(tool("vt-predict"), "-q", "-j", 1, model, folder / "x.wav"), rounds=2
        )
        theirs, _ = timed(lambda: sphinx(sound))
        what = f"`vt-predict` with `tdnn` on {SECONDS // 60} minutes, start-up included"
        yield Row(what, mine, "PocketSphinx's phone recogniser", theirs, at_least=10)

        soundfile.write(folder / "x.wav", np.resize(sound, 7200 * 16000), 16000)
        seconds, peak = measured(f"vt-predict -q {model} {folder}/x.wav")
        what = f"its memory on one recording of two hours ({seconds:.0f} s)"
        yield Row(
            what,
            peak / 1e9,
            "the samples, as float32",
            7200 * 16000 * 4 / 1e9,
            at_most=2,
            unit="GB",
        )
