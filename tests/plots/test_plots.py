"""What each picture says, read from its SVG."""

import re
from pathlib import Path

import pytest

from tests.shell import fails, sh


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
