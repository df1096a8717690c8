"""From predictions to the report that vt-eval and vt-xval print."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from vtools.core.archive import Archive, factorize, group_rows, row_count
from vtools.core.errors import UsageError, abbreviate
from vtools.core.settings import format_value
from vtools.core.steps import FrontEndStep, NormaliseStep, PoolingStep, TrainStep
from vtools.core.units import Array
from vtools.scoring.confusion import Confusion
from vtools.scoring.intervals import accuracy_interval, units_of

Report = dict[str, Any]
PREDICTED = "predicted"
NOTHING_FOUND = (
    "nothing_found"  # a column that marks the token standing for a recording without any
)
SYNTHETIC_SPEAKER = re.compile(r"synth\d+")  # as vt-synth names them; their figures must say so
WORD_IS = "word_is"  # a column that says whether training met a token's word
TEST_SET = "test_set"  # names the --test input that a row of vt-xval's predictions came from


def report(predictions: Archive, top: int = 3, by: Sequence[str] = ()) -> Report:
    tokens = predictions.tokens
    right = tokens["label"] == tokens[PREDICTED]
    units, over = units_of(predictions)
    confusion = Confusion.of(tokens["label"], tokens[PREDICTED], predictions.columns)
    conditions = list(dict.fromkeys(predictions.recordings["condition"]))
    speakers = set(tokens["speaker"]) - {""}
    ranks = _ranks(predictions, right)
    frontend, pooling, classifier = (
        step.method if (step := predictions.recipe.last(kind)) else ""
        for kind in (FrontEndStep, PoolingStep, TrainStep)
    )
    result: Report = {
        "accuracy": confusion.accuracy,
        "interval": accuracy_interval(right, units),
        "interval_over": over,
        "balanced_accuracy": confusion.balanced_accuracy,
        "top": [float((ranks < k).mean()) for k in range(1, max(top, 3) + 1)],
        "tokens": len(right),
        "speakers": len(speakers),
        "skipped": row_count(predictions.skipped),
        "condition": ",".join(conditions),
        "frontend": frontend,
        "pooling": pooling,
        "arch": classifier,
        "synthetic": any(map(SYNTHETIC_SPEAKER.fullmatch, speakers)),
        "classes": confusion.classes,
        "confusion": confusion.counts.tolist(),
    }
    if predictions.recipe.last(NormaliseStep):
        result["normalise"] = "speaker"
    result["commands"] = list(predictions.header.commands)
    if TEST_SET in tokens and tokens[TEST_SET][0]:
        result["test"] = tokens[TEST_SET][0]
    if np.isfinite(ratios := predictions.recordings["snr"]).any():
        result["snr"] = round(float(ratios[np.isfinite(ratios)].mean()), 2)
    if features := dict(_features(predictions)):
        result["features"] = features
    if columns := dict.fromkeys(
        [*by, *["condition"] * (len(conditions) > 1), *[WORD_IS] * (WORD_IS in tokens)]
    ):
        result["by"] = {
            name: _by(token_column(predictions, name), right, predictions) for name in columns
        }
    return result


def test_sets(predictions: Archive) -> list[Archive]:
    """The main input's predictions, then those of each --test."""
    names = predictions.tokens.get(TEST_SET)
    if names is None:
        return [predictions]
    return [predictions.select(np.flatnonzero(names == name)) for name in dict.fromkeys(names)]


def token_column(archive: Archive, name: str) -> Array:
    """A column of the tokens or of their recordings, as text. Case does not matter."""
    columns = {key: values for key, values in archive.tokens.items() if values.dtype == object}
    columns.setdefault("condition", archive.per_token("condition"))
    columns["recording"] = archive.per_token("id")
    key = name if name in columns else next((k for k in columns if k.lower() == name.lower()), None)
    if key is None:
        raise UsageError(
            f"the tokens have no column '{name}' (they have {abbreviate(columns, 20)})"
        )
    return columns[key]


def _ranks(predictions: Archive, right: Array) -> Array:
    """How many classes come before the true one. The chosen label is always first."""
    labels, index = factorize(predictions.tokens["label"])
    place = {name: column for column, name in enumerate(predictions.columns)}
    true = np.array([place.get(label, -1) for label in labels])[index]
    own = predictions.data[np.arange(len(true)), true][:, None]
    before = (predictions.data >= own).sum(axis=1) - 1
    return np.where(right, 0, np.where(true < 0, np.inf, np.maximum(before, 1)))


def _by(values: Array, right: Array, predictions: Archive) -> dict[str, Report]:
    names, index = factorize(values)
    groups = {}
    for name, rows in zip(names, group_rows(index, len(names)), strict=True):
        units, over = units_of(predictions, rows)
        groups[name] = {
            "accuracy": float(right[rows].mean()),
            "interval": accuracy_interval(right[rows], units),
            "interval_over": over,
            "tokens": len(rows),
        }
    return groups


def _features(predictions: Archive) -> Iterator[tuple[str, Report]]:
    """A classifier may predict more than the label, in columns 'true_X' and 'predicted_X'."""
    tokens = predictions.tokens
    for name in (key.removeprefix("true_") for key in tokens if key.startswith("true_")):
        known = tokens[f"true_{name}"] != ""
        if f"{PREDICTED}_{name}" in tokens and known.any():
            found = Confusion.of(
                tokens[f"true_{name}"][known], tokens[f"{PREDICTED}_{name}"][known]
            )
            counts = found.counts.tolist()
            yield name, {"error": 1 - found.accuracy, "classes": found.classes, "confusion": counts}


def title(report: Report) -> str:
    parts = [report.get("test"), report.get("condition"), report.get("synthetic") and "synthetic"]
    parts += ["speakers normalised"] * ("normalise" in report)
    return ", ".join(dict.fromkeys(str(part) for part in parts if part))


def by_system(
    reports: Sequence[Report],
    by: Sequence[str] = (),
    apart_from: str = "",
    with_condition: bool = False,
) -> dict[str, list[Report]]:
    """Reports under a name for their system: its --tag system=, or else whatever sets it apart."""
    if not by:
        keys = ["frontend", "pooling", "arch", "decoder", "normalise", "trained_on"]
        keys = ["system"] if all("system" in report for report in reports) else keys
        keys += ["condition"] * with_condition
        varying = [k for k in keys if k != apart_from and len({str(r.get(k)) for r in reports}) > 1]
        by = varying or [key for key in ("system", "frontend", "arch") if key in keys]
    systems: dict[str, list[Report]] = {}
    for report in reports:
        name = ", ".join(format_value(report[key]) for key in by if report.get(key, "") != "")
        systems.setdefault(name or "accuracy", []).append(report)
    return systems
