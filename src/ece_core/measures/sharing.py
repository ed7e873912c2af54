"""What several features need of one window, such as its sorted values, is computed once."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from ece_core.support.arrays import Floats

Result = TypeVar("Result")


class _Window(threading.local):
    values: Floats | None = None
    results: dict[object, Any]


_window = _Window()


def share(x: Floats) -> None:
    """Promise that x will not change. Its `shared` results are kept until this thread shares another."""
    if x is not _window.values:
        _window.values, _window.results = x, {}


def shared(function: Callable[[Floats], Result]) -> Callable[[Floats], Result]:
    """Callers must leave the result as it is."""

    @wraps(function)
    def once(x: Floats) -> Any:
        if x is not _window.values:
            return function(x)
        results = _window.results
        if function not in results:
            results[function] = function(x)
        return results[function]

    return once


@shared
def extremes(x: Floats) -> tuple[float, float]:
    """The least and the greatest value, which are NaN if any value is."""
    return float(x[x.argmin()]), float(x[x.argmax()])  # which take a third of the time of min and max


@shared
def in_order(x: Floats) -> Floats:
    ordered = x.copy()
    ordered.sort()
    return ordered
