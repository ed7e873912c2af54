"""Approximate, sample and multiscale entropy."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ece_core.measures.arguments import as_radii, as_series, as_whole, sample_sd
from ece_core.measures.neighbours import MAX_TEMPLATE_LENGTH, Templates
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import EceError
from ece_core.support.jit import kernel

_RADII_AT_ONCE = 8  # bounds the memory


@lru_cache(maxsize=4)
def _logarithms(bits: int) -> Floats:
    """Of each count of so many bits, with 0 taken as 1."""
    return np.log(np.maximum(np.arange(1 << bits), 1))


@kernel
def _phi_differences(
    counts: Ints, repeats: Ints, templates: int, left_out: int, logs: Floats, entropies: Floats
) -> None:
    for which in range(len(counts)):
        difference = 0.0
        for row in range(len(repeats)):
            shorter = logs[counts[which, 0, row] - left_out] - logs[templates]
            # The last template has no longer form.
            longer = (
                logs[counts[which, 1, row] - left_out] - logs[templates - 1] if counts[which, 1, row] else 0.0
            )
            difference += repeats[row] * (shorter - longer * (templates / (templates - 1)))
        entropies[which] = difference / templates


def approximate_entropies(x: Floats, m: int, radii: Floats, self_matches: bool = True) -> Floats:
    """ApEn for radii in the units of x. Without self-matches, a count of 0 is taken as 1."""
    entropies, size = np.empty(len(radii)), len(x) - m + 1
    templates, logs = Templates(x, m, size), _logarithms(size.bit_length())
    for first in range(0, len(radii), _RADII_AT_ONCE):
        batch = slice(first, first + _RADII_AT_ONCE)
        counts = templates.neighbour_counts(radii[batch])
        _phi_differences(counts, templates.repeats, size, int(not self_matches), logs, entropies[batch])
    return entropies


@overload
def approximate_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float: ...
@overload
def approximate_entropy(x: ArrayLike, m: int = 2, r: Sequence[float] | Floats = ...) -> Floats: ...
def approximate_entropy(x: ArrayLike, m: int = 2, r: ArrayLike = 0.2) -> float | Floats:
    """Pincus's approximate entropy, Φ(m) - Φ(m + 1).

    Φ(m) is the mean, over the N - m + 1 templates of length m, of the logarithm of the share of templates
    within r in the maximum norm. A template matches itself, and a distance of exactly r is a match.

    Parameters
    ----------
    x : array-like
        Finite values.
    m : int
        The length of a template.
    r : float or sequence of floats
        The tolerance, in sample standard deviations (ddof = 1).

    Returns
    -------
    float, or an array where r is a sequence
        In nats: 0 for a constant, and NaN for m points or fewer.

    References
    ----------
    Pincus (1991), PNAS 88, 2297. https://doi.org/10.1073/pnas.88.6.2297

    Examples
    --------
    >>> round(approximate_entropy([1, 2, 3] * 100), 3) == 0
    True
    """
    x, m, tolerances = as_series(x), as_whole(m, "m", 1, MAX_TEMPLATE_LENGTH), as_radii(r, "r")
    if len(x) > m:
        entropies = approximate_entropies(x, m, tolerances * sample_sd(x))
    else:
        entropies = np.full(len(tolerances), np.nan)
    return entropies if np.iterable(r) else float(entropies[0])


def template_matches(x: Floats, m: int, radius: float) -> tuple[int, int]:
    """SampEn's B and A: the ordered pairs of templates that match at length m, and at m + 1."""
    size = len(x) - m
    if size < 2:
        return 0, 0
    templates = Templates(x, m, size)
    counts = templates.neighbour_counts(np.array([radius]), total_only=True)[0]
    shorter, longer = counts.dot(templates.repeats).tolist()
    return shorter - size, longer - size


def sample_entropy_within(x: Floats, m: int, radius: float) -> float:
    """SampEn for a radius in the units of x."""
    matches, lasting = template_matches(x, m, radius)
    return math.log(matches / lasting) if lasting else math.nan


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """Richman and Moorman's sample entropy, ln(B / A).

    B counts the pairs among the first N - m templates of length m that are within r in the maximum norm,
    and A those that still are at length m + 1. A distance of exactly r is a match.

    Parameters
    ----------
    x : array-like
        Finite values.
    m : int
        The length of a template.
    r : float
        The tolerance, in sample standard deviations (ddof = 1).

    Returns
    -------
    float
        In nats: 0 for a constant, and NaN where A is 0.

    References
    ----------
    Richman & Moorman (2000), Am J Physiol Heart Circ Physiol 278, H2039.
    https://doi.org/10.1152/ajpheart.2000.278.6.H2039

    Examples
    --------
    Gaussian noise tends to -ln(erf(r / 2)), which is 2.19.

    >>> round(sample_entropy(np.random.default_rng(0).standard_normal(5000)), 1)
    2.2
    """
    x, m = as_series(x), as_whole(m, "m", 1, MAX_TEMPLATE_LENGTH)
    if np.iterable(r):
        raise EceError("r must be one number, not a sequence.")
    tolerance = as_radii(r, "r")[0]
    return sample_entropy_within(x, m, tolerance * sample_sd(x)) if len(x) > m else math.nan


def multiscale_entropy(x: Floats, scales: int, m: int, radius: float) -> Floats:
    """Costa's SampEn of the means of 1, 2, ... `scales` points, all with one radius in the units of x."""
    coarse = (x[: len(x) - len(x) % scale].reshape(-1, scale).mean(axis=1) for scale in range(1, scales + 1))
    return np.array([sample_entropy_within(means, m, radius) for means in coarse])
