"""vt-eval --find: scoring how a model finds tokens in the bare recordings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from vtools.core.archive import Header
from vtools.core.messages import holding, note
from vtools.core.records import Recording, Span
from vtools.corpora.selection import Selection, is_vowel, without_stress
from vtools.learning.predicting import Predictor, Scored, evaluate, only_found, predict
from vtools.run.inputs import Inputs
from vtools.run.options import Run
from vtools.scoring.finding import finding_report
from vtools.scoring.report import PREDICTED


def evaluate_finding(predictor: Predictor, inputs: Inputs, run: Run) -> Scored:
    """Against every annotated interval of the model's classes, whichever of them are tokens."""
    inputs.keep_pipes()
    inputs.reading = replace(inputs.reading, context=True)
    guesses = {
        (each.id, each.condition): [Span(t.extra[PREDICTED], t.start, t.end) for t in each.tokens]
        for batch in predict(predictor, inputs, run, find=True)
        for each in only_found(batch)
    }
    scored = evaluate(predictor, inputs, run)
    with holding():
        renaming = inputs.as_heard_by(predictor.model.recipe).selection.after(Header("audio"))
    renaming = Selection(renaming.relabelling)
    pairs = (
        (_truths(each, renaming, predictor.classes), guesses.get((each.id, each.condition), []))
        for each in scored.sets[0]
    )
    return Scored(scored.sets, scored.training | {"finding": finding_report(pairs)})


def _truths(recording: Recording, renaming: Selection, classes: Sequence[str]) -> list[Span]:
    of_vowels = all(map(is_vowel, classes))
    names = {}
    for label in {span.label for span in recording.spans} - {""}:
        if (name := renaming.label(label)) is not None:
            name = name if name in classes else without_stress(name)
            # A vowel that the model never learned is there to be found too. One letter may be a consonant.
            if name in classes or (of_vowels and len(name) > 1 and is_vowel(name)):
                names[label] = name
    truths = [
        span._replace(label=names[span.label]) for span in recording.spans if span.label in names
    ]
    if not truths:
        note("where no annotation has the model's classes, finding is scored against the tokens")
    return truths or [Span(token.label, token.start, token.end) for token in recording.tokens]
