"""What several features need of one window is computed once, and many short windows in one call."""

import math
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from ece_core.support.arrays import Floats, Ints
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


def end_to_end(windows: Sequence[Floats] | Floats) -> tuple[Floats, Ints]:
    """For a kernel: all values, and the edges. Window i is `values[edges[i] : edges[i + 1]]`."""
    edges = np.cumsum([0, *map(len, windows)], dtype=np.int64)
    return np.concatenate([np.empty(0), *windows], dtype=np.float64), edges


def with_the_others(measure: Callable[..., Floats], x: Floats, *parameters: Hashable) -> Any:
    """`measure([x], *parameters)[0]`. Within `sharing_several`, one call serves all of its windows.

    So `measure` must raise nothing, whatever a window holds, and no result may depend on the other windows.
    """
    (values, results), key = _thread.window, (measure, parameters)
    if x is not values:
        return measure([x], *parameters)[0]
    if key not in results:
        others = _thread.earlier.values() if _thread.earlier else [(x, results)]
        wanting = [(window, known) for window, known in others if key not in known]
        found = measure([window for window, _ in wanting], *parameters)
        for (_, known), result in zip(wanting, found, strict=True):
            known[key] = result
    return results[key]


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
