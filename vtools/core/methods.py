"""Registries of front ends, poolings and classifiers, which plugins extend by entry points."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import Any, Generic, TypeVar

from vtools.core.errors import UsageError, VtoolsError, reason
from vtools.core.settings import Settings

Method = TypeVar("Method", bound=Settings)


class MethodTable(Generic[Method]):
    """Maps names to 'module:Class' within one package. A module is imported on first use."""

    def __init__(
        self, noun: str, package: str, base: type[Method], locations: dict[str, str]
    ) -> None:
        self.noun, self._package, self._base, self._locations = noun, package, base, locations

    def built_in(self) -> list[str]:
        return list(self._locations)

    def names(self) -> list[str]:
        return list(self._locations | self._plugins())

    def find(self, name: str) -> type[Method]:
        if name in self._locations:
            module, _, attribute = self._locations[name].partition(":")
            method: type[Method] = getattr(import_module(f"{self._package}.{module}"), attribute)
            return method
        plugin = self._plugins().get(name)
        if plugin is None:
            raise UsageError(f"there is no {self.noun} '{name}' (try {', '.join(self.names())})")
        try:
            method = plugin.load()
        except Exception as error:  # another package's import can raise anything
            raise VtoolsError(f"cannot load the {self.noun} '{name}': {reason(error)}") from error
        if not (isinstance(method, type) and issubclass(method, self._base)):
            raise VtoolsError(f"{plugin.value} must subclass vtools.{self._base.__name__}")
        return method

    def make(self, name: str, values: Mapping[str, object]) -> Method:
        return self.find(name).configured(values, name)

    def _plugins(self) -> dict[str, Any]:
        from importlib.metadata import entry_points  # slow, and seldom needed

        return {entry.name: entry for entry in entry_points(group=self._package)}
