"""Predictions and trajectories as rows of text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from vtools.classifiers.trajectories import symbols
from vtools.core.archive import Archive
from vtools.scoring.report import PREDICTED

Record = dict[str, str | float]
COLUMNS = (
    *("token_id", "recording", "start", "end", PREDICTED, "probability"),
    *("label", "speaker", "condition", "path"),
)


def prediction_records(batch: Archive, top: int, extra_columns: Sequence[str]) -> Iterator[Record]:
    """One record a token: the predicted label, the runners-up to rank `top`, then `extra_columns`."""
    tokens, classes = batch.tokens, list(batch.columns)
    recordings, conditions = batch.per_token("id"), batch.per_token("condition")
    paths = batch.per_token("source")
    for row, probabilities in enumerate(batch.data):
        record: Record = {"token_id": tokens["id"][row], "recording": recordings[row]}
        record |= {name: round(float(tokens[name][row]), 6) for name in ("start", "end")}
        predicted = tokens[PREDICTED][row]
        ranked = (classes[i] for i in np.argsort(-probabilities, kind="stable"))
        labels = [predicted, *(label for label in ranked if label != predicted)]
        for rank, label in enumerate(labels[: min(top, len(classes))], 1):
            probability = float(probabilities[classes.index(label)]) if label in classes else 0.0
            suffix = str(rank) if rank > 1 else ""
            record |= {PREDICTED + suffix: label, f"probability{suffix}": round(probability, 4)}
        record |= {name: tokens[name][row] for name in ("label", "speaker")}
        record |= {"condition": conditions[row], "path": paths[row]}
        yield record | {name: tokens[name][row] if name in tokens else "" for name in extra_columns}


def trajectory_records(batch: Archive) -> Iterator[Record]:
    """One record for each frame of each token's articulatory trajectory."""
    for track in batch:
        frames = zip(track.data, symbols(track.data), strict=True)
        for index, (centres, symbol) in enumerate(frames):
            record: Record = {"token_id": track.id, "time": round(track.t0 + index / track.rate, 6)}
            record |= {
                name: round(float(x), 3) for name, x in zip(batch.columns, centres, strict=True)
            }
            yield record | {"symbol": symbol, "label": track.tokens[0].label}
