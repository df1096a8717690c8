import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from praatio import textgrid

import vtools
from tests.shell import fails, made, sh, tone, write_wav

SOUND = tone(440, 1)
FORMS = [
    ("WAV", "PCM_24"),
    ("WAV", "ULAW"),
    ("NIST", "PCM_16"),
    ("FLAC", "PCM_16"),
    ("AIFF", "PCM_16"),
    ("AU", "PCM_16"),
    ("W64", "DOUBLE"),
    ("OGG", "VORBIS"),
    ("CAF", "PCM_16"),
]


@pytest.mark.parametrize(("form", "subtype"), FORMS)
def test_audio_is_told_from_its_content_and_a_cut_file_is_reported(form, subtype):
    write_wav("SA1.dat", SOUND, subtype=subtype, format=form)
    np.testing.assert_allclose(vtools.read("SA1.dat").data[:, 0], SOUND, atol=0.03)
    whole = Path("SA1.dat").read_bytes()
    Path("cut.wav").write_bytes(whole[: len(whole) * 9 // 10])
    with pytest.raises(vtools.VtoolsError, match="cut short"):
        vtools.read("cut.wav")


def test_a_plain_wav_reads_as_libsndfile_reads_it_and_a_cut_one_is_reported():
    extremes = np.array([-32768, -1, 0, 1, 32767] * 100, np.int16)
    soundfile.write("x.wav", extremes, 22050)
    found = made("vt-copy x.wav")
    assert found["@rate"] == 22050
    np.testing.assert_array_equal(found["data"][:, 0], soundfile.read("x.wav", dtype="float32")[0])
    Path("cut.wav").write_bytes(Path("x.wav").read_bytes()[:-100])
    fails("vt-info cut.wav", "cut short")


def test_channels_are_mixed_or_chosen_and_cancelling_is_noticed():
    write_wav("x.wav", np.column_stack([SOUND, 0 * SOUND]))
    np.testing.assert_allclose(made("vt-copy x.wav")["data"][:, 0], SOUND / 2, atol=1e-7)
    assert not made("vt-copy x.wav --channel 2")["data"].any()
    fails("vt-info x.wav --channel 3", "no channel 3")
    write_wav("x.wav", np.column_stack([SOUND, -SOUND]))
    assert "cancel" in sh("vt-info -q x.wav").stderr


@pytest.mark.parametrize("claimed", [0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_down_a_pipe_whose_length_was_unknown(claimed):
    write_wav("x.wav", SOUND, subtype="PCM_16")
    content = bytearray(Path("x.wav").read_bytes())
    content[4:8] = content[40:44] = struct.pack("<I", claimed)
    np.testing.assert_allclose(
        made("vt-copy", stdin=bytes(content))["data"][:, 0], SOUND, atol=1e-4
    )


def test_headerless_audio_needs_its_parameters():
    Path("x.raw").write_bytes((SOUND * 32768).astype(">i2").tobytes())
    fails("vt-info x.raw", "--raw")
    found = made("vt-copy x.raw --raw 8000,s16be")
    assert found["@rate"] == 8000 and np.abs(found["data"][:, 0] - SOUND).max() < 1e-4


def test_shorten_names_sph2pipe():
    Path("x.wav").write_bytes(
        b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n".ljust(2000)
    )
    fails("vt-info x.wav", "sph2pipe")


def annotated(name, content, **options):
    write_wav("x.wav", SOUND)
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    found = vtools.read("x.wav", **options).tokens
    return list(zip(*(found[key].tolist() for key in ("start", "end", "label")), strict=True))


def praat(form="long_textgrid", **tiers):
    grid = textgrid.Textgrid()
    for name, entries in tiers.items():
        kind = textgrid.IntervalTier if len(entries[0]) == 3 else textgrid.PointTier
        grid.addTier(kind(name, entries, 0, 1))
    grid.save("x.TextGrid", form, includeBlankSpaces=True)
    return Path("x.TextGrid").read_text()


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "latin-1"])
def test_textgrids_in_each_form_and_encoding(form, encoding):
    phones = [(0.1, 0.2, 'é "x" ! item [2]: 3'), (0.2, 0.35, "two\nlines"), (0.5, 1.0, "æ")]
    content = praat(form, words=[(0.1, 0.9, "word")], Phones=phones, peaks=[(0.25, "H*")])
    assert annotated("x.TextGrid", content.replace("\n", "\r\n").encode(encoding)) == phones
    assert annotated("x.TextGrid", None, tier="PEAKS") == [(0.25, 0.25, "H*")]


def test_an_aligners_tiers_name_the_speakers():
    praat(
        **{
            "Ann - words": [(0, 1, "w")],
            "Ann - phones": [(0.5, 0.6, "a")],
            "Bob - phones": [(0.1, 0.2, "b")],
        }
    )
    write_wav("x.wav", SOUND)
    Path("x.lab").write_text("the words that were aligned")
    assert made("vt-copy x.wav")["tokens/speaker"] == ["Bob", "Ann"]


def test_a_missing_tier_makes_a_bad_recording_and_lists_the_others():
    praat(words=[(0, 1, "w")], notes=[(0, 1, "n")])
    for name in ("x.wav", "y.wav"):
        write_wav(name, SOUND)
    fails("vt-info x.wav", "x.TextGrid has no tier of phones", "'words', 'notes'")
    assert made("vt-copy x.wav y.wav --skip-bad")["@skipped"] == 1


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.PHN", "1600 3200 h#\n3200 8000 iy\n"),
        ("x.lab", "1000000 2000000 h# -81.5\n2000000 5000000 iy -90.1\n///\n0 9 other\n"),
        ("x.txt", "0,100000\t0,200000\th#\n\\\t100\t900\n0.2\t0.5\tiy\n0.6\t0.7\t\n"),
        ("x.ctm", ";; comment\nx 1 0.1 0.1 h# 0.9\nx 1 0.2 0.3 iy\n"),
        ("all.ctm", "w 1 0 1 no\nx A 0.1 0.1 h#\nx A 0.2 0.3 iy\n"),
    ],
)
def test_label_files(name, content):
    assert annotated(name, content) == [(0.1, 0.2, "h#"), (0.2, 0.5, "iy")]


@pytest.mark.parametrize(
    ("name", "content", "phrase"),
    [
        ("x.phn", "0 100 a\n100 b\n", "x.phn:2"),
        ("x.phn", "0 99999 a\n", "x.phn:1: the token ends"),
        ("x.lab", "0.1 0.2 a\n0.2 x b\n", "x.lab:2"),
        ("x.txt", "n/a\t0.2\ta\n0.3\t0.4\tb\n", "x.txt:1"),
        (
            "x.TextGrid",
            '"ooTextFile"\n"TextGrid"\n0 1 <exists> 1\n"IntervalTier" "phones" 0 1 99999999999\n0 1 "a"',
            "x.TextGrid:5: the TextGrid is cut short",
        ),
    ],
)
def test_a_bad_annotation_names_its_line(name, content, phrase):
    with pytest.raises(vtools.VtoolsError, match=phrase):
        annotated(name, content)
