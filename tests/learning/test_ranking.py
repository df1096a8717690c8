import numpy as np
import pytest
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

from tests.shell import accuracy, clusters, load, made, reports, sh, write_vectors


@pytest.mark.parametrize("classes", [2, 4])
def test_forward_selection_agrees_with_refitting_a_quadratic_discriminant(classes):
    data, labels, speakers = clusters(4000, 8, classes, 0.35)
    data += np.roll(data, 1, axis=1) * 0.7
    write_vectors("x.h5", data, labels, speakers)
    chosen, scores = [], []
    for _ in range(4):
        trials = {
            c: QuadraticDiscriminantAnalysis()
            .fit(x := data[:, [*chosen, c]], labels)
            .score(x, labels)
            for c in range(8)
            if c not in chosen
        }
        chosen.append(max(trials, key=trials.get))
        scores.append(trials[chosen[-1]])
    (ours,) = reports("vt-rank x.h5 --method common --keep 4")
    assert ours["features"] == [f"x{column}" for column in chosen]
    assert ours["scores"] == pytest.approx(scores, abs=2e-3)


def test_ranking_inside_each_fold_leaks_nothing_where_ranking_once_would():
    """Chance is 25%. One draw of 200 tokens strays 3 points from it, so four are averaged."""
    xval, honest, leaky = "vt-xval --arch gauss --set regularise=0", [], []
    for seed in range(4):
        random = np.random.default_rng(seed)
        data, labels = random.normal(size=(200, 400)), random.permutation(200) % 4
        speakers = np.arange(200) % 20
        write_vectors("x.h5", data, labels, speakers)
        ranked = made("vt-rank --keep 20 x.h5")
        assert ranked["data"].shape == (200, 400)
        honest.append(accuracy(f"{xval} made.h5"))
        write_vectors("leaky.h5", data[:, ranked["ranking/order"][:20]], labels, speakers)
        leaky.append(accuracy(f"{xval} leaky.h5"))
    assert 0.21 < np.mean(honest) < 0.29 and np.mean(leaky) > 0.3


def test_bpp2_gives_each_pair_its_own_columns():
    """Each class stands out in a column of its own, so two common columns cannot serve six."""
    labels = np.arange(600) % 6
    data = np.random.default_rng(0).normal(size=(600, 12)) + 5 * np.eye(12)[labels]
    write_vectors("x.h5", data, labels, np.arange(600) // 60)
    assert accuracy("vt-rank --per-pair 2 x.h5 | vt-train --arch bpp2 --epochs 30") > 0.95
    model = load("model.h5")
    assert model["transforms/selected"][model["weights/inputs"]].round().tolist()[0] in (
        [0, 1],
        [1, 0],
    )
    assert accuracy("vt-rank --method common --keep 2 x.h5 | vt-train --arch bpp --epochs 30") < 0.6


def test_the_table_names_each_feature_and_a_model_replays_the_choice(corpus):
    sh(f"vt-frontend {corpus}/train.lst --labels iy,aa,uw | vt-segfeat -o v.h5")
    table = sh("vt-rank v.h5 --keep 5 --table").stdout.splitlines()
    assert len(table) == 6 and all(
        "sam-pc." in row and "-pc" in row and "@part" in row for row in table[1:]
    )
    sh("vt-rank v.h5 --keep 5 | vt-train --arch gauss")
    (scored,) = reports(f"vt-eval model.h5 {corpus}/test.lst --labels iy,aa,uw")
    assert scored["inputs"] == 5 and scored["accuracy"] > 0.8


@pytest.mark.parametrize(
    "arch", ["bpp --epochs 30", "bpp2 --epochs 30", "mlp --epochs 30", "gauss"]
)
def test_a_class_of_two_tokens_and_a_constant_column(arch):
    data, labels, speakers = clusters(120, 6, 3, 3)
    data[:, 2], labels[:2] = 7, ["rare"] * 2
    write_vectors("x.h5", data, labels, speakers)
    assert accuracy(f"vt-rank --keep 5 x.h5 | vt-train --arch {arch}") > 0.8
    assert (
        "rare" in load("model.h5")["classes"] and reports("vt-rank x.h5")[0]["features"][-1] == "x2"
    )


@pytest.mark.parametrize("preset", ["meng", "zahorian", "zahorian --arch mlp", "fanty", "cosi"])
def test_each_papers_own_procedure_learns(preset):
    write_vectors("x.h5", *clusters(300, 10, 4, 1.5))
    assert accuracy(f"vt-train x.h5 --preset {preset} --epochs 40 --holdout 0.3") > 0.9


def test_zahorians_wide_network_does_not_saturate_on_many_classes():
    write_vectors("x.h5", *clusters(1200, 58, 12))
    assert accuracy("vt-train x.h5 --preset zahorian --arch mlp --epochs 25") > 0.9
