"""What several features need of one window, such as its sorted values, is computed once."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ece_core.support.arrays import Floats
from ece_core.support.jit import kernel

Result = TypeVar("Result")


class _Thread(threading.local):
    window: tuple[Floats | None, dict[object, Any]] = None, {}  # its values, and the results by function
    earlier: dict[int, tuple[Floats, dict[object, Any]]] | None = None  # by the values' id


_thread = _Thread()


def share(x: Floats) -> None:
    """Promise that x will not change. Its `shared` results are kept until this thread shares another."""
    earlier = _thread.earlier
    if earlier is not None:
        _thread.window = earlier.get(id(x)) or earlier.setdefault(id(x), (x, {}))
    elif x is not _thread.window[0]:
        _thread.window = x, {}


@contextmanager
def sharing_several() -> Iterator[None]:
    """Keep the results of every window that is shared meanwhile."""
    outer, _thread.earlier, _thread.window = _thread.earlier, {}, (None, {})
    try:
        yield
    finally:
        _thread.earlier = outer


def shared(function: Callable[[Floats], Result]) -> Callable[[Floats], Result]:
    """Callers must leave the result as it is."""

    def once(x: Floats) -> Any:
        values, results = _thread.window
        if x is not values:
            return function(x)
        if function not in results:
            results[function] = function(x)
        return results[function]

    return once


@kernel(twin=lambda x: (float(x.min()), float(x.max())))
def find_extremes(x: Floats) -> tuple[float, float]:
    """The least and the greatest value, which are NaN if any value is."""
    low, high, has_nan = math.inf, -math.inf, False
    for value in x:
        low, high = low if low < value else value, high if high > value else value
        has_nan |= value != value
    return (math.nan, math.nan) if has_nan else (low, high)


extremes = shared(find_extremes)


@shared
def in_order(x: Floats) -> Floats:
    ordered = x.copy()
    ordered.sort()
    return ordered
