"""Coverage by seeded simulation: speakers differ in accuracy, and in how many tokens they have."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from tests.shell import clusters, reports, sh, write_vectors
from vtools.scoring.intervals import accuracy_interval, difference_interval

RUNS = 1500
SPREAD = 0.6  # of speakers' log odds


def simulated(speakers, equal, accuracy, systems=1):
    """Each token's speaker, and whether each of several equally good systems got it right."""
    random = np.random.default_rng([speakers, equal, round(100 * accuracy)])
    for _ in range(RUNS):
        sizes = np.full(speakers, 24) if equal else random.integers(5, 120, speakers)
        units = np.repeat(np.arange(speakers), sizes)
        odds = random.normal(size=speakers) + random.normal(size=(systems, speakers))
        chances = expit(logit(accuracy) + SPREAD * odds / np.sqrt(2))
        yield units, random.random((systems, len(units))) < chances[:, units]


cases = pytest.mark.parametrize(
    ("speakers", "equal", "accuracy"),
    [
        (n, equal, p)
        for n in (2, 3, 6, 20, 100)
        for equal in (True, False)
        for p in (0.5, 0.85, 0.98)
    ],
)


@cases
def test_the_interval_covers_the_truth_and_is_little_wider_than_students(speakers, equal, accuracy):
    truth = stats.norm.expect(lambda z: expit(logit(accuracy) + SPREAD * z))
    runs = list(simulated(speakers, equal, accuracy))
    low, high = np.array([accuracy_interval(right, units) for units, (right,) in runs]).T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.92
    assert (high > low).all()
    # Nearer the top, Student's own has no width in many runs, and covers too seldom.
    if accuracy < 0.9:
        means = np.array([np.bincount(u, right) / np.bincount(u) for u, (right,) in runs])
        students = 2 * stats.t.ppf(0.975, speakers - 1) * stats.sem(means, axis=1)
        assert np.mean(high - low) < 1.3 * students.mean()


@cases
def test_equal_systems_are_seldom_called_different(speakers, equal, accuracy):
    runs = simulated(speakers, equal, accuracy, systems=2)
    low, high = np.array(
        [difference_interval(a.astype(int) - b, units) for units, (a, b) in runs]
    ).T
    assert np.mean((low > 0) | (high < 0)) <= 0.07


@pytest.mark.parametrize("speakers", [2, 3, 6])
def test_one_more_error_moves_the_interval_only_a_little(speakers):
    units = np.repeat(np.arange(speakers), 100)
    for order in (np.arange(len(units)), np.arange(len(units)).reshape(speakers, -1).T.ravel()):
        # The errors fall on one speaker, or on each in turn.
        rights = (~np.isin(np.arange(len(units)), order[:errors]) for errors in range(40))
        bounds = np.array([accuracy_interval(right, units) for right in rights])
        assert np.abs(np.diff(bounds, axis=0)).max() < 0.06
        assert (np.diff(bounds[:, 0]) < 0).all()


def test_one_speakers_interval_is_wilsons_over_tokens_and_says_so():
    write_vectors("x.h5", *clusters(300, 2, 3, speakers=2))
    score = "vt-train --arch lda --speakers 0 x.h5 >&2; vt-eval model.h5 x.h5 --speakers 1"
    (report,) = reports(score)
    test = stats.binomtest(round(150 * report["accuracy"]), 150)
    assert report["interval"] == pytest.approx(list(test.proportion_ci(method="wilson")), abs=0.02)
    assert report["interval_over"] == "tokens"
    assert "over tokens, and holds for that speaker alone" in sh(f"{score} -o a.h5").stdout
    assert "holds for that speaker alone" in sh("cp a.h5 b.h5; vt-compare a.h5 b.h5").stdout


def test_a_perfect_score_has_an_interval_of_some_width():
    write_vectors("x.h5", *clusters(120, 4, 3, spread=50))
    (report,) = reports("vt-xval --arch lda x.h5")
    assert report["accuracy"] == report["interval"][1] == 1 and 0.9 < report["interval"][0] < 0.98


def test_compare_keeps_test_sets_whose_conditions_share_a_name(corpus):
    for seed in (1, 2):
        sh(
            f"vt-addnoise --snr 10 --seed {seed} {corpus}/all.lst | vt-frontend --type mfsc -o {seed}.h5"
        )
    xval = f"vt-xval {corpus}/vectors.h5 --folds 2"
    own = reports(f"{xval} --arch lda -o a.h5 --test 1.h5 --test 2.h5")
    other = reports(f"{xval} --arch gauss -o b.h5 --test 2.h5 --test 1.h5")
    tests = reports("vt-compare a.h5 b.h5")[0]["tests"]
    assert [[system["accuracy"] for system in test["systems"]] for test in tests] == [
        [own[1]["accuracy"], other[2]["accuracy"]],
        [own[2]["accuracy"], other[1]["accuracy"]],
    ]
    lacking = sh(f"{xval} --arch gauss -o c.h5 --test 2.h5 >&2; vt-compare a.h5 c.h5")
    assert (
        "not compared" in lacking.stderr
        and "[2.h5" in lacking.stdout
        and "[1.h5" not in lacking.stdout
    )
