"""The finer rules of ELAN, MAUS, SAMPA, careless aligners and AAC."""

from itertools import pairwise

import numpy as np
import pytest

import vtools
from tests.annotating import PHONES, read, save, textgrid
from tests.shell import tone


def eaf(tiers, header=""):
    """Slots a and b are at 0 and 800 ms, and any other has no time."""
    body = "".join(
        f'<TIER TIER_ID="{name}" PARENT_REF="{parent}">'
        + "".join(
            f'<ALIGNABLE_ANNOTATION ANNOTATION_ID="{name}{s}" TIME_SLOT_REF1="{s}" TIME_SLOT_REF2="{e}">'
            f"<ANNOTATION_VALUE>iy</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION>"
            for s, e in pairwise(slots)
        )
        + "</TIER>"
        for name, parent, slots in tiers
    )
    slots = (
        '<TIME_SLOT TIME_SLOT_ID="a" TIME_VALUE="0"/><TIME_SLOT TIME_SLOT_ID="b" TIME_VALUE="800"/>'
    )
    save(
        {
            "x.wav": None,
            "x.eaf": f"<ANNOTATION_DOCUMENT>{header}{slots}{body}</ANNOTATION_DOCUMENT>",
        }
    )


def test_elans_offset_outlives_a_renaming_and_other_units_are_refused():
    link = '<MEDIA_DESCRIPTOR MEDIA_URL="{}" TIME_ORIGIN="{}"/>'.format
    eaf([("phones", "", "ab")], link("old.mp4", 50) + link("old.wav", 100))
    assert read("x.wav")[0] == [(0.1, 0.9, "iy")]
    eaf([("phones", "", "ab")], link("a.wav", 50) + link("b.wav", 100))
    assert "different offsets" in read("x.wav")[1]
    eaf([("phones", "", "ab")], '<HEADER TIME_UNITS="PAL-frames"/>')
    with pytest.raises(vtools.VtoolsError, match="PAL-frames"):
        read("x.wav")


@pytest.mark.parametrize("order", [1, -1])
def test_neither_the_order_of_elans_tiers_nor_an_unused_one_matters(order):
    tiers = [("text", "", "ab"), ("words", "text", "amb"), ("phones", "words", "apmb")]
    eaf([*tiers, ("notes", "", "uv")][::order])
    assert read("x.wav", "end")[0] == [(0.2,), (0.4,), (0.8,)]
    with pytest.raises(vtools.VtoolsError, match="tied to no time"):
        read("x.wav", tier="notes")


def test_a_textgrids_wrong_size_is_overcome_or_named():
    text = textgrid({"phones": PHONES, "other": PHONES})
    save({"x.wav": None, "x.TextGrid": text.replace("\n3\n", "\n2\n")})
    tokens, said = read("x.wav")
    assert tokens == PHONES and "more intervals than its size" in said
    save({"x.TextGrid": text.replace("\n3\n", "\n4\n")})
    with pytest.raises(vtools.VtoolsError, match="size of the tier 'phones' is 4"):
        read("x.wav")


@pytest.mark.parametrize(
    "files",
    [
        {
            "x.par": "LHD: Partitur 1.3\nSAM: 8000\nLBD:\nORT:\t0\tsie\nMAU:\t0\t799\t-1\t<p:>\n"
            "MAU:\t800\t3199\t0\tz\nMAU:\t4000\t3999\t0\ti:\n"
        },
        {
            "x.csv": "BEGIN;DURATION;TOKEN;MAU;MAS;ORT;KAN\n0;1599;-1;<p:>;;;\n"
            "1600;6399;0;z;;sie;z i:\n8000;7999;0;i:;;sie;z i:\n"
        },
    ],
)
def test_maus(files):
    save({"x.wav": None, **files})
    found = read("x.wav", "start", "end", "word", "before", labels="vowels", context=True)
    assert found == ([(0.5, 1.0, "sie", "z")], "")


@pytest.mark.parametrize(
    ("labels", "vowels", "unsure"),
    [
        ("Q a: t OY 6", "a: OY 6", ""),
        ("Q { t eI", "Q { eI", ""),
        ("Q i: t", "Q i:", "Q"),
        ("# 4 5 $ { t 1", "# 4 5 $ { 1", ""),
        ("# 4 5 i: t", "i:", ""),
        ("# 4 I t", "I", "#, 4"),
    ],
)
def test_an_ambiguous_symbol_is_decided_by_the_others_or_named(labels, vowels, unsure):
    rows = "".join(f"s,{label},{n * n}\n" for n, label in enumerate(labels.split()))
    save({"x.csv": f"speaker,vowel,x\n{rows}"})
    tokens, said = read("x.csv", "label", labels="vowels")
    assert [label for (label,) in tokens] == vowels.split()
    assert said.partition("(see --map): ")[2] == unsure


@pytest.mark.parametrize(
    ("name", "options"), [("x.m4a", {}), ("x.m4a", {"use_editlist": "0"}), ("x.mka", {})]
)
def test_aac_that_starts_late_gets_a_warning(name, options):
    av = pytest.importorskip("av")
    samples = np.concatenate([np.zeros(8000), tone(440)]).astype(np.float32)
    with av.open(name, "w", options=options) as media:
        stream = media.add_stream("aac", rate=16000, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None], format="fltp", layout="mono")
        frame.sample_rate, frame.pts = 16000, 0
        media.mux([*stream.encode(frame), *stream.encode(None)])
    save({"x.lst": f"{name} iy ann 0.5 0.9\n"})
    is_late = np.argmax(np.abs(vtools.read(name).data[:, 0]) > 0.1) > 8100
    assert ("programs disagree" in read("x.lst")[1]) == is_late
    assert is_late or not options
