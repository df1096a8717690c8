"""Using a fitted model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vtools.classifiers import CLASSIFIERS
from vtools.components import Projection
from vtools.core.archive import Archive, column_of
from vtools.core.errors import UsageError, VtoolsError, count, reason, some
from vtools.core.messages import warn
from vtools.core.model import FittedModel
from vtools.core.units import Array, Vectors
from vtools.formats.stream import read_model
from vtools.pipeline import plans
from vtools.pipeline.flow import process
from vtools.pipeline.inputs import Inputs
from vtools.pipeline.options import Run
from vtools.scoring.report import PREDICTED

_BLOCK = 4096


class Predictor:
    def __init__(self, model: FittedModel) -> None:
        self.model, step = model, model.recipe.steps[-1]
        rules = CLASSIFIERS.find(step.method).rules()
        settings = {k: v for k, v in step.settings.items() if k != "seed" or k in rules}
        self.classifier = CLASSIFIERS.make(step.method, settings)
        self._projection = Projection(model.columns, model.transforms.bases)

    @classmethod
    def load(cls, name: str) -> Predictor:
        """The model is tried on one vector, so that a damaged one fails here, by name."""
        model = read_model(name)
        try:
            predictor = cls(model)
            plans.replaying_model(model)
            tried = predictor.probabilities(np.zeros((1, len(model.columns)), np.float32))
            if tried.shape != (1, len(model.classes)):
                raise ValueError("its weights and classes disagree")
        except UsageError as error:
            raise VtoolsError(f"{name}: {error}; it needs a newer vtools, or a plugin") from error
        except VtoolsError:
            raise
        except (LookupError, TypeError, ValueError) as error:
            raise VtoolsError(f"{name}: the model is damaged: {reason(error)}") from error
        return predictor

    def inputs_of(self, vectors: Vectors, projected: bool = False) -> Vectors:
        """What the classifier sees."""
        transforms = self.model.transforms
        vectors = vectors if projected else self._projection(vectors)
        return np.asarray((vectors[:, transforms.selected] - transforms.mean) * transforms.scale)

    def probabilities(self, vectors: Vectors, projected: bool = False) -> Array:
        result = [np.empty((0, len(self.model.classes)), np.float32)]
        for start in range(0, len(vectors), _BLOCK):
            inputs = self.inputs_of(vectors[start : start + _BLOCK], projected)
            result.append(self.classifier.probabilities(self.model.weights, inputs))
        return np.concatenate(result, dtype=np.float32)

    def predictions(self, vectors: Archive) -> Archive:
        model = self.model
        projected = vectors.columns != model.columns
        if projected and list(vectors.columns) != self._projection.columns:
            raise VtoolsError(
                f"the input's {count(len(vectors.columns), 'column')} ({some(vectors.columns, 3)}) "
                f"are not the model's {len(model.columns)} ({some(model.columns, 3)})"
            )
        probabilities = self.probabilities(vectors.data, projected)
        labels = column_of(model.classes, "")[probabilities.argmax(axis=1)]
        recipe = vectors.recipe.without("rank")
        for step in (step for step in model.recipe if step.name in ("rank", "train")):
            recipe = recipe.then(step)
        header = replace(
            vectors.header,
            kind="predictions",
            columns=model.classes,
            recipe=recipe,
            commands=tuple(dict.fromkeys(model.commands + vectors.header.commands)),
            ranking={},
        )
        tokens = vectors.tokens | {PREDICTED: labels}
        return replace(vectors, header=header, data=probabilities, tokens=tokens, moments={})


def evaluate(predictor: Predictor, inputs: Inputs, run: Run) -> Archive:
    model = predictor.model
    batches = process(inputs, plans.replaying_model(model), run, labelled=True)
    predictions = Archive.join([predictor.predictions(batch) for batch in batches])
    if seen := sorted(set(predictions.groups()) & fitted_speakers(model)):
        who = "speaker" if (predictions.tokens["speaker"] != "").any() else "recording"
        warn(
            f"the model was trained on {count(len(seen), who)} scored here ({some(seen)}), "
            "so the accuracy flatters it"
        )
    warn_of_unknown(predictions.tokens["label"], model)
    return predictions


def fitted_speakers(model: FittedModel) -> set[str]:
    basis = model.recipe.find("basis")
    return {*model.speakers, *(basis.settings["speakers"] if basis else ())}


def warn_of_unknown(labels: Array, model: FittedModel) -> None:
    if unknown := sorted(set(labels) - set(model.classes)):
        warn(f"labels that the model does not know count as errors: {some(unknown)}")
