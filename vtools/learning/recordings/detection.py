"""vt-eval --find: scoring how a model finds tokens in the bare recordings."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

from vtools.core.archive import Archive
from vtools.core.messages import note
from vtools.core.records import Recording, Span
from vtools.core.steps import RelabelStep
from vtools.corpora.phones import is_vowel, remove_stress
from vtools.corpora.selection import Selection
from vtools.learning.predictor import Predictor, Scored, drop_placeholders, evaluate, predict
from vtools.run.inputs import Inputs
from vtools.run.options import RunOptions
from vtools.scoring.detection import detection_report
from vtools.scoring.report import PREDICTED


def evaluate_detection(predictor: Predictor, inputs: Inputs, run: RunOptions) -> Scored:
    """Against every annotated interval of the model's classes, whichever of them are tokens."""
    inputs.spool_pipes()
    inputs.options = replace(inputs.options, context=True)
    bare = copy(inputs)
    bare.selection = replace(inputs.selection, labels=None)
    guesses = {
        (each.id, each.condition): [Span(t.extra[PREDICTED], t.start, t.end) for t in each.tokens]
        for batch in predict(predictor, bare, run, find=True)
        for each in drop_placeholders(batch)
    }
    scored = evaluate(predictor, inputs, run)
    (predictions,) = scored.sets
    names = _classes_of_spans(predictions, predictor.classes)
    pairs = (
        (_truths(each, names), guesses.get((each.id, each.condition), [])) for each in predictions
    )
    return Scored(scored.sets, scored.training | {"finding": detection_report(pairs)})


def _classes_of_spans(predictions: Archive, classes: Sequence[str]) -> dict[str, str]:
    """By the renaming in the recipe or, for a list that was renamed before, by the tokens on them."""
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    for recording in predictions:
        spans = {(round(span.start, 3), round(span.end, 3)): span.label for span in recording.spans}
        for token in recording.tokens:
            if label := spans.get((round(token.start, 3), round(token.end, 3))):
                votes[remove_stress(label)][token.label] += 1
    renaming, of_vowels = (
        Selection(tuple(predictions.recipe.every(RelabelStep))),
        all(map(is_vowel, classes)),
    )
    names = {}
    for label in set(predictions.spans["label"]) - {""}:
        if (name := renaming.label(label)) is None:
            continue
        if name not in classes:
            voted = votes[remove_stress(label)].most_common(1)
            name = voted[0][0] if voted else remove_stress(name)
        # A vowel that the model never learned is there to be found too. One letter may be a consonant.
        if name in classes or (of_vowels and len(name) > 1 and is_vowel(name)):
            names[label] = name
    return names


def _truths(recording: Recording, names: dict[str, str]) -> list[Span]:
    truths = [
        span._replace(label=names[span.label]) for span in recording.spans if span.label in names
    ]
    if not truths:
        note("where no annotation has the model's classes, finding is scored against the tokens")
    return truths or [Span(token.label, token.start, token.end) for token in recording.tokens]
