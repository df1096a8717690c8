"""Detection scores: F1, precision, recall and boundary errors of hypothesised spans.

A hypothesis is a hit if it contains the midpoint of a reference span. Each span is matched once.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from vtools.core.records import Span
from vtools.core.units import Array
from vtools.scoring.report import Report


def detection_report(recordings: Iterable[tuple[Sequence[Span], Sequence[Span]]]) -> Report:
    """Score (references, hypotheses) pairs, one for each recording.

    The key `found` is detection F1, which ignores labels, and `named` is F1 with the label right
    too. `annotated` and `guesses` count the references and hypotheses. Boundary errors are in
    seconds, hypothesis minus reference.
    """
    pairs: list[tuple[Span, Span]] = []
    ref_count = hyp_count = 0
    for references, hypotheses in recordings:
        ref_count, hyp_count = ref_count + len(references), hyp_count + len(hypotheses)
        pairs += _matches(references, hypotheses)
    report: Report = {"annotated": ref_count, "guesses": hyp_count}
    for key, hits in (("found", len(pairs)), ("named", sum(a.label == b.label for a, b in pairs))):
        report[key] = 2 * hits / max(ref_count + hyp_count, 1)
        report[f"{key}_precision"] = hits / max(hyp_count, 1)
        report[f"{key}_recall"] = hits / max(ref_count, 1)
    for edge in ("start", "end"):
        errors = np.array([getattr(hyp, edge) - getattr(ref, edge) for ref, hyp in pairs])
        report[f"{edge}_error"] = _boundary_errors(errors) if pairs else None
    return report


def _boundary_errors(errors: Array) -> Report:
    return {
        "median": float(np.median(np.abs(errors))),
        "mean": float(np.abs(errors).mean()),
        "bias": float(errors.mean()),
        "within_20_ms": float((np.abs(errors) <= 0.02).mean()),
    }


def _matches(references: Sequence[Span], hypotheses: Sequence[Span]) -> list[tuple[Span, Span]]:
    """Greedy (reference, hypothesis) pairs. Labels play no part.

    If a hypothesis contains several unmatched midpoints, it takes the one nearest its own midpoint.
    """
    references = sorted(references, key=lambda span: span.start + span.end)
    midpoints = np.array([(span.start + span.end) / 2 for span in references])
    pairs: dict[int, tuple[Span, Span]] = {}
    for hyp in hypotheses:
        inside = range(*np.searchsorted(midpoints, (hyp.start, hyp.end)))
        distances = {
            i: abs(2 * midpoints[i] - hyp.start - hyp.end) for i in inside if i not in pairs
        }
        if distances:
            nearest = min(distances, key=distances.__getitem__)
            pairs[nearest] = references[nearest], hyp
    return list(pairs.values())
