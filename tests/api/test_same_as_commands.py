"""Each function gives exactly what its command gives."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import vtools
from tests.shell import assert_same, load, made, reports, sh

PARTICULAR = ("commands", "time", "model")  # to one run


def comparable(report):
    """As JSON would hold it."""
    report = json.loads(json.dumps(report))
    return {key: value for key, value in report.items() if key not in PARTICULAR}


def assert_same_file(result, script):
    result.save("ours.h5")
    assert_same(load("ours.h5"), made(script))


def assert_same_table(table, script, separator=","):
    printed = pd.read_csv(io.StringIO(sh(script).stdout), sep=separator)
    ours = pd.read_csv(io.StringIO(table.to_csv(index=False)))
    pd.testing.assert_frame_equal(ours, printed, check_dtype=False)


@pytest.fixture
def test_list(corpus):
    return corpus / "test.lst"


@pytest.mark.parametrize(
    ("call", "command"),
    [
        (
            lambda x: vtools.read(x, labels=["iy", "aa"], where="duration>0.1"),
            "vt-copy --labels iy,aa --where 'duration>0.1'",
        ),
        (vtools.segment, "vt-segment"),
        (
            lambda x: vtools.add_noise(x, ["white", "pink"], snr=["clean", 10.5], seed=3),
            "vt-addnoise --type white,pink --snr clean,10.5 --seed 3",
        ),
        (
            lambda x: vtools.extract(x, ["plp", "sam-pc"], order=9, hop=0.01),
            "vt-frontend --type plp,sam-pc --set order=9 --hop 0.01",
        ),
        (lambda x: vtools.pool(x, parts=2, duration=True), "vt-segfeat --parts 2 --duration"),
        (lambda x: vtools.rank(x, keep=3, method="common"), "vt-rank --keep 3 --method common"),
        (
            lambda x: vtools.measure_formants(x, at=[30, 70], scale="bark"),
            "vt-formants --at 30,70 --scale bark",
        ),
    ],
    ids=["read", "segment", "add_noise", "extract", "pool", "rank", "measure_formants"],
)
def test_an_archive_from_a_path_or_from_an_archive(test_list, call, command):
    assert_same_file(call(test_list), f"{command} {test_list}")
    np.testing.assert_array_equal(call(vtools.read(test_list)).data, load("made.h5")["data"])


def test_frontend(corpus):
    word = next(iter(vtools.read(corpus / "test.lst")))
    expected = made(f"vt-frontend --type lyon {word.source}")["data"]
    np.testing.assert_array_equal(vtools.frontend(word.samples, word.rate, "lyon"), expected)


@pytest.mark.parametrize("arch", ["bpp", "gauss"])
def test_train(corpus, arch):
    settings = {"epochs": 3} if arch == "bpp" else {"regularise": 2}
    ((name, value),) = settings.items()
    model = vtools.train(vtools.read(corpus / "frames.h5"), arch, seed=4, **settings)
    assert_same_file(
        model, f"vt-train --arch {arch} --seed 4 --set {name}={value} {corpus}/frames.h5"
    )


def test_a_models_score_and_labels(corpus, test_list):
    model, noisy = vtools.load_model(corpus / "model.h5"), vtools.add_noise(test_list, snr=10)
    pipe = f"vt-addnoise --snr 10 {test_list} | vt-{{}} {corpus}/model.h5"
    (expected,) = reports(pipe.format("eval") + " --by speaker --top 4")
    assert comparable(model.score(noisy, by="speaker", top=4)) == comparable(expected)
    assert_same_file(model.label(noisy), pipe.format("predict"))
    assert_same_table(
        model.label(noisy).to_dataframe(top=2), pipe.format("predict") + " --top 2", "\t"
    )


def test_cross_validate_score_compare_and_confusion(corpus):
    frames, folds = corpus / "frames.h5", corpus / "folds.txt"
    sh(f"vt-addnoise --snr 10 {corpus}/all.lst -o noisy.h5")
    xval = f"vt-xval {frames} --folds {folds} --test noisy.h5 --arch"
    clean, noisy = reports(f"{xval} lda -o lda.h5")
    sh(f"{xval} gauss -o gauss.h5")
    fold_of = dict(line.split() for line in folds.read_text().splitlines())
    lda = vtools.cross_validate(frames, "lda", folds=fold_of, test="noisy.h5")
    lda.save("ours.h5")
    assert_same(load("ours.h5"), load("lda.h5"))
    for report in (vtools.score(lda), vtools.score("lda.h5")):
        assert [*map(comparable, report.pop("tests")), comparable(report)] == [
            comparable(noisy),
            comparable(clean),
        ]
    (expected,) = reports("vt-compare lda.h5 gauss.h5")
    assert comparable(vtools.compare(lda=lda, gauss="gauss.h5")) == comparable(expected)
    assert (
        vtools.confusion(lda).to_numpy().tolist() == reports("vt-confusion lda.h5")[0]["confusion"]
    )


def test_tables_of_formants_and_of_vowels(corpus):
    table = vtools.measure_formants(corpus / "test.lst", context=True).to_dataframe()
    assert_same_table(table, f"vt-formants --context {corpus}/test.lst | tee formants.csv")
    assert_same_table(vtools.summarise_vowels(table), "vt-vowels formants.csv")
    assert_same_table(vtools.summarise_vowels(table, area=True), "vt-vowels --area formants.csv")


@pytest.mark.parametrize("name", ["test.lst", "frames.h5", "vectors.h5"])
def test_a_dataframe_is_the_csv_of_vt_copy(corpus, name):
    table = vtools.read(corpus / name, speakers="synth01").to_dataframe()
    assert_same_table(table, f"vt-copy --speakers synth01 {corpus / name} --to csv")


@pytest.mark.parametrize(("tool", "kind"), [("vt-formants", "vowels"), ("vt-segfeat", "scatter")])
def test_plot(test_list, tool, kind):
    sh(f"{tool} {test_list} -o x.h5; vt-plot x.h5 --kind {kind} -o theirs.png")
    vtools.plot(vtools.read("x.h5"), kind).savefig("ours.png", dpi=200)
    np.testing.assert_array_equal(imread("ours.png"), imread("theirs.png"))


def test_info_synthesise_prepare_and_write_report(corpus):
    assert vtools.info(corpus / "model.h5") == reports(f"vt-info {corpus}/model.h5")[0]
    assert (
        vtools.synthesise("c", speakers=2, seed=1)
        == reports("mv c ours; vt-synth c --speakers 2 --seed 1")[0]
    )
    sh("diff -r c ours")
    prepared = vtools.prepare("folders", "c", "lists", labels=["iy"])
    assert prepared == reports("mv lists ours.lists; vt-prep folders c --labels iy")[0]
    sh(
        f"diff -r lists ours.lists; mkdir r; vt-eval --json {corpus}/model.h5 c > r/a.json; vt-report r -o theirs.html"
    )
    assert Path(vtools.write_report("r")).read_text() == Path("theirs.html").read_text()
