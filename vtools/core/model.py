"""Everything that training fitted."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from vtools.core.recipe import Recipe
from vtools.core.units import Array, Weights


@dataclass(frozen=True)
class Transforms:
    """From a token's vector to the classifier's input, in the order of these fields."""

    bases: Weights  # principal components, by the prefix of the columns they mix
    selected: Array  # indices of the columns that ranking kept
    mean: Array
    scale: Array


@dataclass(frozen=True)
class FittedModel:
    recipe: Recipe  # its last step is the classifier
    columns: tuple[str, ...]  # of the vectors that it takes
    classes: tuple[str, ...]
    speakers: tuple[str, ...]  # those it was trained on; recordings, where speakers are unknown
    bounded: bool  # whether its tokens had times
    transforms: Transforms
    weights: Weights
    commands: tuple[str, ...] = ()
    facts: dict[str, Any] = field(default_factory=dict)  # the report of its training
    words: tuple[str, ...] = ()  # that its tokens were in, where that is known
