"""Reading new speech as a model's own was read. An option that is given wins, and none acts twice."""

from __future__ import annotations

import re
from collections.abc import Sequence

from vtools.core.archive import Header
from vtools.core.errors import abbreviate
from vtools.core.messages import note, warn
from vtools.core.recipe import Recipe
from vtools.core.steps import ChannelStep, RelabelStep


def channel_of(recipe: Recipe) -> int | None:
    channels = {step.channel for step in recipe.every(ChannelStep)}
    if len(channels) > 1:
        note("the model was trained on several channels, so it chooses none (--channel does)")
    return channels.pop() if len(channels) == 1 else None


def relabelling_of(recipe: Recipe) -> tuple[RelabelStep, ...]:
    steps = recipe.every(RelabelStep)
    if RelabelStep(RelabelStep.MIXED) not in steps:
        return tuple(steps)
    warn("the model's inputs were renamed by different maps, so none is replayed (see --map)")
    return tuple(step for step in steps if step.method == RelabelStep.STRIP)


def still_needed(
    given: Sequence[RelabelStep], replayed: Sequence[RelabelStep], header: Header
) -> tuple[RelabelStep, ...]:
    done = header.recipe.every(RelabelStep)
    # An older archive tells of its map only in its commands.
    unrecorded = not done and any(re.search(" --map[ =]", each) for each in header.commands)
    if unrecorded or any(
        s.method != RelabelStep.STRIP and s not in replayed for s in (*done, *given)
    ):
        if any(step.method == RelabelStep.MAP for step in replayed):
            note("the input has a --map of its own, so the model's is not replayed")
        steps = [s for s in replayed if s.method == RelabelStep.STRIP and s not in given] + [*given]
    else:
        steps = [*(step for step in given if step not in replayed), *replayed]
    for step in steps:
        if step in given and step in done:
            note(
                f"the input has been through this --{step.method} already, so it is not applied again"
            )
        elif step not in given and step not in done:
            note(f"renaming labels with the model's own --{step.method}")
            changed = {old for old, new in step.names.items() if old != new}
            if twice := sorted(changed.intersection(step.names[old] for old in changed)):
                note(
                    f"if these labels were renamed already, {abbreviate(twice)} are now renamed twice: "
                    "give a --map that changes nothing"
                )
    return tuple(step for step in steps if step not in done)
