"""Cross-validation by speaker. Every fitted step is fitted again in each fold."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vtools.core.archive import Archive, codes, column_of
from vtools.core.errors import UsageError, VtoolsError, count, some
from vtools.core.messages import warn
from vtools.core.model import FittedModel
from vtools.core.units import Array
from vtools.formats.table import read_pairs
from vtools.pipeline import plans
from vtools.pipeline.flow import collect
from vtools.pipeline.inputs import Inputs
from vtools.pipeline.options import Run
from vtools.pipeline.parallel import ordered_map
from vtools.pipeline.predicting import Predictor, warn_of_unknown
from vtools.pipeline.progress import progress
from vtools.pipeline.training import Training, fit
from vtools.scoring.report import TEST_SET
from vtools.splits import deal

DEFAULT_FOLDS = 5
_FOLD_COLUMNS = {"speaker": ("speaker", "talker", "spk", "subject"), "fold": ("fold", "group")}


def cross_validate(
    inputs: Inputs, tests: Sequence[str], training: Training, folds: str | None, run: Run
) -> list[Archive]:
    """Predictions for the input, then for each test, each token's by the model that never met it."""
    given = _read_folds(folds, inputs)
    data = training.vectors(inputs, run)
    fold_of = _assign(data, given, folds, training.fitting.seed)
    if (basis := data.recipe.find("basis")) and (
        seen := fold_of.keys() & basis.settings["speakers"]
    ):
        raise VtoolsError(
            f"--basis was fitted on speakers that would be scored ({some(sorted(seen))}); "
            "leave it out, and each fold fits its own"
        )
    sets = [("", data), *((name, _test_vectors(inputs.others(name), data, run)) for name in tests)]
    own_folds = [_folds_of(vectors, fold_of, name) for name, vectors in sets]

    names = list(dict.fromkeys(sorted(fold_of.values())))
    splits = (np.flatnonzero(own_folds[0] != name) for name in names)
    models = []
    with progress("folds") as advance:
        for model in ordered_map(partial(fit, data, training), splits, run.workers):
            models.append(model)
            advance(1, len(names))
    return [
        _out_of_fold(vectors, its_folds, dict(zip(names, models, strict=True)), name, bool(tests))
        for (name, vectors), its_folds in zip(sets, own_folds, strict=True)
    ]


def _read_folds(folds: str | None, inputs: Inputs) -> int | dict[str, str] | None:
    if folds is None:
        return None
    if folds.removeprefix("-").isdecimal():
        if int(folds) < 2:
            raise UsageError(f"--folds must be at least 2, not {folds}")
        return int(folds)
    if not os.path.exists(folds):
        raise VtoolsError(f"{folds}: no such file (--folds takes a number, or a file of speakers)")
    return read_pairs(folds, "a speaker and a fold", _FOLD_COLUMNS, inputs.reading.encoding)


def _assign(
    data: Archive, given: int | dict[str, str] | None, name: str | None, seed: int
) -> dict[str, str]:
    groups = codes(data.groups())[0]
    who = "speaker" if (data.tokens["speaker"] != "").any() else "recording"
    if len(groups) < 2:
        raise VtoolsError(f"only one {who} ({groups[0]}), and cross-validation needs at least two")
    if isinstance(given, dict):
        if missing := [group for group in groups if group not in given]:
            raise VtoolsError(f"{name} gives no fold to the {who} {some(missing)}")
        if len({given[group] for group in groups}) < 2:
            raise VtoolsError(f"{name} puts every {who} in one fold")
        return {group: given[group] for group in groups}
    number = given or min(DEFAULT_FOLDS, len(groups))
    if number > len(groups):
        raise VtoolsError(f"{number} folds, but only {count(len(groups), who)} to fill them")
    return dict(zip(groups, map(str, deal(len(groups), number, seed)), strict=True))


def _test_vectors(test: Inputs, data: Archive, run: Run) -> Archive:
    bounded = bool(data.tokens["has_times"].mean() > 0.5)
    try:
        vectors = collect(test, plans.replaying(data.recipe, bounded), run, labelled=True)
        if vectors.columns != data.columns:
            raise VtoolsError("its columns are not those of the main input")
    except VtoolsError as error:
        named = str(error).startswith(str(test))
        raise type(error)(str(error) if named else f"--test {test}: {error}") from error
    if set(vectors.tokens["id"]) != set(data.tokens["id"]):
        warn(f"--test {test} does not hold the same tokens as the main input")
    return vectors


def _folds_of(vectors: Archive, fold_of: dict[str, str], name: str) -> Array:
    groups, index = codes(vectors.groups())
    if strangers := [group for group in groups if group not in fold_of]:
        raise VtoolsError(
            f"--test {name} must hold the same tokens in another condition, but "
            f"{some(strangers)} are not in the main input (vt-eval scores new speakers)"
        )
    return column_of((fold_of[group] for group in groups), "")[index]


def _out_of_fold(
    vectors: Archive, folds: Array, models: dict[str, FittedModel], name: str, named: bool
) -> Archive:
    classes = sorted({label for model in models.values() for label in model.classes})
    probabilities = np.zeros((vectors.token_count, len(classes)), np.float32)
    tokens = vectors.tokens | {"fold": folds}
    if named:
        tokens[TEST_SET] = np.full(len(folds), name, object)
    for fold, model in models.items():
        rows = np.flatnonzero(folds == fold)
        part = Predictor(model).predictions(vectors.select(rows))
        warn_of_unknown(part.tokens["label"], model)
        probabilities[rows[:, None], [classes.index(label) for label in part.columns]] = part.data
        for column in (c for c in part.tokens if c.startswith(("predicted", "true_"))):
            tokens.setdefault(column, np.full(len(folds), "", object))[rows] = part.tokens[column]
    header = replace(part.header, columns=tuple(classes))
    return replace(vectors, header=header, data=probabilities, tokens=tokens, moments={})
