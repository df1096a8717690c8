"""Predictions and trajectories as rows of text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from vtools.classifiers.trajectories import symbols
from vtools.core.archive import Archive
from vtools.scoring.report import PREDICTED

Record = dict[str, str | float]
COLUMNS = (
    *("token_id", "recording", "start", "end", PREDICTED, "probability"),
    *("label", "speaker", "condition", "path"),
)


def prediction_records(batch: Archive, top: int, more: Sequence[str]) -> Iterator[Record]:
    """The chosen label, then the likeliest others; and last, `more` of the tokens' columns."""
    tokens, classes = batch.tokens, list(batch.columns)
    recordings, conditions = batch.per_token("id"), batch.per_token("condition")
    paths = batch.per_token("source")
    for row, probabilities in enumerate(batch.data):
        record: Record = {"token_id": tokens["id"][row], "recording": recordings[row]}
        record |= {name: round(float(tokens[name][row]), 6) for name in ("start", "end")}
        chosen = tokens[PREDICTED][row]
        others = (
            classes[i] for i in np.argsort(-probabilities, kind="stable") if classes[i] != chosen
        )
        for rank, label in zip(
            range(1, min(top, len(classes)) + 1), chain([chosen], others), strict=False
        ):
            share = float(probabilities[classes.index(label)]) if label in classes else 0.0
            suffix = str(rank) * (rank > 1)
            record |= {PREDICTED + suffix: label, f"probability{suffix}": round(share, 4)}
        yield (
            record
            | {name: tokens[name][row] for name in ("label", "speaker")}
            | {"condition": conditions[row], "path": paths[row]}
            | {name: tokens[name][row] if name in tokens else "" for name in more}
        )


def trajectory_records(batch: Archive) -> Iterator[Record]:
    for track in batch:
        for index, (centres, symbol) in enumerate(
            zip(track.data, symbols(track.data), strict=True)
        ):
            record: Record = {"token_id": track.id, "time": round(track.t0 + index / track.rate, 6)}
            record |= {
                name: round(float(x), 3) for name, x in zip(batch.columns, centres, strict=True)
            }
            yield record | {"symbol": symbol, "label": track.tokens[0].label}
