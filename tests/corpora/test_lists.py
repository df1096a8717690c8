"""Lists as people save them."""

import os
import unicodedata
from pathlib import Path

import pytest

import vtools
from tests.shell import fails, made, sh, tone, write_wav

EXPECTED = [("my files/a #1", "NA", "007", 0.125, 0.25), ("b/é", "ɛ̃", "ann", 0.25, 0.375)]
PLAIN = '"my files/a #1.wav" NA 007 0.125 0.25\nb/é.wav ɛ̃ ann 0.25 0.375\n'
CSV = "my files/a #1.wav,NA,007,0.125,0.25\nb/é.wav,ɛ̃,ann,0.25,0.375\n"


@pytest.fixture(autouse=True)
def _recordings(_in_a_scratch_folder):
    for name, *_ in EXPECTED:
        write_wav(f"{name}.wav", tone(440))


def tokens(content, **options):
    Path("x.lst").write_bytes(content if isinstance(content, bytes) else content.encode())
    found = vtools.read("x.lst", **options).tokens
    return list(
        zip(
            *(found[name].tolist() for name in ("id", "label", "speaker", "start", "end")),
            strict=True,
        )
    )


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace('"', ""),
        PLAIN.replace('"', "'"),
        "# a comment\n\n" + PLAIN.replace("\n", "   # checked\n"),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace("\n", "\r"),
        *(PLAIN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        unicodedata.normalize("NFD", PLAIN),
        PLAIN.replace("/", "\\"),
        PLAIN.replace("0.", "0,"),
        CSV,
        CSV.replace(",", ", "),
        CSV.replace(",", "\t"),
        CSV.replace(",", ";").replace("0.", "0,") + ";;;;\n",
        CSV.replace("\n", ",,\n"),
        "My vowel file, by speaker\n\nFile,Vowel,Talker,Onset (s),OFFSET\n" + CSV,
        "sep=;\npath;label;speaker;start;end\n" + CSV.replace(",", ";"),
        '"speaker","start_ms","duration_ms","label","file"\n"007",125,125,"NA","my files/a #1.wav"\n"ann",250,125,"ɛ̃","b/é.wav"\n',
    ],
)
def test_each_way_of_saving_gives_the_same_tokens(content):
    assert tokens(content) == EXPECTED


@pytest.mark.parametrize(("unit", "times"), [("ms", "125 250"), ("samples", "2000 4000")])
def test_time_units(unit, times):
    assert tokens(f"b/é.wav a s {times}", time_unit=unit)[0][3:] == (0.125, 0.25)


def test_a_code_page_is_named_not_guessed_in_silence():
    Path("x.lst").write_bytes("b/é.wav ř s\n".encode("cp1250"))
    assert "x.lst:1: not UTF-8" in sh("vt-info x.lst").stderr
    assert made("vt-copy x.lst --encoding cp1250")["tokens/label"] == ["ř"]


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("b/é.wav,a,s,0,125,0,25", "x.lst:1: 7 fields"),
        ("file,label,start\nb/é.wav,a,0.1", "x.lst:1: times need"),
        ('file,label\nb/é.wav,"a\nb/é.wav,b', "x.lst:2: a quote is not closed"),
        ("file,label,label\nb/é.wav,a,b", "two columns are named"),
        ("file;label;start_ms;end_ms\nb/é.wav;a;100;1,250", "ambiguous"),
        pytest.param("b/é.wav " + "a" * 1_000_001, "over the limit", id="long line"),
        ("# nothing\n", "no tokens"),
        ("b/é.wav ɛ s\n".encode() + b"b/\xe9.wav a s", "x.lst:2: not valid UTF-8"),
        ("b/é.wav a s 0.125 0.250\nb/é.wav a\0 s", "x.lst:2: not text"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(content, phrase):
    with pytest.raises(vtools.VtoolsError, match=phrase):
        tokens(content)


def test_a_path_is_tried_from_the_lists_folder_and_then_the_working_one():
    write_wav("b/both.wav", tone(440, 0.1))
    write_wav("both.wav", tone(440, 0.2))
    write_wav("here.wav", tone(440, 0.3))
    Path("b/x.lst").write_text("both.wav\nhere.wav\n")
    assert made("vt-copy b/x.lst")["tokens/end"].tolist() == [0.1, 0.3]


def test_files_of_one_name_stay_apart():
    for folder in ("p", "q"):
        write_wav(f"{folder}/a.wav", tone(440))
        Path(f"{folder}/x.lst").write_text("a.wav x\n")
    assert len(set(made("vt-copy p/x.lst q/x.lst")["recordings/id"])) == 2
    assert made("vt-copy p/a.wav q/a.wav")["recordings/id"] == ["p/a", "q/a"]


def test_labels_are_stripped_renamed_and_chosen_in_that_order():
    labels = ["AE1", "AH0", "T", "iː", "aj", "ŋ", "{", "E", "e", "sil"]
    Path("x.lst").write_text("".join(f"b/é.wav {label} s\n" for label in labels))
    Path("map").write_text("ah ax\naj -\n")
    options = "--strip-stress --map map --labels vowels"
    for script in (
        f"vt-copy x.lst {options}",
        f"vt-frontend --type plp x.lst | vt-segfeat {options}",
    ):
        assert made(script)["tokens/label"] == ["ae", "ax", "iː", "{", "E", "e"]
    assert "differ only by case are different classes: E/e" in sh("vt-info -q x.lst").stderr
    assert "no token has the label oy" in sh("vt-info x.lst --labels T,oy").stderr


def test_a_folder_as_it_comes_out_of_a_zip():
    for name in ("c/ann/a.wav", "c/bob/SA1.WAV", "c/bob/SA1.WAV.wav", "c/.git/x.wav"):
        write_wav(name, tone(440), format="WAV")
    os.makedirs("c/__MACOSX/ann")
    for junk in ("c/__MACOSX/ann/a.wav", "c/ann/._a.wav", "c/notes.txt"):
        Path(junk).write_text("junk")
    found = made("vt-copy c")
    assert (found["recordings/id"], found["tokens/speaker"]) == (
        ["ann/a", "bob/SA1"],
        ["ann", "bob"],
    )


def test_a_kaldi_directory_runs_commands_only_when_allowed():
    os.mkdir("d")
    Path("d/wav.scp").write_text("r1 b/é.wav\nr2 touch ran; cat b/é.wav |\n")
    Path("d/segments").write_text("u1 r1 0.1 0.2\nu2 r2 0.3 -1\nu3 r1 0.2 0.4\n")
    Path("d/text").write_text("u1 yes\nu2 oh no\nu3 yes\n")
    Path("d/utt2spk").write_text("u1 007\nu2 bob\nu3 007\n")
    fails("vt-copy d -o x.h5", "d/wav.scp:2", "--allow-commands")
    assert not Path("ran").exists()
    found = made("vt-frontend --type plp d --allow-commands | vt-segfeat")
    assert (found["tokens/id"], found["tokens/label"]) == (
        ["u1", "u2", "u3"],
        ["yes", "oh no", "yes"],
    )
    assert found["tokens/end"].tolist() == [0.2, 0.5, 0.4] and found["recordings/id"] == [
        "r1",
        "r2",
    ]


def test_arpabet_consonants_are_not_taken_for_x_sampa_vowels():
    for labels, vowels in (
        (["M", "V", "Y", "y", "AE1"], ["AE1"]),
        (["V", "y", "{", "m"], ["V", "y", "{"]),
    ):
        assert [
            t[1] for t in tokens("".join(f"b/é.wav {x}\n" for x in labels), labels="vowels")
        ] == vowels


@pytest.mark.parametrize(
    "header", ["file,speaker,vowel,vowel_start,vowel_end", "#file,speaker,vowel,start,end"]
)
def test_less_usual_headers(header):
    assert tokens(f"{header}\nb/é.wav,ann,ɛ̃,0.25,0.375\n") == EXPECTED[1:]


def test_sessions_within_speakers_are_not_speakers():
    for name in ("ann/read", "ann/talk", "bob/read", "bob/talk"):
        write_wav(f"n/{name}/x.wav", tone(440))
    assert "taken to be ann, bob" in sh("vt-info -q n").stderr
    assert vtools.read("n").tokens["speaker"].tolist() == ["ann", "ann", "bob", "bob"]
