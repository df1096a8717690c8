"""Settings declared once: help, man pages, --set, checks and recipes all read these fields."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from vtools.core.errors import UsageError
from vtools.core.messages import warn

_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_KIND_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Rule:
    """What one setting means, and which values it takes."""

    help: str
    kind: type
    unit: str = ""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    optional: bool = False

    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        bounds = {"above": self.above, "at least": self.at_least, "at most": self.at_most}
        return ", ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)

    def check(self, name: str, given: object) -> Any:
        """The value in its own type, whether it came as typed text or from a program."""
        if self.optional and (given is None or (self.kind is not str and given == "none")):
            return None
        value = self._convert(given)
        if value is None:
            raise UsageError(f"{name} must be {_KIND_NAMES[self.kind]}, not {given!r}")
        if (
            (self.choices and value not in self.choices)
            or (self.above is not None and value <= self.above)
            or (self.at_least is not None and value < self.at_least)
            or (self.at_most is not None and value > self.at_most)
        ):
            raise UsageError(f"{name} must be {self.allowed()}, not {given}")
        return value

    def _convert(self, given: object) -> Any:
        if self.kind is bool:
            return _TRUTHS.get(str(given).lower())
        if not isinstance(given, str | numbers.Real) or isinstance(given, bool):
            return None
        with suppress(ValueError, OverflowError):
            value = self.kind(str(given))
            return value if self.kind is str or math.isfinite(value) else None
        return None


def setting(default: Any, help: str, *, kind: type | None = None, **limits: Any) -> Any:
    """Declare a field of a frozen dataclass as a setting.

    `limits` may hold `unit`, `above`, `at_least`, `at_most`, `choices` and `optional`. The type
    is that of the default; a default of None needs `kind`.
    """
    rule = Rule(help, kind or type(default), **{"optional": default is None, **limits})
    return dataclasses.field(default=default, metadata={"rule": rule})


def format_value(value: object) -> str:
    """A value as a user would type it."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Settings:
    """The base of every method: a frozen dataclass whose fields are checked when it is made."""

    def __post_init__(self) -> None:
        for name, (rule, _) in self.rules().items():
            attribute = name.replace("-", "_")
            object.__setattr__(self, attribute, rule.check(name, getattr(self, attribute)))

    @classmethod
    def rules(cls) -> dict[str, tuple[Rule, Any]]:
        """The rule and default of each setting, by the name that users type."""
        return {
            field.name.replace("_", "-"): (
                field.metadata.get("rule") or Rule("", type(field.default)),
                field.default,
            )
            for field in dataclasses.fields(cls)
        }

    @classmethod
    def summary(cls) -> str:
        return " ".join((cls.__doc__ or "").strip().split("\n\n")[0].split())

    @classmethod
    def configured(
        cls, values: Mapping[str, object], name: str, preset: Mapping[str, object] | None = None
    ) -> Self:
        known = cls.rules()
        for key in values:
            if key.replace("_", "-") not in known:
                has = ", ".join(known) or "none"
                raise UsageError(f"{name} has no setting '{key}' (it has {has})")
        made = cls(
            **{key.replace("-", "_"): value for key, value in {**(preset or {}), **values}.items()}
        )
        object.__setattr__(made, "_given", {key.replace("_", "-") for key in values})
        return made

    def warn_if_given(self, names: str, why: str, prefix: str = "--") -> None:
        """For settings, named with spaces between, that can do nothing here."""
        for name in names.split():
            if name in vars(self).get("_given", ()):
                warn(f"{prefix}{name} does nothing {why}")

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name.replace("-", "_")) for name in self.rules()}
