"""Training, replay of a model's recipe, and the guards against leaks."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis

from tests.shell import (
    accuracy,
    assert_same,
    clusters,
    fails,
    load,
    made,
    pieces,
    reports,
    sh,
    write_vectors,
)


@pytest.mark.parametrize("arch", ["mlp", "bpp"])
def test_a_network_learns_what_no_straight_line_can(arch):
    random = np.random.default_rng(0)
    corners = random.choice([-1, 1], (900, 2))
    labels = np.where(
        corners.prod(axis=1) > 0, "same", np.where(corners[:, 0] > 0, "right", "left")
    )
    data = np.column_stack([corners + 0.2 * random.normal(size=corners.shape), np.full(900, 7)])
    write_vectors("x.h5", data, labels, np.arange(900) % 9)
    assert accuracy(f"vt-train x.h5 --arch {arch} --epochs 40") > 0.97


@pytest.mark.parametrize(
    ("arch", "peer"),
    [("lda", LinearDiscriminantAnalysis), ("gauss", QuadraticDiscriminantAnalysis)],
)
def test_the_gaussians_agree_with_scikit_learn(arch, peer):
    data, labels, speakers = (
        np.array(x)[np.arange(6000) % 8 != 0] for x in clusters(6000, 6, 4, 0.7)
    )
    write_vectors("x.h5", data, labels, speakers)
    expected = peer().fit(data, labels).predict_proba(data)
    for options, tolerance in (("--set regularise=0", 2e-3), ("", 0.05)):
        ours = made(f"vt-train x.h5 --arch {arch} {options}; vt-eval model.h5 x.h5")["data"]
        np.testing.assert_allclose(ours, expected, atol=tolerance)


@pytest.mark.parametrize("arch", ["lda", "gauss"])
def test_fewer_tokens_than_columns_still_work(arch):
    write_vectors("x.h5", *clusters(24, 200, 3, speakers=8))
    assert accuracy(f"vt-xval x.h5 --arch {arch}") > 0.9


def test_the_same_seed_trains_the_same_model_on_any_number_of_cores(corpus):
    first, again, other = (
        made(f"vt-train {corpus}/vectors.h5 --arch bpp --epochs 4 {options}")
        for options in ("-j 1", "-j 2", "--seed 1")
    )
    assert_same(first, again)
    assert not np.array_equal(first["weights/inner"], other["weights/inner"])


def test_an_older_model_is_kept(corpus):
    Path("model.h5").write_text("older")
    done = sh(f"vt-train --arch lda {corpus}/frames.h5")
    assert Path("model.h5~").read_text() == "older" and load("model.h5")["@kind"] == "model"
    assert (
        "thirds" in done.stderr
        and "held-out accuracy" in done.stdout
        and "synthetic" in done.stdout
    )
    assert sh(f"vt-train -q --arch lda {corpus}/frames.h5").stderr == ""


def test_a_model_goes_down_a_pipe(corpus):
    assert (
        accuracy(f"vt-train --arch lda {corpus}/vectors.h5 -o - | vt-eval - {corpus}/test.lst")
        > 0.8
    )


def test_a_model_replays_its_recipe_from_any_stage_but_never_the_noise(corpus):
    features = "vt-frontend --type sam-pc --hop 0.01 --set keep=5"
    sh(
        f"vt-addnoise --snr 0 {corpus}/train.lst | {features} | vt-segfeat --type interp | vt-train --arch lda"
    )
    stages = ["vt-addnoise --snr clean", features, "vt-segfeat --type interp"]
    expected = made(f"vt-eval model.h5 {corpus}/test.lst")
    assert set(expected["recordings/condition"]) == {"clean"}
    for done in (1, 2, 3):
        script = " | ".join([f"{stages[0]} {corpus}/test.lst", *stages[1:done], "vt-eval model.h5"])
        np.testing.assert_allclose(made(script)["data"], expected["data"], atol=1e-6)


@pytest.mark.parametrize(
    ("features", "phrases"),
    [
        ("--type dft {}", ["type dft", "mfsc"]),
        ("--type mfsc --set window=0.03 {}", ["window 0.03", "0.0256"]),
        ("--type mfsc --level none {}", ["level none", "0.25"]),
        ("--type mfsc {} | vt-segfeat --parts 4", ["parts 4", "with 3"]),
    ],
)
def test_features_with_other_settings_are_refused(corpus, features, phrases):
    fails(
        f"vt-frontend {features.format(corpus / 'test.lst')} | vt-eval {corpus}/model.h5", *phrases
    )


def test_components_are_those_of_the_training_frames_inside_tokens(corpus):
    sh(
        f"vt-frontend {corpus}/all.lst | vt-segfeat | vt-train --arch lda --speakers synth01,synth02"
    )
    frames = made(f"vt-frontend {corpus}/all.lst --speakers synth01,synth02")
    bounds = zip(pieces(frames), frames["tokens/start"], frames["tokens/end"], strict=True)
    inside = np.concatenate(
        [x[(a <= (t := np.arange(len(x)) / 200)) & (t < b)] for x, a, b in bounds]
    )
    model = load("model.h5")
    for name, own in zip(("mr", "sr"), np.hsplit(inside.astype(float), 2), strict=True):
        cosines = PCA(20).fit(own).components_ @ model[f"bases/sam-pc.{name}"]
        np.testing.assert_allclose(np.abs(cosines), np.eye(20), atol=1e-3)


def test_basis_writes_the_components_which_the_model_then_takes(corpus):
    sh(f"vt-frontend {corpus}/train.lst | vt-train --arch lda")
    assert made(f"vt-frontend --basis model.h5 {corpus}/test.lst")["data"].shape[1] == 40
    shutil.copy("made.h5", "pcs.h5")
    direct, rotated = (
        made(f"vt-eval model.h5 {x}")["data"] for x in (corpus / "test.lst", "pcs.h5")
    )
    np.testing.assert_allclose(rotated, direct, atol=1e-3)
    fails(
        f"vt-frontend --basis model.h5 {corpus}/all.lst | vt-xval --arch lda",
        "--basis was fitted on",
    )


@pytest.mark.parametrize("arch", ["gauss", "mlp --epochs 30"])
def test_a_fold_is_scored_exactly_as_by_a_model_that_never_met_it(corpus, arch):
    sh(f"vt-frontend {corpus}/all.lst -o f.h5")
    crossed = made(f"vt-xval f.h5 --arch {arch} --folds {corpus}/folds.txt")
    apart = made(
        f"vt-frontend {corpus}/train.lst | vt-train --arch {arch}; vt-eval model.h5 {corpus}/test.lst"
    )
    np.testing.assert_allclose(
        crossed["data"][np.array(crossed["tokens/fold"]) == "0"], apart["data"], atol=1e-3
    )


def test_a_speakers_own_quirks_cannot_help():
    """Each speaker's classes lie apart in a way of their own, so only a leak beats chance."""
    random = np.random.default_rng(0)
    speakers, labels = np.arange(1200) // 20, np.arange(1200) % 2
    write_vectors("x.h5", random.normal(size=(60, 2, 150))[speakers, labels], labels, speakers)
    assert accuracy("vt-xval x.h5 --arch lda") < 0.65
    assert accuracy("vt-train x.h5 --arch lda") < 0.75
    scored = sh("vt-eval model.h5 x.h5")
    assert (
        "accuracy 100.0%" in scored.stdout and "trained on 60 speakers scored here" in scored.stderr
    )


def test_xval_reports_the_input_and_then_each_test(corpus):
    sh(
        f"vt-addnoise --snr 0 {corpus}/all.lst -o a.h5; vt-addnoise --snr 30 {corpus}/all.lst | vt-frontend --type mfsc -o b.h5"
    )
    clean, bad, mild = reports(
        f"vt-xval {corpus}/vectors.h5 --arch lda --test a.h5 --test b.h5 -o p.h5"
    )
    assert [r["condition"] for r in (clean, bad, mild)] == ["clean", "white_0dB", "white_30dB"]
    assert clean["accuracy"] > bad["accuracy"] < mild["accuracy"] and bad["tokens"] == 150
    assert [r["confusion"] for r in reports("vt-confusion p.h5")] == [
        r["confusion"] for r in (clean, bad, mild)
    ]


def test_every_copy_of_a_token_stays_in_its_speakers_fold(corpus):
    scored = made(
        f"vt-addnoise --snr clean,20 {corpus}/all.lst | vt-frontend --type mfsc | vt-xval --arch lda"
    )
    assert len(set(zip(scored["tokens/speaker"], scored["tokens/fold"], strict=True))) == 10


def test_a_folds_file_must_name_every_speaker(corpus):
    Path("folds.txt").write_text("synth01 0\nsynth02 1\n")
    fails(f"vt-xval {corpus}/vectors.h5 --arch lda --folds folds.txt", "folds.txt", "synth03")


def test_without_speakers_each_split_says_so():
    data, labels, _ = clusters(60, 4, 2)
    write_vectors("x.h5", data, labels, [""] * 60)
    for tool in ("vt-train", "vt-xval"):
        assert "cannot be by speaker" in sh(f"{tool} -q x.h5 --arch lda").stderr
