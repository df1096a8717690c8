"""Heavy libraries, imported on first use.

A method's settings live beside its code, and --help must read them without importing numpy.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["fft", "np", "soxr", "special"]


class _LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        value = getattr(import_module(self._name), attribute)
        setattr(self, attribute, value)  # later look-ups never reach this method
        return value


if TYPE_CHECKING:
    import numpy as np
    import soxr
    from scipy import fft, special
else:
    np, fft, soxr = _LazyModule("numpy"), _LazyModule("scipy.fft"), _LazyModule("soxr")
    special = _LazyModule("scipy.special")
