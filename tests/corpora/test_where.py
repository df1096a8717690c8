"""--where, --speaker-table and the column of stress, on every kind of input."""

import csv

import pytest

import vtools
from tests.annotating import save
from tests.shell import fails, made, sh

LIST = """file;vowel;speaker;start;end;rate
x.wav;AH1;ann;0,1;0,15;9,5
x.wav;AH0;ann;0,2;0,3;10
y.wav;IY1;007;0,1;0,3;NA
y.wav;L;bob;0,3;0,4;10,0
"""
SPEAKERS = "Recorded in May\n\nTalker;sex;height\nann;f;1,7\n007;m;1,85\n"


@pytest.fixture(params=["list", "audio", "vectors", "table"])
def source(request):
    save({"x.wav": None, "y.wav": None, "x.csv": LIST, "speakers.csv": SPEAKERS})
    if request.param == "list":
        return "x.csv"
    if request.param == "audio":
        return sh("vt-copy x.csv -o x.h5") and "x.h5"
    name = "x.h5" if request.param == "vectors" else "table.csv"
    return sh(f"vt-frontend --type mfsc x.csv | vt-segfeat | vt-copy -o {name}") and name


def labels(source, **options):
    return list(vtools.read(source, **options).tokens["label"])


def test_any_column_chooses_tokens_of_any_input(source):
    joined = {"speaker_table": "speakers.csv"}
    assert labels(source, where="duration>0,05") == ["AH0", "IY1", "L"]
    assert labels(source, where=["rate>=10", "label!=L,R"]) == ["AH0"]
    assert labels(source, where="rate = 10") == ["AH0", "L"]
    assert labels(source, where="speaker!=7") == ["AH1", "AH0", "IY1", "L"]
    assert labels(source, where="stress=1", strip_stress=True) == ["ah", "iy"]
    assert labels(source, where="height>1.8", **joined) == ["IY1"]
    assert labels(source, where="Sex=", **joined) == ["L"]


def test_the_speaker_table_adds_columns_and_names_whom_it_lacks(source):
    done = sh(f"vt-copy {source} --strip-stress --speaker-table speakers.csv --to csv")
    rows = [(r["stress"], r["sex"], r["height"]) for r in csv.DictReader(done.stdout.splitlines())]
    assert rows == [("1", "f", "1.7"), ("0", "f", "1.7"), ("1", "m", "1.85"), ("", "", "")]
    assert "no row for some speakers, whose columns are left empty: bob" in done.stderr


def test_a_test_that_cannot_apply_is_refused():
    save({"x.wav": None, "y.wav": None, "x.csv": LIST, "twice.csv": "speaker,age\na,1\na,2\n"})
    fails("vt-info x.csv --where after!=L", "no column after (--context adds it)", "rate", code=2)
    fails("vt-info x.csv --where duration", "in quotes", code=2)
    fails("vt-info x.csv --where 'rate>fast'", "needs one number", code=2)
    fails("vt-info x.csv --where 'label>1'", "compares numbers", "AH0")
    fails("vt-info x.csv --speaker-table twice.csv", "twice.csv:3")
    assert "has no rate: y_0001" in sh("vt-info x.csv --where 'rate<10'").stderr


def test_neighbours_can_be_tested():
    save({"x.wav": None, "x.lab": "0.1 0.2 IY1\n0.2 0.3 L\n0.3 0.4 AA1\n0.4 0.5 T\n"})
    sh("vt-copy x.wav --labels vowels -o x.h5")
    for source in ("x.wav", "x.h5"):
        found = made(f"vt-copy {source} --context --labels vowels --where 'after!=L,R'")
        assert (found["tokens/label"], found["tokens/stress"]) == (["AA1"], ["1"])


def test_measurements_can_be_tested_and_stress_does_not_become_one():
    save({"x.csv": "vowel,F1,F2,Dur\nAH1,512.3,1200,0.1\nAH0,950,1300,0.04\nIY1,300,2300,0.2\n"})
    assert labels("x.csv", where="F1<900") == ["AH1", "IY1"]
    assert labels("x.csv", where="f1=512.3") == ["AH1"]
    assert labels("x.csv", where="duration<=0.1") == ["AH1", "AH0"]
    assert made("vt-copy x.csv --strip-stress --to csv | vt-copy")["columns"] == ["F1", "F2", "Dur"]


def test_python_takes_labels_that_hold_commas_and_spaces():
    save({"x.csv": "label;F1\na,b;300\na;400\nb c;500\n"})
    assert labels("x.csv", labels={"a,b", "b c"}) == ["a,b", "b c"]
