"""Kernels that do the same to many cases side by side, such as beats, one case in each lane of a vector.

Compiled, `for i in lanes(count)` becomes vector instructions. In Python `i` is one slice, so the same source
runs at NumPy's speed, and gives the same bits. For that, the loop's body must have no branch and no sum over
lanes, keep to one precision, give `min` and `max` two numbers that are not NaN, and not write to an array
while a name holds a value that was read from it.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

import numpy as np

from ece_core.support.jit import kernel

Function = TypeVar("Function", bound=Callable[..., Any])

lanes = range


def _select_in_numpy(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return np.where(condition, chosen, otherwise)


@kernel(twin=_select_in_numpy)
def select(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return chosen if condition else otherwise


_IN_NUMPY = {"lanes": lambda count: (slice(count),), "min": np.minimum, "max": np.maximum}


def lane_kernel(function: Function) -> Function:
    """Declare a kernel whose innermost loops are over `lanes`. Its constants must be defined above it."""
    return kernel(twin=FunctionType(function.__code__, function.__globals__ | _IN_NUMPY))(function)
