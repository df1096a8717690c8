"""vt-eval --find: scores the detection of tokens in recordings whose annotation is withheld."""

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
    """`evaluate`, with a report of detection added under the key 'finding'.

    The references are all the annotated intervals of the model's classes, not only the selected
    tokens.
    """
    inputs.spool_pipes()
    inputs.options = replace(inputs.options, context=True)
    unannotated = copy(inputs)
    unannotated.selection = replace(inputs.selection, labels=None)
    hypotheses = {
        (recording.id, recording.condition): [
            Span(t.extra[PREDICTED], t.start, t.end) for t in recording.tokens
        ]
        for batch in predict(predictor, unannotated, run, find=True)
        for recording in drop_placeholders(batch)
    }
    scored = evaluate(predictor, inputs, run)
    (predictions,) = scored.sets
    names = _classes_of_spans(predictions, predictor.classes)
    pairs = (
        (_references(recording, names), hypotheses.get((recording.id, recording.condition), []))
        for recording in predictions
    )
    return Scored(scored.sets, scored.training | {"finding": detection_report(pairs)})


def _classes_of_spans(predictions: Archive, classes: Sequence[str]) -> dict[str, str]:
    """Map each label in the annotations to the model's class.

    The recipe's relabelling is tried first. A list may have been relabelled before, so next
    comes the commonest label of the tokens that lie on such intervals.
    """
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


def _references(recording: Recording, names: dict[str, str]) -> list[Span]:
    references = [
        span._replace(label=names[span.label]) for span in recording.spans if span.label in names
    ]
    if not references:
        note("where no annotation has the model's classes, finding is scored against the tokens")
    return references or [Span(token.label, token.start, token.end) for token in recording.tokens]
