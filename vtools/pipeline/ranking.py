"""Attaching a ranking to vectors. A model never uses it as it stands: each fit ranks again."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from vtools.classifiers.base import pairs_of
from vtools.components import Projection
from vtools.core.archive import Archive, codes, column_of
from vtools.core.errors import VtoolsError
from vtools.pipeline import plans
from vtools.pipeline.flow import collect
from vtools.pipeline.inputs import Inputs
from vtools.pipeline.options import Run
from vtools.pipeline.parallel import ordered_map
from vtools.pipeline.training import fit_bases, gathered, standardise
from vtools.ranking import Ranking


def ranked(inputs: Inputs, ranking: Ranking, run: Run) -> Archive:
    data = collect(inputs, plans.pooling(), run, labelled=True)
    classes, labels = codes(data.tokens["label"])
    if len(classes) < 2:
        raise VtoolsError(
            f"{inputs}: only one class ({classes[0]}), and ranking needs at least two"
        )
    projection = Projection(data.columns, fit_bases(data, codes(data.groups())[0]))
    vectors = gathered(data.data, np.arange(data.token_count), projection)
    standardise(vectors)
    table = ranking.rank(vectors, labels, partial(ordered_map, workers=run.workers))
    table["columns"] = column_of(projection.columns, "")
    if "pair_columns" in table:
        table["pairs"] = column_of(classes, "")[pairs_of(len(classes))]
    recipe = data.recipe.without("rank").then(ranking.step())
    return replace(data, header=replace(data.header, recipe=recipe, ranking=table))
