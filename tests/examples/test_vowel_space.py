"""The recipe that goes from recordings to vowel charts."""

import csv
import json
from pathlib import Path

from tests.examples.test_recipes import QUICK
from tests.shell import ROOT, sh


def test_it_ends_in_a_page_of_charts_doubtful_tokens_and_scores():
    sh(
        f"{ROOT}/examples/vowel-space/run.sh --dir .",
        env=QUICK | {"SYNTH_SPEAKERS": "4", "TYPES": "carfac", "DOUBTFUL": "1"},
    )
    assert Path("report.html").read_text().count('src="data:image/png') == 4
    rows = csv.DictReader(Path("5-the-table.csv").read_text().splitlines())
    worst = max(rows, key=lambda row: float(row["doubt"]))
    drawn_by = Path("3-doubtful-token-1.png").read_bytes()
    assert f"--recording {worst['recording']} ".encode() in drawn_by
    assert f"ceiling={worst['ceiling']}".encode() in drawn_by
    scores = map(json.loads, Path("4-formants-and-ear-models.jsonl").read_text().splitlines())
    assert [each["system"] for each in scores] == ["formants", "carfac"]
