"""vt-vowels, against pandas, statsmodels and scipy."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from tests.shell import fails, reports, sh
from vtools.phonetics.vowel_space import compare_vowels

MEANS = {
    "aa": (750, 1200),
    "ao": (680, 1080),
    "iy": (300, 2300),
    "uw": (320, 900),
    "ah": (600, 1300),
}


@pytest.fixture
def tokens():
    rng, parts = np.random.default_rng(0), []
    for speaker, sex in (("ann", "f"), ("bob", "m")):
        for label, mean in MEANS.items():
            count = rng.integers(20, 40)
            values = rng.normal(size=(count, 2)) @ rng.uniform(20, 80, (2, 2)) + rng.normal(
                mean, 20, (count, 2)
            )
            part = pd.DataFrame(values.round(1), columns=["F1", "F2"])
            parts.append(
                part.assign(
                    speaker=speaker, sex=sex, vowel=label, F3=rng.normal(2500, 99, count).round()
                )
            )
    table = pd.concat(parts, ignore_index=True)
    table.loc[::7, "F3"] = np.nan
    table.to_csv("x.csv", index=False)
    return table


def summary(arguments):
    return pd.read_csv(io.StringIO(sh(f"vt-vowels {arguments}").stdout))


def test_means_and_deviations_use_every_token_that_has_the_measure(tokens):
    ours, groups = summary("x.csv"), tokens.groupby(["speaker", "vowel"])
    assert list(ours)[:3] == ["speaker", "label", "tokens"]
    assert list(ours["tokens"]) == list(groups.size())
    for name in ("F1", "F2", "F3"):
        np.testing.assert_allclose(ours[f"{name}_mean"], groups[name].mean(), atol=1e-5)
        np.testing.assert_allclose(ours[f"{name}_sd"], groups[name].std(), atol=1e-5)
    assert len(reports("vt-vowels x.csv")[0]["vowels"]) == len(ours)


@pytest.mark.parametrize("measures", [["F1", "F2"], ["F1", "F2", "F3"]])
def test_pillais_trace_and_the_distance(tokens, measures):
    manova = pytest.importorskip("statsmodels.multivariate.manova").MANOVA
    told = f"--features {','.join(measures)}" if "F3" in measures else ""
    for row in summary(f"x.csv --pairs aa:ao,iy:uw {told}").itertuples():
        labels = row.pair.split(":")
        both = tokens[(tokens.speaker == row.speaker) & tokens.vowel.isin(labels)].dropna(
            subset=measures
        )
        tests = manova.from_formula(f"{' + '.join(measures)} ~ vowel", both).mv_test()
        assert row.pillai == pytest.approx(tests.results["vowel"]["stat"].iloc[1, 0], abs=1e-6)
        first, second = (both[both.vowel == label][measures] for label in labels)
        assert (row.tokens_a, row.tokens_b) == (len(first), len(second))
        assert row.distance == pytest.approx(np.linalg.norm(first.mean() - second.mean()))
        assert row.pillai_low < row.pillai < row.pillai_high


def test_the_affinity_is_the_integral_and_the_intervals_are_scipys():
    rng = np.random.default_rng(1)
    first, second = rng.normal(size=(40, 2)), rng.normal(size=(30, 2)) @ [[1, 0.6], [0, 0.7]] + 1
    contrast, axis = compare_vowels(first, second, 0), np.linspace(-9, 9, 301)
    grid = np.dstack(np.meshgrid(axis, axis))
    p, q = (stats.multivariate_normal(x.mean(0), np.cov(x.T)).pdf(grid) for x in (first, second))
    assert contrast.values[1] == pytest.approx(
        integrate.simpson(integrate.simpson(np.sqrt(p * q), axis), axis)
    )

    def distance(a, b, axis):
        return np.linalg.norm(first[a].mean(-2) - second[b].mean(-2), axis=-1)

    theirs = stats.bootstrap(
        (np.arange(40), np.arange(30)), distance, method="percentile", random_state=0
    )
    np.testing.assert_allclose(contrast.intervals[2], theirs.confidence_interval, atol=0.04)
    np.testing.assert_array_equal(
        compare_vowels(first[::-1], second, 0).intervals, contrast.intervals
    )


@pytest.mark.parametrize("count", [8, 60])
def test_chance_is_what_a_true_merger_reaches_one_time_in_twenty(count):
    """For Gaussian tokens of one vowel, the trace has a beta distribution."""
    contrast = compare_vowels(*np.random.default_rng(2).normal(size=(2, count, 2)), 0)
    null = stats.beta(1, (2 * count - 3) / 2)
    assert contrast.chance == pytest.approx(null.ppf(0.95), rel=0.12)
    assert contrast.p == pytest.approx(null.sf(contrast.values[0]), abs=0.06)


def test_the_area_is_that_of_the_corner_vowels():
    rows = [
        "a,i,300,2300",
        "a,i,320,2100",
        "a,u,310,800",
        "a,a,810,1300",
        "a,e,450,1500",
        "b,i,300,2300",
    ]
    done = sh("vt-vowels --area", stdin="\n".join(["speaker,vowel,F1,F2", *rows]).encode())
    assert done.stdout.splitlines() == ["speaker,vowels,tokens,area", "a,4,5,350000", "b,1,1,"]
    assert "empty for b" in done.stderr and "not comparable" in done.stderr


def test_any_columns_divide_the_tokens_and_too_few_leave_cells_empty(tokens):
    done = sh("vt-vowels x.csv --by sex --pairs aa:ao")
    assert done.stdout.startswith("sex,pair,") and "pooled in Hz" in done.stderr
    tokens.replace({"aa": "a:", "ao": "a"}).groupby(["speaker", "vowel"]).head(2).to_csv(
        "y.csv", index=False
    )
    done = sh("vt-vowels y.csv --pairs a::a --by speaker,sex")
    row = pd.read_csv(io.StringIO(done.stdout)).iloc[0]
    assert (row.sex, row.tokens_a) == ("f", 2) and np.isnan(row.pillai) and row.distance > 0
    assert "needs 3 different tokens" in done.stderr


def test_our_table_and_archive_agree_and_wrong_input_is_explained(corpus, tokens):
    sh(f"vt-formants {corpus}/test.lst -o f.h5 > f.csv")
    for options in ("", "--area --features F2_20,F3_20"):
        pd.testing.assert_frame_equal(summary(f"f.h5 {options}"), summary(f"f.csv {options}"))
    fails("vt-vowels x.csv --pairs aa:oy", "no token has the label oy")
    fails("vt-vowels x.csv --pairs aa", "as in aa:ao", code=2)
    fails("vt-vowels x.csv --by age", "no column age", code=2)
    fails(f"vt-vowels {corpus}/test.lst", "vt-formants measures")
