"""--labels vowels, --strip-stress, and options that can do nothing."""

import json

import numpy as np
import pytest

from tests.annotating import read, save
from tests.shell import made, sh, tone, write_vectors, write_wav


def selected_labels(labels, /, **options):
    save({"x.wav": None, "x.lst": "".join(f"x.wav {label} s 0.1 0.2\n" for label in labels)})
    tokens, said = read("x.lst", "label", **options)
    return [label for (label,) in tokens], said


def test_vowels_may_carry_tones_and_the_unknown_labels_are_named():
    vowels = ["a4", "iao3", "v3", "er2", "ǎ", "a˥˩", "ə55", "o⁵¹", "ɛ_B", "ai"]
    known = ["zh", "tʰ", "t͡ʃ", "NG", "tcl", "r\\", "sil", "spn", "<unk>", "SH_E"]
    labels, said = selected_labels([*vowels, *known, "KIT", "ang4"], labels="vowels")
    assert labels == vowels and said.endswith("(see --map): KIT, ang4")


def test_stress_goes_with_kaldis_positions_and_pinyins_tones():
    labels = ["AE1_B", "AE0_I", "ae_S", "T_E", "sil_S", "ai1", "ai4"]
    assert selected_labels(labels, strip_stress=True)[0] == [
        "ae",
        "ae",
        "ae",
        "T",
        "sil",
        "ai",
        "ai",
    ]


@pytest.mark.parametrize(("company", "wanted"), [("ɛ", {"ɛ", "y"}), ("iy", {"iy"})])
def test_whether_y_is_a_vowel_does_not_depend_on_order_chunks_or_shards(company, wanted):
    lines = [f"{n}.wav {'y' if n else company} s\n" for n in range(130)]
    for n in range(130):
        write_wav(f"{n}.wav", tone(440, 0.01))
    save({"a.lst": "".join(lines), "b.lst": "".join(reversed(lines))})
    tokens = sorted(read("a.lst", "id", "label", labels="vowels")[0])
    assert tokens == sorted(read("b.lst", "id", "label", labels="vowels")[0])
    assert {label for _, label in tokens} == wanted and len(tokens) in (1, 130)
    shard = made("vt-copy a.lst --labels vowels --shard 2/2")
    assert len(shard["tokens/id"]) == 65 * ("y" in wanted)
    for labels in ([company] + ["y"] * 4200, ["y"] * 4200 + [company]):  # more than one batch
        write_vectors("v.h5", np.zeros((4201, 1)), labels, labels)
        assert len(read("v.h5", "id", labels="vowels")[0]) == 1 + 4200 * ("y" in wanted)


IDLE = {
    "channel": 1,
    "tier": "phones",
    "time_unit": "ms",
    "raw": "16000",
    "frame_shift": 0.02,
    "frame_start": 0,
    "allow_commands": True,
    "features": "F1",
    "strip_stress": True,
}


def test_each_option_that_cannot_act_on_an_archive_is_named(corpus):
    said = read(corpus / "vectors.h5", **IDLE)[1]
    assert all(f"--{name.replace('_', '-')} has no effect" in said for name in IDLE)
    said = sh(f"vt-info -q -j 2 {corpus}/model.h5 --labels iy --context --encoding cp1250").stderr
    assert all(
        f"{name} has no effect" in said for name in ("-j", "--labels", "--context", "--encoding")
    )
    assert (
        "no token has the speaker nobody"
        in read(corpus / "vectors.h5", speakers="synth01,nobody")[1]
    )


def test_options_that_act_in_a_worker_or_acted_before_are_not_called_idle():
    save(
        {
            "x.raw": bytes(32000),
            "x.lab": "0.1 0.5 AE1\n",
            "x.lst": "x.raw\nx.raw ae s 100 300\n",
            "map": "ae a\n",
        }
    )
    options = "--raw 16000 --channel 1 --tier phones --time-unit ms --strip-stress --map map --encoding cp1250"
    assert not sh(f"vt-frontend -q --type plp -j 2 x.lst {options} -o x.h5").stderr
    assert not sh("vt-info -q x.h5 --channel 1 --map map").stderr
    assert "--channel has no effect" in sh("vt-info -q x.h5 --channel 2").stderr


def test_vt_preps_options_for_other_corpora():
    save({"c/1_ann_0.wav": None, "c/notes.wav": None})
    done = sh("vt-prep fsdd c --vowels meng --sa --by speaker --tier t --speakers ann,bob --json")
    assert all(f"--{name} has no effect" in done.stderr for name in ("vowels", "sa", "by", "tier"))
    assert "speaker bob" in done.stderr and "c/notes.wav" in done.stderr
    assert json.loads(done.stdout)["tokens"] == 1


def test_a_limit_drops_the_moments_of_the_speakers_and_labels_that_it_drops(corpus):
    sh(f"vt-frontend --type sam-pc {corpus}/test.lst --labels iy,aa | vt-segfeat -o x.h5")
    assert "/moments still counts" in sh("vt-copy x.h5 --limit 1 -o one.h5").stderr
    found = made("vt-copy one.h5")
    assert (found["moments/group"], found["moments/label"]) == (
        found["tokens/speaker"],
        found["tokens/label"],
    )


def test_a_words_only_vowel_is_kept_and_a_label_of_no_clear_alphabet_is_named():
    save({"x.wav": None, "x.lab": "0.1 0.2 b\n0.2 0.3 V\n"})
    assert read("x.wav", "label", labels="vowels")[0] == [("V",)]
    labels, said = selected_labels(["M", "T"], labels="vowels,T")
    assert labels == ["T"] and said.endswith("(see --map): M")
