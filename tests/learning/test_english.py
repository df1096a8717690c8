"""The model that comes with vtools."""

import csv
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from praatio import textgrid

import vtools
from tests.shell import ROOT, accuracy, fails, reports, sh, tone, write_wav

VOWELS = "aa ae ah ao aw ax ay eh er ey ih iy ow oy uh uw"


@pytest.fixture(scope="module")
def model():
    return vtools.load_model("english")


@pytest.fixture
def sentence(shared):
    """By a reader that it was never trained on, copied without its TextGrid."""
    path = sorted((shared / "data/librispeech/19").rglob("*.flac"))[1]
    write_wav("sentence.wav", *soundfile.read(path))
    return textgrid.openTextgrid(path.with_suffix(".TextGrid"), False).getTier("phones").entries


def test_it_is_small_and_carries_its_card():
    (facts,) = reports("vt-info english")
    assert (
        facts["classes"] == VOWELS.split()
        and (ROOT / "vtools/data/english.h5").stat().st_size < 10e6
    )
    for phrase in ("model-labelled", "CC BY 4.0", "do not score", "merger", "%"):
        assert phrase in " ".join(facts["about"].split())


def test_a_file_of_that_name_comes_first_but_a_folder_does_not(corpus):
    sh(f"cp -r {corpus}/synth01 english")
    assert len(sh("vt-predict english english").stdout.splitlines()) == 16
    sh("rm -r english; echo junk > english")
    fails(f"vt-predict english {corpus}/test.lst", "not a model")


def test_it_was_not_trained_on_the_test_speakers_and_is_accurate_on_them(shared, model):
    for name, speakers, least in (("librispeech", "19,118", 0.84), ("hillenbrand", None, 0.92)):
        listed = shared / "data" / name / "test.lst"
        everyone = {line.split()[2] for line in listed.read_text().splitlines()}
        assert not everyone & set(model._predictor.model.speakers)
        assert (
            accuracy(f"vt-eval english {listed}" + (f" --speakers {speakers}" if speakers else ""))
            > least
        )


@pytest.mark.parametrize("rate", [8000, 44100])
def test_from_a_bare_recording_at_any_rate_to_a_chart(sentence, rate):
    write_wav("x.wav", soxr.resample(soundfile.read("sentence.wav")[0], 16000, rate), rate)
    done = sh("vt-predict -q english x.wav")
    rows = list(csv.DictReader(done.stdout.splitlines(), delimiter="\t"))
    stressed = [phone for phone in sentence if phone.label.endswith("1")]
    right = [
        any(
            float(r["start"]) < (p.start + p.end) / 2 < float(r["end"])
            and r["predicted"] == p.label[:2].lower()
            for r in rows
        )
        for p in stressed
    ]
    assert np.mean(right) > 0.7 and done.stderr == ""
    sh("vt-formants | vt-plot --kind vowels -o chart.png", stdin=done.bytes)
    assert Path("chart.png").stat().st_size > 20_000


def test_its_textgrid_has_the_consonants_too(sentence):
    sh("vt-predict english sentence.wav --to textgrid -o grids")
    found = textgrid.openTextgrid("grids/sentence.TextGrid", False).getTier("phones").entries
    assert abs(len(found) / len(sentence) - 1) < 0.15 and {"s", "n", "ax"} <= {
        phone.label for phone in found
    }


def test_silence_beeps_and_a_tune_have_no_vowels(model):
    beeps = np.tile(np.append(tone(697, 0.15) + tone(1336, 0.15), np.zeros(2000)), 15)
    fade = np.exp(-np.arange(4800) / 2500)
    notes = [
        sum(tone(220 * 2 ** (n / 12) * k, 0.3) / k for k in range(1, 8)) * fade
        for n in (0, 4, 7, 5, 2, 9) * 3
    ]
    for samples in (np.zeros(48000), beeps, np.concatenate(notes)):
        assert len(model.label(vtools.Archive.from_arrays([samples], 16000))) == 0
