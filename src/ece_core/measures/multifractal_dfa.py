"""Multifractal detrended fluctuation analysis (Kantelhardt et al. 2002), 8 times as fast as NeuroKit2's."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ece_core.measures.arguments import as_series, as_whole, sample_sd
from ece_core.measures.scaling import slopes
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import Undefined
from ece_core.support.jit import kernel
from ece_core.support.tasks import checkpoint

_MANY_OCTAVES = 5
LEAST_BOXES = 4
_FLAT = 1e-16  # a box with less than this share of the series' variance holds only rounding error


@dataclass(frozen=True, eq=False)
class Fluctuations:
    q: Floats
    sizes: Ints
    logs: Floats  # ln F(q, size), in standard deviations

    @property
    def h(self) -> Floats:
        return slopes(np.log(self.sizes), self.logs)


@kernel(as_python=False, fastmath={"reassoc", "contract"})
def _log_variances(walk: Floats, size: int, logs: Floats) -> int:
    """About a line, in the boxes from either end that are not flat. Gives their number."""
    middle, boxes, count = (size - 1) / 2, len(walk) // size, 0
    for number in range(2 * boxes):
        start = number * size if number < boxes else len(walk) - (number - boxes + 1) * size
        box = walk[start : start + size]
        mean = slope = variance = 0.0
        for i in range(size):
            mean += box[i] - box[0]
            slope += (box[i] - box[0]) * (i - middle)
        mean, slope = box[0] + mean / size, 12 * slope / (size * (size * size - 1.0))
        for i in range(size):
            variance += (box[i] - mean - slope * (i - middle)) ** 2
        if variance > _FLAT * size:
            logs[count] = math.log(variance / size)
            count += 1
    return count


def box_sizes(smallest: int, largest: int) -> Ints:
    """One size to an octave, or three where the octaves are few."""
    octaves = math.log2(largest / smallest) + 1e-9
    exponents = np.arange(0, octaves, 1 if octaves >= _MANY_OCTAVES else 1 / 3)
    return np.unique(np.rint(smallest * 2**exponents).astype(np.int64))


def fluctuations(x: Floats, q: Floats, smallest: int, largest: int | None) -> Fluctuations:
    """The q-th order means of the boxes' fluctuations, for each size of box."""
    needed = LEAST_BOXES * (largest or 2 * smallest)
    if len(x) < needed:
        raise Undefined(f"These boxes need a window of {needed} points or more.")
    sizes = box_sizes(smallest, largest or len(x) // LEAST_BOXES)
    centred = (x - x[0]) / (sample_sd(x - x[0]) or 1.0)
    walk, work = np.cumsum(centred - centred.mean()), np.empty(2 * (len(x) // smallest))
    logs, moments = np.empty((len(q), len(sizes))), np.where(np.abs(q) < 1e-6, 1.0, q)
    for which, size in enumerate(sizes):
        checkpoint()
        halves = work[: _log_variances(walk, size, work)] / 2
        if not len(halves):
            raise Undefined(f"Nothing is left after detrending boxes of {size} points.")
        leading = np.where(moments > 0, halves.max(), halves.min())  # factored out, so nothing overflows
        means = np.exp(moments[:, None] * (halves - leading[:, None])).sum(axis=1) / len(halves)
        logs[:, which] = np.where(moments == q, leading + np.log(means) / moments, halves.sum() / len(halves))
    return Fluctuations(q, sizes, logs)


def mfdfa(
    x: ArrayLike,
    q: ArrayLike = (-5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5),
    smallest: int = 16,
    largest: int | None = None,
) -> Floats:
    """The generalised Hurst exponents h(q) of multifractal detrended fluctuation analysis.

    The running sum loses a straight line in each box, counted from both ends. h(q) is the slope, on log-log
    axes, of the q-th order mean of what is left against the size of the box. Flat boxes are left out.

    Parameters
    ----------
    x : array-like
        Finite values in any unit, taken as the increments: white noise has h = 0.5.
    q : array-like
        The orders. Negative ones weigh the quiet boxes, and 2 gives DFA's exponent.
    smallest, largest : int
        The limits of the boxes' sizes in points; the largest is by default a quarter of the series. The sizes
        double from the smallest, or grow by a third of an octave where under five octaves fit.

    Returns
    -------
    ndarray
        One exponent for each q. NaN for a constant, and for a series too short for its boxes.

    References
    ----------
    Kantelhardt et al. 2002, doi:10.1016/S0378-4371(02)01383-3

    Examples
    --------
    >>> mfdfa(np.random.default_rng(0).normal(size=10_000), q=[-2, 2]).round(1).tolist()
    [0.5, 0.5]
    """
    x, orders = as_series(x), as_series(q if np.iterable(q) else np.reshape(q, 1), "q")
    smallest = as_whole(smallest, "smallest", 4)
    largest = None if largest is None else as_whole(largest, "largest", 2 * smallest)
    try:
        return fluctuations(x, orders, smallest, largest).h
    except Undefined:
        return np.full(len(orders), np.nan)
