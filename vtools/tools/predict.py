"""Formats the predictions of vt-predict as a table or as TextGrids."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import islice

import numpy as np

from vtools.core.archive import Archive, make_column, row_count
from vtools.core.errors import UsageError, count
from vtools.core.messages import note, warn
from vtools.core.settings import format_value
from vtools.core.steps import ChannelStep
from vtools.corpora.annotations import ANNOTATION_FILE, AUDIO_CHANNEL
from vtools.formats.foreign.audio import audio_info
from vtools.formats.foreign.folder_out import make_textgrid, write_textgrids
from vtools.formats.own.stream import write_archive
from vtools.formats.reports.predictions import (
    COLUMNS,
    Record,
    prediction_records,
    trajectory_records,
)
from vtools.formats.reports.scores import json_line
from vtools.formats.reports.tables_out import delimited
from vtools.learning.predictor import Predictor, drop_placeholders
from vtools.run.flow import process
from vtools.run.inputs import Inputs
from vtools.run.options import RunOptions
from vtools.run.outputs import destination
from vtools.stages import plans


def trajectories(predictor: Predictor, inputs: Inputs, run: RunOptions) -> Iterator[Archive]:
    tracker = predictor.tracker()
    to_frames = plans.without_pooling(predictor.replay(every_vowel=True))
    return process(
        inputs.for_model(predictor.model.recipe),
        lambda header: [*to_frames(header), tracker],
        run,
    )


def format_textgrids(batches: Iterator[Archive], folder: str | None) -> str | None:
    """Write TextGrids into a folder or, without one, return the text of the only TextGrid."""
    if folder and folder != "-":
        note(f"wrote {count(write_textgrids(batches, folder), 'TextGrid')} in {folder}")
        return None
    first, *others = islice((recording for batch in batches for recording in batch), 2)
    if others:
        raise UsageError("several recordings make several TextGrids: name a folder with -o DIR")
    return make_textgrid(first).decode().rstrip("\n")


def prediction_table(batches: Sequence[Archive], top: int) -> list[Record]:
    """The rows of the table, for batches that have been through `with_channel`."""
    # With these columns the table, read as a list, leads to the same sound and annotation.
    extra = [
        name for name in (AUDIO_CHANNEL, ANNOTATION_FILE) if any(name in b.tokens for b in batches)
    ]
    records: list[Record] = []
    for batch in batches:
        is_trajectory = batch.kind == "frames"
        records += (
            trajectory_records(batch) if is_trajectory else prediction_records(batch, top, extra)
        )
    return records


def format_table(batches: Iterator[Archive], top: int, form: str, output: str | None) -> str:
    """The whole table as text. It is returned at the end, so a failure prints no part of it."""
    with destination(output) if output else nullcontext() as file:
        predictions = list(map(drop_placeholders, batches))
        if file:
            write_archive(predictions, file)
    records = prediction_table(list(map(with_channel, predictions)), top)
    skipped = sum(row_count(batch.skipped) for batch in predictions)
    if form == "json":
        return json_line({"predictions": records, "skipped": skipped})
    if skipped:
        warn(f"the table lacks {count(skipped, 'bad recording')}")
    rows = ([format_value(value) for value in record.values()] for record in records)
    header = list(records[0]) if records else list(COLUMNS)
    return delimited([header, *rows], "," if form == "csv" else "\t")


def with_channel(batch: Archive) -> Archive:
    """Add a column with the channel that was analysed, for files that have several."""
    step = batch.recipe.last(ChannelStep)
    if step is None or batch.kind != "predictions":
        return batch
    shapes = map(audio_info, batch.recordings["source"])
    chosen = make_column(
        (str(step.channel) if shape and shape.channels > 1 else "" for shape in shapes), ""
    )
    given = batch.tokens.get(AUDIO_CHANNEL, np.full(batch.token_count, ""))
    return replace(
        batch,
        tokens=batch.tokens
        | {AUDIO_CHANNEL: np.where(given == "", chosen[batch.tokens["recording"]], given)},
    )
