"""The recipe that goes from recordings to a vowel study."""

import csv
import json
from pathlib import Path

from tests.examples.test_recipes import QUICK
from tests.shell import ROOT, sh


def rows(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_it_ends_in_a_page_of_charts_mergers_doubtful_tokens_and_scores():
    Path("ceilings.txt").write_text("synth02 5150\n")
    sh(
        f"{ROOT}/examples/vowel-space/run.sh --dir .",
        env=QUICK | {"SYNTH_SPEAKERS": "4", "TYPES": "carfac"},
    )
    page = Path("report.html").read_text()
    assert page.count('src="data:image/png') == 4 and "pillai_chance" in page
    corrected = {row["speaker"] for row in rows("7-every-token.csv") if row["ceiling"] == "5150"}
    assert corrected == {"synth02"}
    mergers = rows("3-mergers.csv")
    assert len(mergers) == 4 * 3 and len(rows("4-areas.csv")) == 4
    assert sum(float(row["pillai_p"] or 1) < 0.05 for row in mergers) > len(mergers) / 2
    scores = map(json.loads, Path("6-formants-and-ear-models.jsonl").read_text().splitlines())
    assert [each["system"] for each in scores] == ["formants", "carfac"]
