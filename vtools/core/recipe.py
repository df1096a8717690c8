"""The steps that made an archive or a model, with every setting, so that they can be replayed."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from vtools.core.settings import spell

FEATURE_STEPS = ("frontend", "basis", "segfeat")  # those that fix what a column means


@dataclass(frozen=True)
class Step:
    name: str
    method: str = ""
    settings: dict[str, Any] = field(default_factory=dict)

    def difference(self, other: Step) -> tuple[str, str, str] | None:
        """The first setting on which two steps disagree: its name, our value and the other's."""
        ours, theirs = ({"type": step.method, **step.settings} for step in (self, other))
        for name in ours | theirs:
            if ours.get(name) != theirs.get(name):
                return name, spell(ours.get(name))[:40], spell(theirs.get(name))[:40]
        return None

    def __str__(self) -> str:
        plain = {k: v for k, v in self.settings.items() if not isinstance(v, dict | list | None)}
        words = [self.name, self.method, *(f"{k}={spell(v)}" for k, v in plain.items())]
        return " ".join(filter(None, words))


@dataclass(frozen=True)
class Recipe:
    steps: tuple[Step, ...] = ()

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def then(self, step: Step) -> Recipe:
        return Recipe((*self.steps, step))

    def find(self, name: str) -> Step | None:
        return next((step for step in reversed(self.steps) if step.name == name), None)

    def without(self, name: str) -> Recipe:
        return Recipe(tuple(step for step in self.steps if step.name != name))

    def joined(self, other: Recipe) -> Recipe:
        """The recipe of two archives as one, which may differ in their noise or segmentation."""
        steps = [*self.steps, *(step for step in other if step not in self.steps)]
        on_audio = ("segment", "addnoise")
        return Recipe(tuple(sorted(steps, key=lambda step: step.name not in on_audio)))

    def to_json(self) -> str:
        steps = [{"step": s.name, "type": s.method, "settings": s.settings} for s in self.steps]
        return json.dumps(steps, ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str) -> Recipe:
        steps = json.loads(text) or []
        return cls(
            tuple(
                Step(str(step["step"]), str(step.get("type", "")), dict(step.get("settings", {})))
                for step in steps
            )
        )
