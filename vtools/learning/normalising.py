"""Speaker normalisation that uses no labels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vtools.core.archive import Archive, codes, rows_by
from vtools.core.errors import VtoolsError, count
from vtools.core.messages import warn
from vtools.core.steps import NormaliseStep
from vtools.run.memory import roomy

STEP = NormaliseStep("speaker")
_ENOUGH = 5  # tokens


def by_speaker(vectors: Archive) -> Archive:
    """Each speaker's mean vector, in each condition, is taken from their tokens.

    A speaker's result depends on no one else, so it can be done before any split.
    """
    if (vectors.tokens["speaker"] == "").any():
        raise VtoolsError("--normalise speaker needs every token's speaker")
    voices, index = codes(vectors.tokens["speaker"] + "\0" + vectors.per_token("condition"))
    if few := int((np.bincount(index) < _ENOUGH).sum()):
        warn(
            f"{count(few, 'speaker')} with fewer than {_ENOUGH} tokens: "
            "their mean says more of the words than of the voice"
        )
    data = roomy(*vectors.data.shape)
    for rows in rows_by(index, len(voices)):
        own = vectors.data[rows]
        data[rows] = own - own.mean(axis=0, dtype=np.float64)
    return replace(vectors, header=vectors.header.after(STEP), data=data)
