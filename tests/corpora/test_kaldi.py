"""What Kaldi accepts we read, and what we write Kaldi accepts."""

import struct
import subprocess
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile

import vtools
from tests.annotating import read, save
from tests.shell import fails, made, sh, tone, write_wav

FRAMES = np.arange(60, dtype=np.float32).reshape(12, 5)


def check_kaldi_dir(folder):
    """The rules of validate_data_dir.sh, with the same `sort`. Returns utt2spk."""
    files = {
        path.name: path
        for path in Path(folder).iterdir()
        if path.is_file() and path.suffix != ".ark"
    }
    rows = {
        name: [line.split() for line in path.read_text().splitlines()]
        for name, path in files.items()
    }
    script = "".join(f"cut -d' ' -f1 {path} | sort -uC && " for path in files.values())
    subprocess.run(
        f"export LC_ALL=C; {script} sort -k2 -C {folder}/utt2spk", shell=True, check=True
    )
    assert [[key, row[0]] for row in rows["spk2utt"] for key in row[1:]] == rows["utt2spk"]
    for name in {"text", "segments", "feats.scp"} & rows.keys():
        assert [row[0] for row in rows[name]] == [key for key, _ in rows["utt2spk"]]
    if "segments" in rows:
        assert all(float(end) > float(start) for _, _, start, end in rows["segments"])
        assert sorted({row[1] for row in rows["segments"]}) == [row[0] for row in rows["wav.scp"]]
    return dict(rows["utt2spk"])


@pytest.mark.parametrize(
    ("speakers", "ids"),
    [
        (["ann", "ann", "bob"], ["x_0001", "x_0002", "x_0003"]),
        (["s10", "s1", "s10"], ["s1-x_0002", "s10-x_0001", "s10-x_0003"]),
        (["a", "a-b", "a"], ["0-x_0001", "0-x_0003", "1-x_0002"]),
    ],
)
def test_ids_change_only_if_they_do_not_sort_with_their_speakers(speakers, ids):
    save(
        {
            "x.wav": None,
            "x.lst": "".join(
                f"x.wav v{n} {who} 0.{n} 0.{n + 1}\n" for n, who in enumerate(speakers)
            ),
        }
    )
    said = sh("vt-copy -q x.lst --to kaldi -o d").stderr
    assert list(check_kaldi_dir("d")) == ids and ("an id is changed" in said) == (
        ids[0] != "x_0001"
    )
    sh("vt-frontend --type plp x.lst | vt-segfeat | vt-copy --to kaldi -o v")
    assert list(check_kaldi_dir("v")) == [key for key, _ in kaldiio.load_ark("v/feats.ark")] == ids


def test_lhotse_and_kaldiio_read_our_folder_of_loud_float_audio():
    from lhotse.kaldi import load_kaldi_data_dir

    write_wav("x.wav", tone(440, 1, level=2))
    save({"x.lst": "x.wav a bob 0.1 0.3\nx.wav e ann 0.5 0.9\n"})
    assert "turned down: x (by 6.0 dB)" in sh("vt-copy x.lst --to kaldi -o d").stderr
    assert check_kaldi_dir("d") and soundfile.info("d/wav/x.wav").subtype == "PCM_16"
    recordings, segments, _ = load_kaldi_data_dir("d", 16000)
    assert [(x.text, x.speaker, x.start, x.end) for x in segments] == [
        ("e", "ann", 0.5, 0.9),
        ("a", "bob", 0.1, 0.3),
    ]
    np.testing.assert_allclose(recordings["x"].load_audio()[0], tone(440, 1, level=1), atol=1e-4)
    assert len(kaldiio.load_scp("d/wav.scp", segments="d/segments")["ann-x_0002"][1]) == 6400


def test_our_own_ark_reads_back_even_after_a_move():
    save({"x.wav": None, "x.lst": "x.wav a ann 0.1 0.3\nx.wav e bob 0.5 0.9\n"})
    before = made("vt-frontend --type plp x.lst")
    sh("mkdir a; vt-copy made.h5 -o a/x.ark; mv a b")
    np.testing.assert_array_equal(vtools.read("b/x.ark").data, before["data"])
    assert read("b/x.ark")[0] == read("made.h5")[0]


def test_ranges_of_rows_and_columns_are_kaldiios():
    kaldiio.save_ark("f.ark", {"u": FRAMES})
    save({"f.scp": "a f.ark:2[2:5,1:3]\nb f.ark:2[:,2:4]\n"})
    ours, theirs = vtools.read("f.scp"), kaldiio.load_scp("f.scp")
    for recording in ours:
        (token,) = recording.tokens
        times = recording.t0 + np.arange(12) / 100 + 1e-9
        np.testing.assert_array_equal(
            recording.data[(times >= token.start) & (times < token.end)], theirs[token.id]
        )
    assert ours.token_count == 2
    save({"f.scp": "a f.ark:2[:,2:5]\n"})
    fails("vt-info f.scp", "f.scp:1", "only 5 columns")


def test_wavs_in_an_ark_and_segments_that_overshoot():
    sounds = {
        name: (16000, (tone(hz) * 32768).astype(np.int16)) for name, hz in (("r", 300), ("s", 500))
    }
    save({"d/segments": "u s 0.1 0.95\n", "d/text": "u a\nv b\n"})
    kaldiio.save_ark("wav.ark", sounds, "d/wav.scp")
    np.testing.assert_array_equal(vtools.read("d").data[:, 0] * 32768, sounds["s"][1])
    tokens, said = read("d")
    assert tokens == [(0.1, 0.5, "a")]
    assert all(phrase in said for phrase in ("cut to fit", "d/wav.scp:1 (r)", "d/text:2 (v)"))
    save({"d/segments": "u s 0.1 1.05\n"})
    fails("vt-info d", "d/segments:1: the token ends at 1.05")


def test_kaldis_and_htks_first_frame_is_half_a_window_in():
    kaldiio.save_ark("f.ark", {"u": FRAMES})
    save({"x.mfc": struct.pack(">iihh", 12, 100000, 20, 6) + FRAMES.astype(">f4").tobytes()})
    assert [vtools.read(name).recordings["t0"][0] for name in ("f.ark", "x.mfc")] == [0.0125] * 2
    assert vtools.read("f.ark", frame_start=0.005).recordings["t0"][0] == 0.005
    save({"x.lst": "x.mfc a s 0.0525 0.0725\n"})  # the window of frame 5 runs from 50 to 75 ms
    assert made("vt-segfeat --type centre x.lst")["data"].tolist() == [FRAMES[5].tolist()]
    sh("vt-copy f.ark --to kaldi -o d; vt-copy f.ark -o f.npz")
    assert [vtools.read(name).recordings["t0"][0] for name in ("d", "f.npz")] == [0.0125] * 2
