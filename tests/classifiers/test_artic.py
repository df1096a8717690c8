"""Articulatory features, their decoders, and trajectories."""

import csv
from pathlib import Path

import numpy as np
import pytest

from tests.shell import fails, load, made, reports, sh
from vtools.classifiers.artic import Artic
from vtools.classifiers.trajectories import match_pattern
from vtools.formats.own.articulation import read_patterns


@pytest.fixture(scope="module")
def model(corpus):
    done = sh(
        f"vt-train --arch artic --holdout 0 --epochs 40 {corpus}/frames.h5 -o {corpus}/artic.h5"
    )
    assert "left out of training" in done.stderr and "aw, ay, ey, ow, oy" in done.stderr
    return corpus / "artic.h5"


def test_the_report_has_each_features_errors_and_confusions(corpus):
    (report,) = reports(f"vt-xval --arch artic --epochs 40 --folds 2 {corpus}/vectors.h5")
    assert report["tokens"] == 100 and report["accuracy"] > 0.6
    assert list(report["features"]) == ["place", "manner", "tenseness"]
    tenseness = np.array(report["features"]["tenseness"]["confusion"])
    assert tenseness.sum(axis=1).tolist() == [50, 50]
    assert report["features"]["tenseness"]["error"] == pytest.approx(1 - np.trace(tenseness) / 100)


def test_the_decoders_differ_where_the_features_match_no_vowel(monkeypatch):
    # The best features, place 5, manner 4 and lax, are neither iy's, ih's nor eh's.
    features = [
        np.array([[0, 0, 0, 0.4, 0.6]]),
        np.array([[0, 0.05, 0, 0.5, 0.45]]),
        np.array([[0.51, 0.49]]),
    ]
    monkeypatch.setattr(Artic, "outputs_of", lambda *_: (np.array([[0.2, 0.3, 0.5]]), features))
    learned = np.full((5, 5, 2), -1)
    learned[4, 3, 0] = 2
    weights = {"codes": np.array([[4, 4, 1], [3, 3, 0], [3, 1, 0]]), "learned": learned}
    choices = {
        d: Artic().decide(weights, None, d).choices[0]
        for d in ("strict", "gravity", "smoothed", "learned")
    }
    assert choices == {"strict": -1, "gravity": 1, "smoothed": 0, "learned": 2}


def test_a_users_own_table_stays_with_the_model(corpus):
    Path("t.csv").write_text("Vowel;Place;Manner;Tense\niy;5;5;T\naa;1;1;T\noy;2;3;L\n")
    sh(f"vt-train --arch artic --table t.csv --epochs 20 {corpus}/vectors.h5; mv t.csv gone")
    assert (
        reports(f"vt-eval model.h5 {corpus}/test.lst --labels iy,aa,oy --decoder strict")[0][
            "accuracy"
        ]
        == 1
    )
    Path("t.csv").write_text("iy 5 5 T\naa 0 1 T\n")
    fails(f"vt-train --arch artic --table t.csv {corpus}/vectors.h5", "t.csv:2")


@pytest.mark.parametrize(
    ("label", "track"),
    [
        ("ey", "fM fh FH"),
        ("ow", "Bl bM bH"),
        ("ay", "BL CL fM fh"),
        ("oy", "Bl CM fh FH"),
        ("aw", "CL BL bM bh"),
        ("yu", "FH CH bH bH"),
        ("way", "bH BL CL fh"),
        ("ax", "CM"),
        *((None, steady * 4) for steady in ("FH ", "fh ", "bH ", "Bl ", "CM ")),
    ],
)
def test_our_patterns_know_each_sound(label, track):
    assert match_pattern("".join(step * 14 for step in track.split()), read_patterns(None)) == label


def test_a_diphthong_that_was_never_trained_on_moves_as_phonetics_says(corpus, model):
    lines = sh(
        f"vt-predict {model} {corpus}/test.lst --labels ay --trajectory -o t.h5"
    ).stdout.splitlines()
    rows = [
        row
        for row in csv.DictReader(lines, delimiter="\t")
        if row["token_id"] == "synth01/synth01_ay1"
    ]
    times, place, manner = (
        np.array([float(row[key]) for row in rows]) for key in ("time", "place", "manner")
    )
    np.testing.assert_allclose(np.diff(times), 0.005, atol=1e-6)
    assert (
        place[-8] - place[10] > 1.5
        and manner[-8] - manner[10] > 1.5
        and rows[-8]["symbol"][0] in "fF"
    )
    assert load("t.h5")["columns"] == ["place", "manner", "tenseness"]
    sh("vt-plot t.h5 -o t.svg")
    assert "ay (mean of 2)" in Path("t.svg").read_text()


def test_the_trajectory_decoder_takes_a_users_patterns(corpus, model):
    Path("p.txt").write_text(
        "# anything that ends front and high\nglide (..)* [BbC][Ll] (..)* ([fF][hH]){4} (..){0,8}\n"
    )
    command = f"vt-eval {model} {corpus}/frames.h5 --labels ay,aa --decoder trajectory"
    scored = made(f"{command} --patterns p.txt")
    glides = np.array(scored["tokens/predicted"]) == "glide"
    assert np.mean(glides == (np.array(scored["tokens/label"]) == "ay")) >= 0.85
    Path("p.txt").write_text("\nbad (..\n")
    fails(f"{command} --patterns p.txt", "p.txt:2")
    fails(
        f"vt-eval {model} {corpus}/vectors.h5 --decoder trajectory", "vectors have lost their time"
    )
    fails(f"vt-eval {corpus}/model.h5 {corpus}/test.lst --decoder strict", "artic", code=2)
