"""Using a fitted model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vtools.classifiers import CLASSIFIERS
from vtools.classifiers.base import Decisions
from vtools.classifiers.trajectories import recognise
from vtools.core.archive import Archive, Header, codes, column_of, stack
from vtools.core.errors import UsageError, VtoolsError, count, reason, some
from vtools.core.messages import warn
from vtools.core.model import FittedModel
from vtools.core.recipe import Recipe
from vtools.core.steps import BasisStep, NormaliseStep, RankStep, TrainStep
from vtools.core.units import Array, Table, Vectors
from vtools.formats.own.articulation import read_patterns
from vtools.formats.own.stream import read_model
from vtools.learning.normalising import by_speaker
from vtools.learning.options import TRAJECTORY, Decoding
from vtools.learning.tracking import SYMBOLS, PoolAndSpell, Tracker
from vtools.run.flow import Stage, applied, process
from vtools.run.inputs import Inputs
from vtools.run.memory import joined
from vtools.run.options import Run
from vtools.scoring.report import PREDICTED, Report
from vtools.stages import plans
from vtools.stages.replaying import Replay
from vtools.statistics.components import Projection

UNDECIDED = "?"
_BLOCK = 4096
_TRAINING_FACTS = (
    "inputs",
    "trained_on",
    "training_tokens",
    "training_speakers",
    "training_accuracy",
)


class Scored(NamedTuple):
    sets: Sequence[Archive]  # of predictions
    training: Report


class Predictor:
    def __init__(self, model: FittedModel, decoding: Decoding | None = None) -> None:
        self.model, step = model, model.recipe.steps[-1]
        rules = CLASSIFIERS.find(step.method).rules()
        settings = {k: v for k, v in step.settings.items() if k not in TrainStep.OWN or k in rules}
        self.classifier = CLASSIFIERS.make(step.method, settings)
        self._projection = Projection(model.columns, model.transforms.bases)
        decoding = decoding or Decoding()
        decoding.check(self.classifier, step.method)
        self.decoder = decoding.decoder
        self._patterns = read_patterns(decoding.patterns) if self.decoder == TRAJECTORY else ()
        self.classes = tuple(
            dict.fromkeys([*model.classes, *(label for label, _ in self._patterns)])
        )

    @classmethod
    def load(cls, name: str, decoding: Decoding | None = None) -> Predictor:
        """The model is tried on one vector, so that a damaged one fails here, by name."""
        model = read_model(name)
        try:
            Replay.of(model)
            tried = cls(model).decide(np.zeros((1, len(model.columns)), np.float32), model.columns)
            if tried.probabilities.shape != (1, len(model.classes)):
                raise ValueError("its weights and classes disagree")
        except UsageError as error:
            raise VtoolsError(f"{name}: {error}; it needs a newer vtools, or a plugin") from error
        except VtoolsError:
            raise
        except (LookupError, TypeError, ValueError) as error:
            raise VtoolsError(f"{name}: the model is damaged: {reason(error)}") from error
        return cls(model, decoding)

    def inputs_of(self, vectors: Vectors, columns: Sequence[str]) -> Vectors:
        """What the classifier sees."""
        model, transforms = self.model, self.model.transforms
        if tuple(columns) == model.columns:
            vectors = self._projection(vectors)
        elif list(columns) != self._projection.columns:  # as after vt-frontend --basis
            raise VtoolsError(
                f"the input's {count(len(columns), 'column')} ({some(columns, 3)}) "
                f"are not the model's {len(model.columns)} ({some(model.columns, 3)})"
            )
        return np.asarray((vectors[:, transforms.selected] - transforms.mean) * transforms.scale)

    def decide(self, vectors: Vectors, columns: Sequence[str]) -> Decisions:
        weights, decoder = self.model.weights, None if self._patterns else self.decoder
        blocks = np.split(vectors, range(_BLOCK, len(vectors), _BLOCK))
        parts = [
            self.classifier.decide(weights, self.inputs_of(x, columns), decoder) for x in blocks
        ]
        probabilities, choices, features = zip(*parts, strict=True)
        return Decisions(
            np.concatenate(probabilities, dtype=np.float32),
            np.concatenate(choices),
            stack(features),
        )

    def stages(self, header: Header, *, every_vowel: bool = False) -> Sequence[Stage]:
        """What an input needs before `predictions`."""
        plan = Replay.of(self.model, every_vowel=every_vowel)
        if not self._patterns:
            return plan(header)
        return [*plans.without_pooling(plan)(header), PoolAndSpell(self.tracker())]

    def tracker(self) -> Tracker:
        return Tracker(self.model, self.classifier, self.inputs_of)

    def predictions(self, batch: Archive) -> Archive:
        model = self.model
        vectors = batch if batch.kind == "vectors" else applied(batch, self.stages(batch.header))
        if model.bounded and not vectors.tokens["has_times"].all():
            warn(
                "the model was trained on tokens with times, and these have none: give it the "
                "audio, and it finds the vowels, or put vt-segment before vt-frontend"
            )
        if model.recipe.last(NormaliseStep) and not vectors.recipe.last(NormaliseStep):
            vectors = by_speaker(vectors)
        probabilities, choices, features = self.decide(vectors.data, vectors.columns)
        if self._patterns:
            probabilities, choices = self._recognised(
                vectors.tokens[SYMBOLS], probabilities, choices
            )
        tokens = vectors.tokens | {PREDICTED: column_of([*self.classes, UNDECIDED], "")[choices]}
        header = replace(
            vectors.header,
            kind="predictions",
            columns=self.classes,
            recipe=Recipe(
                (
                    *vectors.recipe.without(RankStep),
                    *(s for s in model.recipe if isinstance(s, RankStep | TrainStep)),
                )
            ),
            commands=tuple(dict.fromkeys(model.commands + vectors.header.commands)),
            ranking={},
        )
        tokens |= self._feature_columns(vectors.tokens["label"], features)
        return replace(vectors, header=header, data=probabilities, tokens=tokens, moments={})

    def each(self, batches: Iterator[Archive]) -> Iterator[Archive]:
        """A speaker's mean needs all their tokens at once."""
        return map(
            self.predictions,
            [joined(batches)] if self.model.recipe.last(NormaliseStep) else batches,
        )

    def _recognised(
        self, tracks: Array, probabilities: Array, choices: Array
    ) -> tuple[Array, Array]:
        """A pattern either matches or does not, so a sound that matches gets probability 1."""
        probabilities = np.pad(
            probabilities, ((0, 0), (0, len(self.classes) - len(self.model.classes)))
        )
        for row, track in enumerate(tracks):
            if label := recognise(track, self._patterns):
                choices[row], probabilities[row] = self.classes.index(label), 0
                probabilities[row, choices[row]] = 1
        return probabilities, choices

    def _feature_columns(self, labels: Array, features: Table) -> Table:
        names, index = codes(labels)
        truths = [self.classifier.features_of(name) for name in names]
        columns = {}
        for feature, predicted in features.items():
            columns[f"true_{feature}"] = column_of((truth[feature] for truth in truths), "")[index]
            columns[f"{PREDICTED}_{feature}"] = predicted
        return columns

    def facts(self) -> Report:
        decoders = self.classifier.decoders
        return {"decoder": self.decoder or decoders[0]} if decoders else {}

    def warn_of_unknown(self, predictions: Archive) -> None:
        if unknown := sorted(set(predictions.tokens["label"]) - set(self.classes)):
            warn(f"labels that the model does not know count as errors: {some(unknown)}")


def predict(predictor: Predictor, inputs: Inputs, run: Run) -> Iterator[Archive]:
    inputs = inputs.as_heard_by(predictor.model.recipe)
    batches = process(inputs, lambda header: predictor.stages(header, every_vowel=True), run)
    return predictor.each(batches)


def evaluate(predictor: Predictor, inputs: Inputs, run: Run) -> Scored:
    inputs = inputs.as_heard_by(predictor.model.recipe)
    model, batches = predictor.model, process(inputs, predictor.stages, run, labelled=True)
    predictions = Archive.join(list(predictor.each(batches)))
    basis = model.recipe.last(BasisStep)
    fitted_on = {*model.speakers, *(basis.speakers if basis else ())}
    if seen := sorted(fitted_on.intersection(predictions.groups())):
        who = "speaker" if (predictions.tokens["speaker"] != "").any() else "recording"
        warn(
            f"the model was trained on {count(len(seen), who)} scored here ({some(seen)}), "
            "so the accuracy flatters it"
        )
    if bool(model.facts.get("training_speakers")) != (predictions.tokens["speaker"] != "").all():
        warn(
            "speakers are unknown here or in training, so it cannot be checked that the model never met them"
        )
    predictor.warn_of_unknown(predictions)
    facts = {key: model.facts[key] for key in _TRAINING_FACTS if key in model.facts}
    return Scored([predictions], facts | predictor.facts())
