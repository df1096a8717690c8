"""Compare representations of speech, and classifiers, on vowels, phones and short words.

Only the names in __all__ are public. Each is imported on first use, so that the tools start fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vtools.api import Model, frontend, load_model, read
    from vtools.classifiers.base import Classifier, Examples
    from vtools.core.archive import Archive
    from vtools.core.errors import VtoolsError
    from vtools.core.settings import setting
    from vtools.frontends.base import FrontEnd

__version__ = "0.1.0"
__all__ = [
    "Archive",
    "Classifier",
    "Examples",
    "FrontEnd",
    "Model",
    "VtoolsError",
    "frontend",
    "load_model",
    "read",
    "setting",
]

_HOMES = {
    "Archive": "core.archive",
    "Classifier": "classifiers.base",
    "Examples": "classifiers.base",
    "FrontEnd": "frontends.base",
    "VtoolsError": "core.errors",
    "setting": "core.settings",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'vtools' has no attribute '{name}'")
    return getattr(import_module(f"vtools.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
