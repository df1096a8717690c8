"""Speaker normalisation: subtracts each speaker's mean vector, separately in each condition.

One speaker's result depends on no other, so it can be done before any split. The mean is over
the tokens of the model's classes, as in training, whichever of them are scored.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from vtools.core.archive import Archive, factorize, group_rows
from vtools.core.errors import VtoolsError, abbreviate, count
from vtools.core.messages import warn
from vtools.core.records import CLEAN
from vtools.core.steps import NormaliseStep
from vtools.run.memory import empty_or_memmap

_MIN_TOKENS = 5  # tokens
_MIN_CLASS_SHARE = 2 / 3  # of the classes
_MIN_VARIANCE_SHARE = 0.5  # of a training speaker's variance


def normalise_speakers(
    vectors: Archive, classes: Collection[str], trained: NormaliseStep | None = None
) -> Archive:
    """Normalise, and warn of speakers whose tokens are too few or too alike to give a fair mean.

    In scoring, `trained` is the model's own step, which holds the variance of a typical speaker.
    """
    speakers, labels, conditions = (
        vectors.tokens["speaker"],
        vectors.tokens["label"],
        vectors.per_token("condition"),
    )
    if (speakers == "").any():
        raise VtoolsError("--normalise speaker needs every token's speaker")
    groups, index = factorize(speakers + "\0" + conditions)
    known = {*classes, ""}
    data, variances = empty_or_memmap(*vectors.data.shape), []
    few, alike = set(), set()
    for rows in group_rows(index, len(groups)):
        known_rows = rows[[label in known for label in labels[rows]]]
        sample = vectors.data[known_rows if len(known_rows) else rows]
        data[rows] = vectors.data[rows] - sample.mean(axis=0, dtype=np.float64)
        variances.append(float(sample.var(axis=0, dtype=np.float64).sum()))
        seen_labels = set(labels[known_rows])
        # Noise flattens a speaker's vectors too.
        flat = (
            trained
            and conditions[rows[0]] == CLEAN
            and variances[-1] < _MIN_VARIANCE_SHARE * trained.spread
        )
        if len(sample) < _MIN_TOKENS:
            few.add(speakers[rows[0]])
        elif flat or (
            seen_labels
            and "" not in seen_labels
            and len(seen_labels) < _MIN_CLASS_SHARE * len(classes)
        ):
            alike.add(speakers[rows[0]])
    for names, fault in (
        (few, f"fewer than {_MIN_TOKENS} tokens"),
        (alike, "tokens that are too alike"),
    ):
        if names:
            warn(
                f"{count(len(names), 'speaker')} with {fault} for --normalise "
                f"({abbreviate(sorted(names), 3)}): "
                "their mean says more of the words than of the voice"
            )
    if (
        trained
        and not (few or alike)
        and "" not in labels
        and (lacking := sorted({*classes} - {*labels}))
    ):
        warn(
            f"the speakers' means lack {abbreviate(lacking)}, which they held in training, "
            "so --normalise shifts every token"
        )
    step = trained or NormaliseStep("speaker", {"spread": float(np.median(variances))})
    return replace(vectors, header=vectors.header.after(step), data=data)
