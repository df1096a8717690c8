"""Opening a file of any kind, for the tools that show what it holds."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from vtools.core import limits
from vtools.core.archive import TOKEN_COLUMNS, Archive, Header, length
from vtools.core.errors import VtoolsError
from vtools.core.model import FittedModel
from vtools.formats import reports, stream, text
from vtools.formats.hdf5 import VERSION
from vtools.formats.source import Input, open_input
from vtools.formats.stream import IsAModel
from vtools.pipeline import plans
from vtools.pipeline.flow import process
from vtools.pipeline.inputs import Inputs
from vtools.pipeline.options import Run
from vtools.scoring.confusion import Confusion
from vtools.scoring.report import PREDICTED, Report, report, test_sets

Facts = dict[str, Any]


def contents(inputs: Inputs, run: Run) -> FittedModel | Iterator[Archive]:
    """A model, or whatever a filter would read."""
    try:
        batches = process(inputs, plans.unchanged, run)
        return chain([next(batches)], batches)
    except IsAModel as found:
        return found.model


def read_predictions(source: Input) -> Archive:
    predictions = Archive.join([batch for part in stream.read_archives(source) for batch in part])
    if predictions.kind != "predictions" or PREDICTED not in predictions.tokens:
        raise VtoolsError(
            f"{source.name} holds {predictions.kind}, not predictions (vt-eval -o and vt-xval -o save them)"
        )
    if not predictions.token_count or (predictions.tokens["label"] == "").any():
        raise VtoolsError(f"{source.name} has tokens without true labels, so they cannot be scored")
    return predictions


def read_confusions(name: str, encoding: str | None = None) -> list[Confusion]:
    with open_input(name) as source:
        if not stream.is_archive(source.peek(8)):
            content = text.decode(source.read_rest(limits.TEXT_BYTES), source.name, encoding)
            return reports.parse_confusions(content, source.name)
        found = map(report, test_sets(read_predictions(source)))
        return [reports.confusion_of(each, source.name) for each in found]


def _model_facts(model: FittedModel) -> Facts:
    return {
        "kind": "model",
        "arch": model.recipe.steps[-1].method,
        "columns": len(model.columns),
        "inputs": len(model.transforms.selected),
        "weights": sum(values.size for values in model.weights.values()),
        "classes": list(model.classes),
        "speakers": len(model.speakers),
        "tokens": model.facts.get("training_tokens"),
        "skipped": model.facts.get("skipped", 0),
        "held_out_accuracy": model.facts.get("accuracy"),
        "commands": list(model.commands),
        "recipe": model.recipe,
    }


def _archive_facts(batches: Iterable[Archive]) -> Facts:
    header = Header("")
    labels: Counter[str] = Counter()
    conditions: Counter[str] = Counter()
    speakers: set[str] = set()
    rates, extras = set(), set()
    rows, seconds, skipped = 0, 0.0, 0
    for batch in batches:
        header = header.joined(batch.header) if header.kind else batch.header
        labels.update(batch.tokens["label"])
        conditions.update(batch.recordings["condition"])
        speakers.update(batch.tokens["speaker"])
        extras.update(batch.tokens.keys() - TOKEN_COLUMNS.keys())
        rows, skipped = rows + len(batch.data), skipped + length(batch.skipped)
        if not header.row_per_token:
            rates.update(batch.recordings["rate"].tolist())
            seconds += float(
                ((batch.offsets[1:] - batch.offsets[:-1]) / batch.recordings["rate"]).sum()
            )
    return {
        "kind": header.kind,
        "rows": rows,
        "columns": len(header.columns),
        "rates": sorted(rates),
        "seconds": round(seconds, 3) or None,
        "recordings": conditions.total(),
        "tokens": labels.total(),
        "speakers": len(speakers - {""}),
        "skipped": skipped,
        "labels": dict(sorted(labels.items())),
        "conditions": dict(conditions),
        "extra_columns": sorted(extras),
        "shard": header.shard and str(header.shard),
        "commands": list(header.commands),
        "recipe": header.recipe,
    }


def facts_of(inputs: Inputs, run: Run) -> Facts:
    inputs.command = ""  # looking is not a step
    found = contents(inputs, run)
    facts = _model_facts(found) if isinstance(found, FittedModel) else _archive_facts(found)
    return {"version": VERSION, **facts}


def comparisons(names: Sequence[str]) -> list[Report]:
    """Of the main predictions, then of each further condition that every file has."""
    from vtools.scoring.comparison import compare

    files = []
    for name in names:
        with open_input(name) as source:
            if not stream.is_archive(source.peek(8)):
                raise VtoolsError(
                    f"{source.name} is not an archive of predictions (see -o of vt-xval)"
                )
            files.append(test_sets(read_predictions(source)))
    stems = [os.path.splitext(os.path.basename(name))[0] for name in names]
    shown = stems if len(set(stems)) == len(stems) else list(names)
    tests = [
        {tuple(dict.fromkeys(s.recordings["condition"])): s for s in sets[1:]} for sets in files
    ]
    shared = (key for key in tests[0] if all(key in others for others in tests))
    rows = [[sets[0] for sets in files], *([each[key] for each in tests] for key in shared)]
    return [compare(shown, systems) for systems in rows]
