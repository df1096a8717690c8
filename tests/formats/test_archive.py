"""The archive, on disk and on a pipe."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.shell import assert_same, fails, load, made, pieces, sh, tone, write_wav


def test_the_layout_is_the_documented_one(corpus):
    archive = load(corpus / "frames.h5")
    lines = [line.split() for line in (corpus / "all.lst").read_text().splitlines()]
    assert [archive[f"@{key}"] for key in ("format", "version", "kind", "rate")] == [
        "vtools",
        1,
        "frames",
        200,
    ]
    assert json.loads(archive["@recipe"])[0]["settings"]["bands"] == 40
    assert (
        archive["data"].dtype == np.float32
        and archive["data"].shape[1] == len(archive["columns"]) == 40
    )
    assert archive["tokens/label"] == [line[1] for line in lines]
    assert archive["tokens/speaker"] == [line[2] for line in lines]
    assert archive["tokens/end"].tolist() == [float(line[4]) for line in lines]
    lengths = [-(-soundfile.info(corpus / line[0]).frames // 80) for line in lines]
    assert archive["recordings/offset"].tolist() == [0, *np.cumsum(lengths)]


@pytest.mark.parametrize(
    "script",
    [
        "vt-frontend --type mfsc {0}/all.lst | vt-segfeat -o x.h5",
        "vt-frontend --type mfsc -j 1 {0}/all.lst | vt-segfeat > x.h5",
        "cat {0}/frames.h5 | vt-segfeat - -o x.h5",
        "vt-segfeat <(cat {0}/frames.h5) -o x.h5",
        "vt-frontend --type mfsc {0}/all.lst | cat > piped; vt-segfeat piped -o x.h5",
        "cd {0}; cat all.lst | vt-frontend --type mfsc | vt-segfeat -o $OLDPWD/x.h5",
    ],
)
def test_every_route_gives_the_same_archive(corpus, script):
    sh(script.format(corpus))
    ours, theirs = load("x.h5"), load(corpus / "vectors.h5")
    assert_same(ours, theirs)


def test_archives_joined_by_cat_in_either_form(corpus):
    sh(
        f"vt-frontend --type mfsc {corpus}/test.lst | cat > b; cat {corpus}/frames.h5 b {corpus}/frames.h5 > c"
    )
    single = load(corpus / "vectors.h5")
    for script in ("vt-segfeat c", "cat c | vt-segfeat"):
        joined = made(script)
        assert len(joined["data"]) == 330
        np.testing.assert_array_equal(joined["data"][180:], single["data"])
        assert joined["tokens/id"][180:] == single["tokens/id"]


def test_a_large_archive_crosses_many_batches_intact():
    for index in range(12):
        write_wav(f"{index}.wav", np.random.default_rng(index).uniform(-1, 1, 300_000))
    Path("a.lst").write_text("".join(f"{index}.wav a s{index}\n" for index in range(12)))
    audio = made(
        "vt-addnoise --snr clean a.lst -o 1.h5; vt-addnoise --snr clean 1.h5 | vt-addnoise --snr clean"
    )
    for index, piece in enumerate(pieces(audio)):
        np.testing.assert_array_equal(
            piece[:, 0], soundfile.read(f"{index}.wav", dtype="float32")[0]
        )
    assert audio["tokens/recording"].tolist() == list(range(12))


def test_a_shared_recording_is_analysed_once_and_vectors_keep_the_order_of_the_list():
    for index in range(140):
        write_wav(f"{index}.wav", np.concatenate([tone(300, 0.1), tone(3000, 0.1)]))
    lines = [
        f"{i}.wav {word} s {times}"
        for word, times in (("high", ".12 .18"), ("low", ".02 .08"))
        for i in range(140)
    ]
    Path("a.lst").write_text("\n".join(lines))
    assert len(made("vt-frontend --type mfsc a.lst")["recordings/id"]) == 140
    for script in (
        "vt-frontend --type mfsc a.lst | vt-segfeat --parts 1",
        "vt-frontend --type mfsc a.lst -o f.h5; vt-segfeat --parts 1 f.h5",
    ):
        vectors = made(script)
        assert vectors["tokens/label"] == ["high"] * 140 + ["low"] * 140
        assert (vectors["data"].argmax(axis=1) > 20).tolist() == [True] * 140 + [False] * 140
        assert [vectors["recordings/id"][i] for i in vectors["tokens/recording"]] == [
            str(i) for i in range(140)
        ] * 2


def test_features_do_not_depend_on_order_or_jobs(corpus):
    lines = (corpus / "all.lst").read_text().splitlines()
    (corpus / "backwards.lst").write_text("\n".join(lines[::-1]))
    script = f"vt-addnoise --snr 10 {corpus}/{{}} | vt-frontend -j {{}} | vt-segfeat"
    forwards, backwards = made(script.format("all.lst", 1)), made(script.format("backwards.lst", 2))
    np.testing.assert_array_equal(forwards["data"], backwards["data"][::-1])


def test_audio_keeps_its_own_rate():
    write_wav("a.wav", tone(440, rate=8000), 8000)
    write_wav("b.wav", tone(440, rate=44100), 44100)
    assert made("vt-addnoise --snr 20 a.wav")["@rate"] == 8000
    assert made("vt-addnoise --snr 20 a.wav b.wav")["recordings/rate"].tolist() == [8000, 44100]
    assert [
        len(piece)
        for piece in pieces(made("vt-addnoise --snr 20 a.wav b.wav | vt-frontend --type dft"))
    ] == [100, 100]


def test_archives_with_different_settings_are_not_joined(corpus):
    sh(f"vt-frontend --type mfsc --hop 0.01 {corpus}/test.lst -o other.h5")
    fails(f"vt-segfeat {corpus}/frames.h5 other.h5 -o x.h5", "hop", "0.005", "0.01")


def test_info_tells_what_a_file_holds_and_what_made_it(corpus):
    text = sh(f"vt-info {corpus}/vectors.h5 {corpus}/model.h5").stdout
    assert "vt-frontend --type mfsc all.lst" in text and "vt-train --arch lda" in text
    facts = json.loads(sh(f"cat {corpus}/vectors.h5 | vt-info --json").stdout)
    assert (facts["kind"], facts["tokens"], facts["speakers"], facts["columns"]) == (
        "vectors",
        150,
        10,
        120,
    )
