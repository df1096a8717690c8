"""How well found tokens match an annotation's. A guess finds one token whose middle it holds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from vtools.core.records import Span
from vtools.scoring.report import Report


def finding_report(recordings: Iterable[tuple[Sequence[Span], Sequence[Span]]]) -> Report:
    """Each recording gives its annotated tokens and the guesses. Errors of bounds are in seconds."""
    pairs: list[tuple[Span, Span]] = []
    annotated = guessed = 0
    for truths, guesses in recordings:
        annotated, guessed = annotated + len(truths), guessed + len(guesses)
        pairs += _matches(truths, guesses)
    report: Report = {"annotated": annotated, "guesses": guessed}
    for key, hits in (("found", len(pairs)), ("named", sum(a.label == b.label for a, b in pairs))):
        report[key] = 2 * hits / max(annotated + guessed, 1)
        report[f"{key}_precision"] = hits / max(guessed, 1)
        report[f"{key}_recall"] = hits / max(annotated, 1)
    for edge in ("start", "end"):
        errors = np.array([getattr(guess, edge) - getattr(truth, edge) for truth, guess in pairs])
        report[f"{edge}_error"] = (
            {
                "median": float(np.median(np.abs(errors))),
                "mean": float(np.abs(errors).mean()),
                "bias": float(errors.mean()),
                "within_20_ms": float((np.abs(errors) <= 0.02).mean()),
            }
            if pairs
            else None
        )
    return report


def _matches(truths: Sequence[Span], guesses: Sequence[Span]) -> list[tuple[Span, Span]]:
    """Of several middles in one guess it takes that nearest its own, whatever their labels."""
    truths = sorted(truths, key=lambda span: span.start + span.end)
    middles = np.array([(span.start + span.end) / 2 for span in truths])
    pairs: dict[int, tuple[Span, Span]] = {}
    for guess in guesses:
        held = range(*np.searchsorted(middles, (guess.start, guess.end)))
        distances = {
            i: abs(2 * middles[i] - guess.start - guess.end) for i in held if i not in pairs
        }
        if distances:
            nearest = min(distances, key=distances.__getitem__)
            pairs[nearest] = truths[nearest], guess
    return list(pairs.values())
