"""Tables of methods by name, which other packages extend through entry points."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import Any, Generic, TypeVar

from vtools.core.errors import UsageError, VtoolsError, reason
from vtools.core.settings import Settings

Method = TypeVar("Method", bound=Settings)


class MethodTable(Generic[Method]):
    """Names mapped to 'module:Class' within one package. A module is imported when asked for."""

    def __init__(self, noun: str, package: str, base: type[Method], places: dict[str, str]) -> None:
        self.noun, self._package, self._base, self._places = noun, package, base, places

    def built_in(self) -> list[str]:
        return list(self._places)

    def names(self) -> list[str]:
        return list(self._places | self._plugins())

    def find(self, name: str) -> type[Method]:
        if name in self._places:
            module, _, attribute = self._places[name].partition(":")
            found: type[Method] = getattr(import_module(f"{self._package}.{module}"), attribute)
            return found
        plugin = self._plugins().get(name)
        if plugin is None:
            raise UsageError(f"there is no {self.noun} '{name}' (try {', '.join(self.names())})")
        try:
            found = plugin.load()
        except Exception as error:  # another package's import can raise anything
            raise VtoolsError(f"cannot load the {self.noun} '{name}': {reason(error)}") from error
        if not (isinstance(found, type) and issubclass(found, self._base)):
            raise VtoolsError(f"{plugin.value} must subclass vtools.{self._base.__name__}")
        return found

    def make(self, name: str, values: Mapping[str, object]) -> Method:
        return self.find(name).configured(values, name)

    def _plugins(self) -> dict[str, Any]:
        from importlib.metadata import entry_points  # slow, and seldom needed

        return {entry.name: entry for entry in entry_points(group=self._package)}
