"""Measures of a series that is first cut into a few symbols.

They are 6 to 83 times as fast as NeuroKit2's; docs/speed.md has the figures.
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ece_core.measures.arguments import as_series, as_whole, sample_sd
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import EceError
from ece_core.support.jit import kernel

FAMILIES = ("0V", "1V", "2LV", "2UV")
_ON_THE_LINE = 1e-9  # quantised values often lie exactly on an edge; the unit must not decide their side


def word_counts(symbols: Ints, alphabet: int, length: int) -> tuple[Ints, Ints]:
    """The words of `length` symbols that occur, each read as a number in base `alphabet`, and how often."""
    words = symbols[: len(symbols) - length + 1]
    for place in range(1, length):
        words = words * alphabet + symbols[place : place + len(words)]
    if alphabet**length > 8 * len(words):
        return np.unique(words, return_counts=True)
    counts = np.bincount(words)
    return np.flatnonzero(counts), counts[counts > 0]


def shannon_entropy(counts: Ints) -> float:
    """In nats."""
    shares = counts[counts > 0] / counts.sum()
    return abs(float(shares @ np.log(shares)))


def equal_levels(x: Floats, levels: int) -> Ints:
    """Each value's level among equal parts of the range. An edge belongs to the level above it."""
    scaled = (x - x.min()) / (np.ptp(x) or 1.0) * levels
    return np.minimum((scaled + _ON_THE_LINE).astype(np.int64), levels - 1)


def family_shares(symbols: Ints) -> Floats:
    """The percentages of the words of three symbols, in the order of `FAMILIES`."""
    turns = np.sign(symbols[1:] - symbols[:-1])
    families = np.abs(turns[1:]) + np.abs(turns[:-1]) + (turns[1:] * turns[:-1] < 0)
    return np.bincount(families, minlength=4).astype(np.float64) * (100 / len(families))


def symbolic_dynamics(x: ArrayLike, levels: int = 6) -> Floats:
    """Porta's families of words: how often three points in a row stay level, step once, or step twice.

    Parameters
    ----------
    x : array-like
        Finite values, such as RR intervals in any unit.
    levels : int
        The equal parts into which the range is cut.

    Returns
    -------
    ndarray of shape (4,)
        The percentages of 0V (no variation), 1V, 2LV (two like variations) and 2UV (two unlike ones).
        NaN for fewer than three points.

    References
    ----------
    Porta et al. 2001, doi:10.1109/10.959324

    Examples
    --------
    >>> symbolic_dynamics([0, 0, 0, 3, 6, 0]).tolist()
    [25.0, 25.0, 25.0, 25.0]
    """
    x, levels = as_series(x), as_whole(levels, "levels", 2, 1000)
    return family_shares(equal_levels(x, levels)) if len(x) >= 3 else np.full(4, np.nan)


def normal_classes(x: Floats, classes: int) -> Ints:
    """Each value's class, among classes that a Gaussian of the same mean and SD would fill equally."""
    edges = [NormalDist().inv_cdf(edge / classes) - _ON_THE_LINE for edge in range(1, classes)]
    centred = x - x[0]
    return np.searchsorted(edges, (centred - centred.mean()) / (sample_sd(centred) or 1.0))


def dispersion_entropy(x: ArrayLike, m: int = 3, classes: int = 6) -> float:
    """Rostaghi and Azami's dispersion entropy, divided by ln(classes ** m).

    The normal distribution function of the standardised values is cut into equal classes. The result is the
    Shannon entropy of the patterns of m classes in a row.

    Parameters
    ----------
    x : array-like
        Finite values, in any unit.
    m, classes : int
        The points in a pattern, and the number of classes.

    Returns
    -------
    float
        From 0, as for a constant, to 1 for Gaussian white noise. NaN for m points or fewer.

    References
    ----------
    Rostaghi & Azami 2016, doi:10.1109/LSP.2016.2542881

    Examples
    --------
    >>> round(dispersion_entropy([1, 2] * 50, m=1, classes=4), 3)  # two of four classes
    0.5
    """
    x, m, classes = as_series(x), as_whole(m, "m", 1, 60), as_whole(classes, "classes", 2, 1000)
    if classes**m >= 2**63:
        raise EceError(f"m must be smaller: {classes} classes make too many patterns of {m} points.")
    if len(x) <= m:
        return math.nan
    return shannon_entropy(word_counts(normal_classes(x, classes), classes, m)[1]) / (m * math.log(classes))


@kernel
def _parse(bits: NDArray[np.uint8], states: NDArray[np.int32], starts: Ints) -> int:
    """Find where each phrase starts, in linear time, with a suffix automaton of the bits read so far.

    A state's row holds its two transitions, its suffix link and its length. State 0 stands for none.
    """
    link, length = 2, 3
    last = used = matched = 1
    phrases = copied = 0
    for at in range(len(bits)):
        bit = bits[at]
        if copied == 0:
            starts[phrases] = at
            phrases += 1
        matched = states[matched, bit]
        copied = copied + 1 if matched else 0
        matched = max(matched, 1)
        used += 1
        state, last = last, used
        states[last, length] = at + 1
        while state and not states[state, bit]:
            states[state, bit] = last
            state = states[state, link]
        target = states[state, bit] if state else 1
        if state and states[target, length] != states[state, length] + 1:
            used += 1
            for field in range(3):
                states[used, field] = states[target, field]
            states[used, length], states[target, link] = states[state, length] + 1, used
            while state and states[state, bit] == target:
                states[state, bit] = used
                state = states[state, link]
            if matched == target and copied <= states[used, length]:
                matched = used
            target = used
        states[last, link] = target
    return phrases


def phrase_starts(bits: NDArray[np.bool_]) -> Ints:
    """Lempel and Ziv's parsing of 1976: each phrase is the shortest that cannot be copied from before."""
    starts = np.empty(len(bits), np.int64)
    return starts[: _parse(bits.view(np.uint8), np.zeros((2 * len(bits) + 2, 4), np.int32), starts)]


def lempel_ziv(x: ArrayLike) -> float:
    """Lempel and Ziv's complexity of the series cut at its median: its phrases, divided by n / log2(n).

    Parameters
    ----------
    x : array-like
        Finite values, in any unit. Those over the median become 1, and the others 0.

    Returns
    -------
    float
        Near 0 for a periodic series, and near 1 for white noise. NaN for fewer than two points.

    References
    ----------
    Lempel & Ziv 1976, doi:10.1109/TIT.1976.1055501

    Examples
    --------
    >>> lempel_ziv([0, 0, 0, 1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 0, 1])  # 0 001 10 100 1000 101
    1.5
    """
    x = as_series(x)
    return len(phrase_starts(x > np.median(x))) * math.log2(len(x)) / len(x) if len(x) > 1 else math.nan
