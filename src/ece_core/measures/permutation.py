"""Bandt and Pompe's permutation entropy."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ece_core.measures.arguments import as_series, as_whole
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import EceError
from ece_core.support.jit import kernel
from ece_core.support.tasks import parallel_map

MAX_ORDER = 20  # 21! does not fit in 64 bits
_CHUNK = 512  # patterns that are built together, in the first-level cache
_POINTS_IN_TASK = 65_536


@kernel
def _encode(x: Floats, order: int, delay: int, codes: Ints) -> None:
    """Add each pattern's Lehmer code, in which a tie counts as rising."""
    for start in range(0, len(codes), _CHUNK):
        chunk = codes[start : start + _CHUNK]
        weight = 1
        for first in range(order - 2, -1, -1):
            earlier = x[start + first * delay :]
            for second in range(first + 1, order):
                later = x[start + second * delay :]
                for i in range(len(chunk)):
                    chunk[i] += weight if later[i] < earlier[i] else 0
            weight *= order - first


def pattern_codes(x: Floats, order: int, delay: int) -> Ints:
    """Each pattern's place among the permutations in lexical order: 0 is rising, order! - 1 falling."""
    codes = np.zeros(len(x) - (order - 1) * delay, np.int64)
    _encode(x, order, delay, codes)
    return codes


@kernel
def _slide(codes: Ints, patterns: int, step: int, terms: Floats, counts: Ints, entropies: Floats) -> None:
    """Keep the counts up to date from window to window. `terms` is -p ln p by count."""
    counted = 0
    for window in range(len(entropies)):
        start = window * step
        for code in codes[max(counted, start) : start + patterns]:
            counts[np.uint64(code)] += 1
        counted = start + patterns
        entropy = 0.0
        for count in counts:
            entropy += terms[np.uint64(count)]
        entropies[window] = entropy
        for code in codes[start : start + min(step, patterns)]:
            counts[np.uint64(code)] -= 1


def _entropy_terms(counts: Ints, patterns: int, order: int) -> Floats:
    return counts / patterns * np.log(patterns / np.maximum(counts, 1)) / math.log(math.factorial(order))


def pattern_entropy(x: Floats, order: int, delay: int) -> float:
    """`permutation_entropy` for arguments that are known to be sound."""
    codes, kinds = pattern_codes(x, order, delay), math.factorial(order)
    counts = np.bincount(codes) if kinds <= len(codes) else np.unique(codes, return_counts=True)[1]
    return min(float(_entropy_terms(counts, len(codes), order).sum()), 1.0)


def permutation_entropy(x: ArrayLike, order: int = 4, delay: int = 5) -> float:
    """The Shannon entropy of the ordinal patterns of (x[i], x[i + delay], ...), divided by ln(order!).

    Equal values rank in their order of occurrence.

    Parameters
    ----------
    x : array-like
        Finite values.
    order, delay : int
        The points in a pattern (2 to 20), and the step between them.

    Returns
    -------
    float
        From 0, as for a constant, to 1. NaN where x is shorter than one pattern.

    References
    ----------
    Bandt & Pompe (2002), Phys Rev Lett 88, 174102. https://doi.org/10.1103/PhysRevLett.88.174102

    Examples
    --------
    Four steps rise and two fall.

    >>> round(permutation_entropy([4, 7, 9, 10, 6, 11, 3], order=2, delay=1), 3)
    0.918
    """
    x, order, delay = as_series(x), as_whole(order, "order", 2, MAX_ORDER), as_whole(delay, "delay", 1)
    if len(x) <= (order - 1) * delay:
        return math.nan
    return pattern_entropy(x, order, delay)


def sliding_permutation_entropy(
    x: ArrayLike, window: int = 2000, step: int = 100, order: int = 4, delay: int = 5
) -> Floats:
    """`permutation_entropy` of x[0:window], x[step:step + window], and so on.

    Parameters
    ----------
    x : array-like
        Finite values.
    window, step : int
        In points. A window must hold at least one pattern.
    order, delay : int
        As for `permutation_entropy`.

    Returns
    -------
    ndarray
        One value for each whole window, so none where x is shorter than a window.

    References
    ----------
    Bandt & Pompe (2002), Phys Rev Lett 88, 174102. https://doi.org/10.1103/PhysRevLett.88.174102

    Examples
    --------
    >>> sliding_permutation_entropy([1, 2, 3, 2, 1], window=3, step=1, order=2, delay=1).tolist()
    [0.0, 1.0, 0.0]
    """
    x, order, delay = as_series(x), as_whole(order, "order", 2, MAX_ORDER), as_whole(delay, "delay", 1)
    window, step = as_whole(window, "window", 1), as_whole(step, "step", 1)
    patterns = window - (order - 1) * delay
    if patterns < 1:
        raise EceError(f"window must hold a pattern of {window - patterns + 1} points, but it is {window}.")
    if len(x) < window:
        return np.empty(0)
    entropies = np.empty((len(x) - window) // step + 1)
    terms = _entropy_terms(np.arange(patterns + 1), patterns, order)
    windows_in_task = max(_POINTS_IN_TASK, window) // step + 1

    def fill(first: int) -> None:
        part = entropies[first : first + windows_in_task]
        codes = pattern_codes(x[first * step : (first + len(part) - 1) * step + window], order, delay)
        kinds = math.factorial(order)
        if kinds > len(codes):
            present, codes = np.unique(codes, return_inverse=True)
            kinds = len(present)
        _slide(codes, patterns, step, terms, np.zeros(kinds, np.int64), part)

    parallel_map(fill, range(0, len(entropies), windows_in_task))
    return np.minimum(entropies, 1.0)
