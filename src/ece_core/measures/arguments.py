"""Checking what callers pass, before it reaches a kernel that checks nothing."""

import math
from collections.abc import Callable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ece_core.measures.sharing import extremes, find_extremes, shared
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError, Undefined


def as_series(x: ArrayLike, name: str = "x") -> Floats:
    """Give finite numbers as the one array type that the kernels are compiled for."""
    try:
        values = np.asarray(x)
        if values.dtype.kind not in "biufO":
            raise TypeError
        values = values.astype(
            np.float64, order="C", copy=not (values.flags.writeable and values.flags.aligned)
        )
    except (TypeError, ValueError, OverflowError):
        raise EceError(f"{name} must be a sequence of real numbers.") from None
    if values.ndim != 1:
        if values.ndim == 0 or values.size != max(values.shape):
            raise EceError(f"{name} must have one dimension, not the shape {values.shape}.")
        values = values.ravel()
    if hasattr(x, "filled"):  # a masked array, whose hidden values are not data
        values = np.where(np.ma.asarray(x).mask.ravel(), np.nan, values)
    if len(values) and not all(map(math.isfinite, find_extremes(values))):
        first = np.flatnonzero(~np.isfinite(values))[0]
        raise EceError(f"{name} must hold finite numbers only, but item {first} is {values[first]}.")
    return values


def as_radii(radii: ArrayLike, name: str) -> Floats:
    """Check one distance or several."""
    values = as_series(radii if np.iterable(radii) else np.reshape(radii, 1), name)
    if len(values) and find_extremes(values)[0] < 0:
        raise EceError(f"{name} must be 0 or more, not {values.min():g}.")
    return values


def as_whole(value: object, name: str, least: int, most: int = 2**62) -> int:
    """Check a whole number, which may be spelt 2.0."""
    if isinstance(value, int | Real) and not isinstance(value, bool):
        number = float(min(max(value, -1), 2**63))
        if number.is_integer() and least <= number <= most:
            return int(number)
    upper = f" to {most:,}" if most < 2**62 else ""
    raise EceError(f"{name} must be a whole number from {least}{upper}, not {value!r}.")


def as_positive(value: object, name: str) -> float:
    if isinstance(value, float | Real) and not isinstance(value, bool) and not value <= 0 and value < 1e308:
        return float(value)
    raise EceError(f"{name} must be a number over 0, not {value!r}.")


def value_or_nan(measure: Callable[[Floats], float], x: ArrayLike) -> float:
    """A measure that no gain changes: NaN for a constant, and wherever else it is undefined."""
    values = as_series(x)
    if len(values) < 3 or values.min() == values.max():
        return math.nan
    try:  # a power of two changes no digit, and keeps the squares from overflowing
        return float(measure(np.ldexp(values, -math.frexp(np.abs(values).max())[1])))
    except Undefined:
        return math.nan


@shared
def sample_sd(x: Floats) -> float:
    """NumPy's `std(ddof=1)` to the last bit, but also where the squares would overflow or vanish."""
    low, high = extremes(x)
    largest = max(-low, high)
    if largest > 1e100 or 0 < largest < 1e-100:
        exponent = math.frexp(largest)[1]
        return float(np.ldexp(sample_sd(np.ldexp(x, -exponent)), exponent))
    deviations = x - float(np.add.reduce(x)) / len(x)
    return math.sqrt(np.add.reduce(deviations * deviations) / (len(x) - 1))
