"""Fitting a model. Everything that learns from data does so here, from the given rows alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from vtools import components
from vtools.classifiers import CLASSIFIERS
from vtools.classifiers.base import Classifier, Examples, unit_scale
from vtools.core import limits
from vtools.core.archive import Archive, codes, length
from vtools.core.errors import UsageError, VtoolsError, count, some
from vtools.core.messages import note, warn
from vtools.core.model import FittedModel, Transforms
from vtools.core.recipe import Step
from vtools.core.units import Array, Vectors
from vtools.formats.articulation import read_table
from vtools.frontends.analysis import DEFAULT_TYPE
from vtools.pipeline import plans
from vtools.pipeline.features import fit_bases
from vtools.pipeline.flow import Plan, collect
from vtools.pipeline.inputs import Inputs
from vtools.pipeline.memory import roomy
from vtools.pipeline.normalising import by_speaker
from vtools.pipeline.options import Fitting, Run
from vtools.pipeline.parallel import ordered_map
from vtools.pipeline.predicting import Predictor
from vtools.ranking import Ranking
from vtools.scoring.report import Report, report
from vtools.splits import hold_out, some_groups

_BLOCK = 1 << 14
_SAMPLE = 1000  # tokens, for the accuracy on the training set


@dataclass(frozen=True)
class Training:
    arch: str
    classifier: Classifier
    fitting: Fitting

    @classmethod
    def of(
        cls, arch: str | None, preset: str | None, settings: Mapping[str, Any], fitting: Fitting
    ) -> Training:
        arch = arch or ("bpp" if preset == "zahorian" else "mlp")
        presets = CLASSIFIERS.find(arch).presets
        if preset and preset not in presets:
            raise UsageError(f"{arch} has no preset {preset} (it has {some(presets) or 'none'})")
        settings = {**presets.get(preset or "", {}), **settings}
        if arch == "artic" and settings.get("table"):  # the model keeps the table, not its path
            settings["table"] = read_table(settings["table"])
        return cls(arch, CLASSIFIERS.make(arch, settings), fitting)

    def step(self) -> Step:
        own = {"seed": self.fitting.seed, "share": self.fitting.share}
        return Step("train", self.arch, own | self.classifier.values())

    def plan(self) -> Plan:
        classifier = self.classifier
        return plans.pooling(classifier.pooling, None, classifier.front_end or DEFAULT_TYPE)

    def learnable(self, data: Archive) -> Array:
        names, labels = codes(data.tokens["label"])
        return np.array([self.classifier.can_learn(name) for name in names])[labels]

    def prepared(self, data: Archive, whose: str) -> Archive:
        """Labelled vectors, checked, with any step that the classifier needs added to the recipe."""
        learnable = self.learnable(data)
        if not learnable.all():
            left_out = sorted(set(data.tokens["label"][~learnable]))
            warn(
                f"left out of training, as they are not in the table of {self.arch}: {some(left_out, 20)}"
            )
        _check_classes(codes(data.tokens["label"][learnable])[0], whose)
        if (data.tokens["speaker"] == "").any():
            warn(
                "tokens have no speakers, so they are split by recording: the split cannot be by speaker"
            )
        if self.classifier.takes_frames and data.recipe.find("rank"):
            raise UsageError(f"{self.arch} takes whole frames, so leave vt-rank out")
        if self.fitting.normalise:
            data = by_speaker(data)
        if self.classifier.uses_torch:
            import_module("torch")  # once, before workers are forked
        if self.classifier.uses_pair_columns and not data.recipe.find("rank"):
            note("ranking the columns for each pair of classes (vt-rank --per-pair says how many)")
            return replace(data, header=data.header.after(Ranking().step()))
        return data


def train(
    inputs: Inputs, training: Training, holdout: float, run: Run
) -> tuple[FittedModel, Report]:
    """The model of all the tokens, and the report of a second model that some speakers sat out.

    The speakers that are scored neither fit that second model nor stop its training.
    """
    data = training.prepared(collect(inputs, training.plan(), run, labelled=True), str(inputs))
    if not (learnable := training.learnable(data)).all():
        data = data.select(np.flatnonzero(learnable))
    groups, labels = codes(data.groups())[1], codes(data.tokens["label"])[1]
    held = hold_out(groups, labels, holdout, training.fitting.seed)
    if holdout and not held.any():
        why = "there is only one speaker" if groups.max() == 0 else "each has a class of their own"
        warn(f"no speaker can be held out ({why}), so there is no accuracy to report")
    splits = [np.arange(len(held)), *[np.flatnonzero(~held)] * bool(held.any())]
    model, *trial = ordered_map(partial(fit, data, training), splits, run.workers)
    facts: Report = {
        "arch": training.arch,
        **model.facts,
        "classes": list(model.classes),
        "skipped": length(data.skipped),
    }
    if trial:
        facts |= report(Predictor(trial[0]).predictions(data.select(np.flatnonzero(held))))
    return replace(model, facts=facts), facts


def fit(data: Archive, training: Training, rows: Array) -> FittedModel:
    fitting, classifier = training.fitting, training.classifier
    rows = rows[training.learnable(data)[rows]]
    if fitting.share < 1:
        rows = rows[some_groups(codes(data.groups()[rows])[1], fitting.share, fitting.seed)]
    classes, labels = codes(data.tokens["label"][rows])
    _check_classes(classes, "the training speakers")
    speakers, groups = codes(data.groups()[rows])

    bases = (
        {} if classifier.takes_frames else fit_bases(data.recipe, _moments_of(data, set(speakers)))
    )
    projection = components.Projection(data.columns, bases)
    vectors = _gathered(data.data, rows, projection)
    selected, pair_columns = np.arange(vectors.shape[1]), None
    as_they_are = np.zeros(len(selected), np.float32), np.ones(len(selected), np.float32)
    mean, scale = as_they_are if classifier.takes_frames else _standardise(vectors)
    if step := data.recipe.find("rank"):
        selected, pair_columns = Ranking.from_step(step).select(
            vectors, labels, classifier.uses_pair_columns
        )
        vectors = vectors.take(selected, axis=1)

    columns = tuple(projection.columns[index] for index in selected)
    examples = Examples(
        vectors, labels, tuple(classes), groups, columns, fitting.seed, fitting.device, pair_columns
    )
    weights = {name: np.atleast_1d(values) for name, values in classifier.fit(examples).items()}
    sample = slice(None, None, -(-len(rows) // _SAMPLE))
    choices = classifier.decide(weights, vectors[sample], None).choices
    return FittedModel(
        data.recipe.then(training.step()),
        data.columns,
        tuple(classes),
        tuple(speakers),
        bool(data.tokens["has_times"][rows].mean() > 0.5),
        Transforms(bases, selected, mean[selected], scale[selected]),
        weights,
        data.header.commands,
        {
            "inputs": len(selected) if pair_columns is None else pair_columns.shape[1],
            "trained_on": ",".join(dict.fromkeys(data.per_token("condition")[rows])),
            "training_tokens": len(rows),
            "training_speakers": len(set(data.tokens["speaker"][rows]) - {""}),
            "training_accuracy": float((choices == labels[sample]).mean()),
        },
    )


def _moments_of(data: Archive, speakers: set[str]) -> Array:
    rows = [row for row, group in enumerate(data.moments.get("group", ())) if group in speakers]
    return data.moments["sums"][rows] if rows else np.empty(0)


def _check_classes(classes: Sequence[str], whose: str) -> None:
    if len(classes) < 2:
        raise VtoolsError(
            f"{whose}: only one class ({some(classes)}), and training needs at least two"
        )
    if len(classes) > limits.CLASSES:
        raise VtoolsError(
            f"{whose}: {count(len(classes), 'class')}, over the limit of {limits.CLASSES:,} "
            "(is the right column the label?)"
        )


def _gathered(data: Vectors, rows: Array, projection: components.Projection) -> Vectors:
    """Our one copy of the training vectors, made a block at a time."""
    vectors = roomy(len(rows), len(projection.columns))
    for start in range(0, len(rows), _BLOCK):
        vectors[start : start + _BLOCK] = projection(data[rows[start : start + _BLOCK]])
    return vectors


def _standardise(vectors: Vectors) -> tuple[Array, Array]:
    """In place. A constant column is multiplied by zero, whatever it holds later."""
    blocks = np.split(vectors, range(_BLOCK, len(vectors), _BLOCK))
    mean = vectors.mean(axis=0, dtype=np.float64)
    deviation = np.sqrt(sum(np.square(block - mean).sum(axis=0) for block in blocks) / len(vectors))
    scale = unit_scale(deviation, mean).astype(np.float32)
    vectors -= mean.astype(np.float32)
    vectors *= scale
    return mean.astype(np.float32), scale
