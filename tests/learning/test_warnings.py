"""Leaks are warned of, and every option acts or the user is told."""

import json

import numpy as np
import pytest

from tests.shell import clusters, load, made, reports, sh, write_vectors

LEAK = "babble in training holds the voices"


def test_babble_of_scored_speakers_is_warned_of_unless_it_keeps_to_the_folds(corpus):
    def babbled(options):
        return f"vt-addnoise --type babble --snr 10 --talkers 2 {options} | vt-frontend --type plp"

    every, folds = f"--babble-from {corpus}/all.lst", f"--folds {corpus}/folds.txt"
    xval = f"vt-xval -q --arch lda {folds}"
    assert LEAK in sh(f"{babbled(f'{every} {corpus}/all.lst')} | {xval}").stderr
    sh(f"{babbled(f'{every} {folds} {corpus}/all.lst')} -o kept.h5")
    assert not sh(f"{xval} kept.h5").stderr
    assert LEAK in sh("vt-xval -q --arch lda --folds 3 kept.h5").stderr
    score = f"vt-train --arch lda --holdout 0; vt-eval -q model.h5 {corpus}/test.lst"
    assert LEAK in sh(f"{babbled(f'{every} {corpus}/train.lst')} | {score}").stderr
    assert (
        LEAK
        not in sh(
            f"{babbled(f'--babble-from {corpus}/train.lst {corpus}/train.lst')} | {score}"
        ).stderr
    )


def test_a_trial_on_the_speakers_of_a_basis_is_warned_of(corpus):
    sh(f"vt-train --arch lda {corpus}/test.lst -o basis.h5")
    trained = f"vt-frontend --basis basis.h5 {corpus}/%s | vt-train -q --arch lda"
    assert "--basis was trained on 1 speaker scored here" in sh(trained % "test.lst").stderr
    assert not sh(trained % "train.lst").stderr


@pytest.mark.parametrize(
    ("script", "phrase"),
    [
        ("vt-addnoise --snr 10 --talkers 20 {c}/test.lst", "--talkers does nothing"),
        ("vt-addnoise --snr 10 --direct 3 {c}/test.lst", "--direct does nothing"),
        ("vt-addnoise --reverb 0.2 --type pink {c}/test.lst", "--type does nothing"),
        ("vt-addnoise --snr clean --seed 2 {c}/test.lst", "--seed does nothing"),
        ("vt-train --arch lda --device cuda {v}", "--device does nothing"),
        ("vt-train --epochs 1 --set patience=0 --set finish=1 {v}", "finish does nothing"),
        ("vt-train --epochs 1 --preset fanty --set rate=1 {v}", "rate does nothing"),
        ("vt-eval {m} --json --tag condition=loud", "--tag does nothing to condition"),
        ("vt-eval {m} --tag system=a", "without --json"),
        ("vt-eval {m} --json --tag loud", "NAME=VALUE"),
        (
            "vt-rank {v} --method common --keep 2 | vt-train --arch bpp2 --epochs 1",
            "--method common does nothing",
        ),
        ("vt-rank {v} --per-pair 1 | vt-train --arch lda", "keeps every column"),
        (
            "vt-rank {v} --per-pair 1 --keep 2 | vt-train --arch bpp2 --epochs 1",
            "--keep does nothing",
        ),
        ("vt-rank {v} --method common --keep 1 --per-pair 1", "--per-pair does nothing"),
        ("vt-predict {m} --top 2 --to textgrid", "--top does nothing"),
        ("vt-predict {m} --top 16", "more than the model's 15"),
        ("vt-predict {m} --json --to csv", "--to csv does nothing"),
        ("vt-synth s --speakers 1 --sentences 1 --repeats 2 #", "--repeats does nothing"),
        ("vt-eval {m} | vt-confusion --json --percent #", "--percent do nothing"),
    ],
)
def test_an_option_that_cannot_act_is_warned_of(corpus, script, phrase):
    write_vectors("x.h5", *clusters(90, 3, 3))
    script = script.format(c=corpus, v="x.h5", m=f"{corpus}/model.h5 {corpus}/test.lst")
    assert phrase in sh(f"{script} -q -o out").stderr


def test_a_share_trains_on_that_many_of_the_speakers(corpus):
    half, most = (made(f"vt-train --arch lda --share {x} {corpus}/vectors.h5") for x in (0.5, 0.8))
    assert (len(half["speakers"]), len(most["speakers"])) == (5, 8)
    assert set(half["speakers"]) < set(most["speakers"])
    chosen = made(
        f"vt-train --arch lda --speakers {','.join(half['speakers'])} {corpus}/vectors.h5"
    )
    np.testing.assert_array_equal(half["weights/slopes"], chosen["weights/slopes"])
    assert (
        reports(f"vt-xval --arch lda --share 0.5 {corpus}/vectors.h5")[0]["training_tokens"] == 60
    )


@pytest.mark.parametrize(
    ("preset", "hidden", "procedure"),
    [
        ("meng", 32, {"activation": "tanh", "loss": "weighted", "start": "centre"}),
        ("zahorian", 250, {"activation": "sigmoid", "optimiser": "backprop"}),
        ("fanty", 48, {"activation": "sigmoid", "optimiser": "conjugate"}),
        ("cosi", 20, {"activation": "sigmoid", "loss": "squared", "optimiser": "switching"}),
    ],
)
def test_a_preset_trains_the_papers_network(preset, hidden, procedure):
    write_vectors("x.h5", *clusters(60, 3, 3))
    train = "vt-train --arch mlp --epochs 2 --holdout 0 x.h5"
    sh(f"{train} --preset {preset}")
    model = load("model.h5")
    assert model["weights/inner"].shape == (3, hidden)
    assert procedure.items() <= json.loads(model["@recipe"])[-1]["settings"].items()
    assert not np.allclose(
        model["weights/inner"], made(f"{train} --hidden {hidden}")["weights/inner"]
    )


@pytest.mark.parametrize(
    "options",
    [
        "--arch bpp --epochs 2 --hidden 4 x.h5",
        "--arch conv --epochs 1 --set ensemble=2 {}/frames.h5",
    ],
)
def test_one_fit_on_two_cores_is_the_same_model(corpus, options):
    write_vectors("x.h5", *clusters(5600, 5, 7, spread=3))
    one, two = (made(f"vt-train --holdout 0 -j {n} {options.format(corpus)}") for n in (1, 2))
    for key in (key for key in one if key.startswith("weights/")):
        np.testing.assert_array_equal(one[key], two[key])
