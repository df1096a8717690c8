"""The recipe: the steps that made an archive or a model, with all their settings.

A model replays its recipe on new speech, to make the features that it was trained on.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

from vtools.core.steps import RelabelStep, Step, step_named

Kind = TypeVar("Kind", bound=Step)


@dataclass(frozen=True)
class Recipe:
    steps: tuple[Step, ...] = ()

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def then(self, step: Step) -> Recipe:
        """This recipe with a step appended."""
        return Recipe((*self.steps, step))

    def every(self, kind: type[Kind]) -> list[Kind]:
        """All the steps of one type."""
        return [step for step in self.steps if isinstance(step, kind)]

    def last(self, kind: type[Kind]) -> Kind | None:
        """The last step of one type, or None."""
        return next(reversed(self.every(kind)), None)

    def find(self, name: str) -> Step | None:
        """The last step with this stored name, such as 'frontend', or None."""
        return next((step for step in reversed(self.steps) if step.name == name), None)

    def without(self, kind: type[Step] | str) -> Recipe:
        name = kind if isinstance(kind, str) else kind.name
        return Recipe(tuple(step for step in self.steps if step.name != name))

    def joined(self, other: Recipe) -> Recipe:
        """The recipe of two archives as one, which may differ in their noise or segmentation."""
        steps = [*self.steps, *(step for step in other if step not in self.steps)]
        ours, theirs = (
            [s for s in recipe.every(RelabelStep) if s.names] for recipe in (self, other)
        )
        mixed = RelabelStep(RelabelStep.MIXED)
        if ours and theirs and ours != theirs and mixed not in steps:
            steps.append(mixed)
        return Recipe(tuple(sorted(steps, key=lambda step: not step.on_audio)))

    def to_json(self) -> str:
        steps = [{"step": s.name, "type": s.method, "settings": s.settings} for s in self.steps]
        return json.dumps(steps, ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str) -> Recipe:
        steps = json.loads(text) or []
        return cls(
            tuple(
                step_named(
                    str(step["step"]), str(step.get("type", "")), dict(step.get("settings", {}))
                )
                for step in steps
            )
        )
