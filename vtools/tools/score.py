"""The reports of vt-eval and vt-xval."""

from __future__ import annotations

from collections.abc import Sequence

from vtools.core.archive import Archive
from vtools.scoring.report import Report, report


def reports(sets: Sequence[Archive], top: int, by: Sequence[str]) -> list[Report]:
    """A report for each set of predictions: its scores, then what its header says of the training."""
    columns = [name for names in by for name in names.split(",")]
    scores = (report(predictions, top, columns) for predictions in sets)
    return [
        score | {key: value for key, value in predictions.header.facts.items() if key not in score}
        for score, predictions in zip(scores, sets, strict=True)
    ]
