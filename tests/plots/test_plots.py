"""What each picture says, read from its SVG."""

import re
from pathlib import Path

import pytest
from praatio import textgrid

from tests.shell import fails, load, sh


def words(script):
    sh(f"{script} -o x.svg")
    return re.findall(r"<!-- (.*?) -->", Path("x.svg").read_text())


def test_front_ends_are_stacked_under_the_waveform_with_frequencies_in_hertz(corpus):
    script = f"vt-segment {corpus}/test.lst | vt-frontend --type sam-pc,plp,pitch | vt-plot --recording synth06_ay1"
    drawn = words(script)
    assert drawn.count("Frequency (Hz)") == 2 and drawn.count("Time (s)") == 1
    assert {"Amplitude", "sonorant", "ay", "1000", "sam-pc sr", "plp", "F0 (Hz)"} <= set(drawn)


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("vt-plot {0}/vectors.h5", "iy"),
        ("vt-rank {0}/vectors.h5 --labels iy,aa | vt-plot", "Feature"),
        ("vt-plot {0}/model.h5", "True class"),
        ("vt-plot {0}/model.h5 --kind influence", "Feature"),
        ("vt-eval {0}/model.h5 {0}/vectors.h5 -o - | vt-plot", "True class"),
        ("vt-predict {0}/model.h5 {0}/vectors.h5 -o - | vt-plot --kind scatter", "aa"),
        (
            "for x in clean 10 0; do vt-addnoise --snr $x {0}/test.lst | vt-eval --json {0}/model.h5; done | vt-plot",
            "SNR (dB)",
        ),
    ],
)
def test_each_kind_of_input_has_its_picture(corpus, script, expected):
    assert expected in words(script.format(corpus))


def test_what_cannot_be_drawn_is_explained(corpus):
    fails(f"vt-plot {corpus}/frames.h5 -o x.jpg", ".png, .svg or .pdf", code=2)
    fails(f"vt-plot {corpus}/frames.h5 --kind trend -o x.png", "but as signals", code=2)
    fails(f"vt-plot {corpus}/frames.h5 --recording nope -o x.png", "no recording nope")
    fails(f"vt-eval {corpus}/model.h5 {corpus}/test.lst | vt-plot -o x.png", "--json")


def placed(script):
    """Where each text of the picture begins, in points from the top left."""
    sh(f"{script} -o x.svg")
    pattern = r"<!-- (.*?) -->\s*<g [^>]*?translate\(([\d.]+) ([\d.]+)\)"
    return {
        text: (float(x), float(y)) for text, x, y in re.findall(pattern, Path("x.svg").read_text())
    }


def test_a_vowel_chart_has_front_vowels_left_and_close_ones_on_top(corpus):
    at = placed(f"vt-formants {corpus}/all.lst --scale lobanov | vt-plot --ipa")
    assert at["i"][0] < at["æ"][0] < at["ɔ"][0] and at["u"][1] < at["ʌ"][1] < at["ɑ"][1]
    assert "F2 (Lobanov z-score)" in at and any("arrows: from 20% to 80%" in text for text in at)
    drawn = words(f"vt-formants {corpus}/test.lst -o - | vt-plot --by speaker")
    assert drawn.count("iy") == sum(word.startswith("synth") for word in drawn) == 2


def test_a_chart_of_norms_table_keeps_vowels_that_have_no_glide():
    rows = [
        "a\tiː\tx\t300\t2300\t3000\t\t\t",
        "a\taɪ\tx\t750\t1200\t\t400\t2000\t",
        "b\t啊\tx\t800\t1300\t2500\t\t\t",
    ]
    Path("norm.txt").write_text(
        "\n".join(["speaker\tvowel\tcontext\tF1\tF2\tF3\tgl F1\tgl F2\tgl F3", *rows])
    )
    assert {"iː", "aɪ", "Means; arrows: to the glide"} <= set(
        words("vt-plot --kind vowels norm.txt")
    )
    lacking = sh("vt-plot --kind vowels norm.txt -o x.pdf").stderr
    assert "the font lacks 啊:" in lacking and lacking.count("warning") == 1
    fails("vt-plot --kind vowels --by sex norm.txt -o x.png", "no column sex", code=2)


def test_formants_are_drawn_over_a_spectrogram_or_over_the_other_front_ends(corpus):
    alone = words(f"vt-frontend --type formants {corpus}/test.lst | vt-plot")
    svg = Path("x.svg").read_text()
    assert "formants" in alone and svg.count("<image") == 1 and svg.count('id="formant"') == 3
    assert "formants" not in words(f"vt-plot --type mel,formants,lyon {corpus}/test.lst")
    assert Path("x.svg").read_text().count('id="formant"') == 6


def test_each_inputs_spans_get_a_strip(corpus):
    sh(f"vt-copy {corpus}/test.lst --limit 1 -o x.wav; vt-segment x.wav -o classes.h5")
    sh(
        f"vt-predict {corpus}/model.h5 x.wav -o found.h5; vt-predict {corpus}/model.h5 x.wav --to textgrid -o grids"
    )
    guess = load("found.h5")["tokens/predicted"][0]
    spans = [(0, 0.1, "hh"), (0.1, 0.2, ""), (0.2, 0.3, "dx")]
    grid = textgrid.Textgrid(0, 0.3)
    grid.addTier(textgrid.IntervalTier("phones", spans))
    grid.save("x.TextGrid", "long_textgrid", True)
    drawn = words("vt-plot --context x.wav classes.h5 found.h5 grids/x.TextGrid")
    assert {"annotation", "hh", "dx", "classes.h5", "sonorant", "found.h5", "predicted"} <= set(
        drawn
    )
    assert drawn.count(guess) == 2


def test_an_option_that_cannot_act_is_mentioned(corpus):
    said = sh(f"vt-plot {corpus}/vectors.h5 --start 0 --by speaker --y accuracy -o x.png").stderr
    assert all(f"--{name} has no effect" in said for name in ("start", "by", "y"))
    fails(f"vt-plot {corpus}/test.lst --start 9 -o x.png", "--start is 9 s, but")
    fails(f"vt-plot {corpus}/test.lst --start 2 --end 1 -o x.png", "after --start", code=2)
    script = f"vt-addnoise --snr clean,30,20,10,0 {corpus}/test.lst | vt-plot -o x.png"
    assert "white_0dB is left out" in sh(script).stderr
