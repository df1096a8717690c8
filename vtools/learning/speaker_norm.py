"""Speaker normalisation: each speaker's mean vector, in each condition, is taken from their tokens.

A speaker's result depends on no one else, so it can be done before any split. The mean is of the
tokens of a model's own classes, as it was in training, whichever of them are scored.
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

_ENOUGH = 5  # tokens
_VARIED = 2 / 3  # of the classes
_ALIKE = 0.5  # of a training speaker's variance


def normalise_speakers(
    vectors: Archive, classes: Collection[str], trained: NormaliseStep | None = None
) -> Archive:
    speakers, labels, conditions = (
        vectors.tokens["speaker"],
        vectors.tokens["label"],
        vectors.per_token("condition"),
    )
    if (speakers == "").any():
        raise VtoolsError("--normalise speaker needs every token's speaker")
    voices, index = factorize(speakers + "\0" + conditions)
    known = {*classes, ""}
    data, spreads = empty_or_memmap(*vectors.data.shape), []
    few, alike = set(), set()
    for rows in group_rows(index, len(voices)):
        fitting = rows[[label in known for label in labels[rows]]]
        own = vectors.data[fitting if len(fitting) else rows]
        data[rows] = vectors.data[rows] - own.mean(axis=0, dtype=np.float64)
        spreads.append(float(own.var(axis=0, dtype=np.float64).sum()))
        said = set(labels[fitting])
        # Noise flattens a speaker's vectors too.
        flat = trained and conditions[rows[0]] == CLEAN and spreads[-1] < _ALIKE * trained.spread
        if len(own) < _ENOUGH:
            few.add(speakers[rows[0]])
        elif flat or (said and "" not in said and len(said) < _VARIED * len(classes)):
            alike.add(speakers[rows[0]])
    for names, fault in (
        (few, f"fewer than {_ENOUGH} tokens"),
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
    step = trained or NormaliseStep("speaker", {"spread": float(np.median(spreads))})
    return replace(vectors, header=vectors.header.after(step), data=data)
