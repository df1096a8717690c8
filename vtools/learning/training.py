"""Fitting a model. Everything that learns from data does so here, from the given rows alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from vtools.classifiers import CLASSIFIERS
from vtools.classifiers.base import Classifier
from vtools.core import limits
from vtools.core.archive import Archive, codes, length
from vtools.core.errors import UsageError, VtoolsError, count, some
from vtools.core.messages import warn
from vtools.core.model import FittedModel
from vtools.core.steps import Step, TrainStep
from vtools.core.units import Array
from vtools.formats.own.articulation import read_table
from vtools.learning import intakes
from vtools.learning.normalising import by_speaker
from vtools.learning.options import Fitting
from vtools.learning.predicting import Predictor
from vtools.run.flow import Plan, collect
from vtools.run.inputs import Inputs
from vtools.run.options import Run
from vtools.run.parallel import ordered_map
from vtools.scoring.report import Report, report
from vtools.statistics.splits import hold_out, some_groups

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
        return TrainStep(self.arch, own | self.classifier.values())

    def plan(self) -> Plan:
        return intakes.plan_for(self.classifier.takes)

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
        if self.fitting.normalise:
            data = by_speaker(data)
        if self.classifier.uses_torch:
            import_module("torch")  # once, before workers are forked
        return intakes.suited(data, self.classifier.takes, self.arch)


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
    _check_classes(codes(data.tokens["label"][rows])[0], "the training speakers")
    examples, transforms = intakes.examples_of(data, rows, classifier.takes)
    examples = replace(examples, seed=fitting.seed, device=fitting.device)
    weights = {name: np.atleast_1d(values) for name, values in classifier.fit(examples).items()}
    sample = slice(None, None, -(-len(rows) // _SAMPLE))
    choices = classifier.decide(weights, examples.vectors[sample], None).choices
    pairs = examples.pair_columns
    return FittedModel(
        data.recipe.then(training.step()),
        data.columns,
        examples.classes,
        tuple(codes(data.groups()[rows])[0]),
        bool(data.tokens["has_times"][rows].mean() > 0.5),
        transforms,
        weights,
        data.header.commands,
        {
            "inputs": len(transforms.selected) if pairs is None else pairs.shape[1],
            "trained_on": ",".join(dict.fromkeys(data.per_token("condition")[rows])),
            "training_tokens": len(rows),
            "training_speakers": len(set(data.tokens["speaker"][rows]) - {""}),
            "training_accuracy": float((choices == examples.labels[sample]).mean()),
        },
    )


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
