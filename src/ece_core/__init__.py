"""Nonlinear ECG analysis without the app. `ece_core.measures` has the measures on plain arrays."""

import importlib
from typing import TYPE_CHECKING, Any

from ece_core.support.errors import EceError
from ece_core.support.version import __version__

if TYPE_CHECKING:
    from ece_core.interface.records import check, find_beats, read_series, survey
    from ece_core.interface.tables import compare, extract, read_table
    from ece_core.interface.transformer import WindowFeatures

__all__ = [
    "EceError",
    "WindowFeatures",
    "__version__",
    "check",
    "compare",
    "extract",
    "find_beats",
    "read_series",
    "read_table",
    "survey",
]
_MODULES = {
    **dict.fromkeys(("check", "find_beats", "read_series", "survey"), "records"),
    **dict.fromkeys(("compare", "extract", "read_table"), "tables"),
    "WindowFeatures": "transformer",
}

# Python binds a folder to its name here when it first imports it, and the public name is the function's.
importlib.import_module("ece_core.survey")
del globals()["survey"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without numba and pandas."""
    if name in _MODULES:
        return getattr(importlib.import_module(f"ece_core.interface.{_MODULES[name]}"), name)
    if name in ("measures", "plugin"):
        return importlib.import_module(f"ece_core.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
