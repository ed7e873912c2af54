"""The exponents of scaling for scripts: any array-like in, and the number of the feature of that name out."""

import numpy as np
from numpy.typing import ArrayLike

from ece_core.measures.arguments import as_positive, as_series, as_whole, value_or_nan
from ece_core.measures.multifractal import multifractal_areas
from ece_core.measures.regularization import regularization_dimensions
from ece_core.measures.scaling import curve_lengths, detrended_fluctuation, rescaled_range
from ece_core.support.errors import EceError


def hurst_exponent(x: ArrayLike, smallest: int = 16, anis_lloyd: bool = False) -> float:
    """Hurst's exponent H by the rescaled range. The fractal dimension is 2 - H.

    Parameters
    ----------
    x : array-like
        Finite values in any unit, taken as the increments.
    smallest : int
        The smallest block, in points. The largest is half of the series.
    anis_lloyd : bool
        Remove the upward bias that short blocks have on white noise.

    Returns
    -------
    float
        Near 0.5 for white noise, and near 1 for a random walk. NaN for a constant or under four blocks.

    References
    ----------
    Hurst 1951, doi:10.1061/TACEAT.0006518

    Examples
    --------
    >>> round(hurst_exponent(np.random.default_rng(0).normal(size=10_000), anis_lloyd=True), 1)
    0.5
    """
    smallest = as_whole(smallest, "smallest", 4)
    return value_or_nan(lambda values: rescaled_range(values, smallest, anis_lloyd).slope, x)


def regularization_dimension(x: ArrayLike) -> float:
    """How fast the curve's total variation falls as Gaussians of 5 to 68 points smooth it.

    Parameters
    ----------
    x : array-like
        Finite values, in any unit. The scales count points, so compare signals at one sampling rate.

    Returns
    -------
    float
        1 for a smooth curve, 1.5 for a random walk, and about 2.5 for white noise. NaN for a constant, and
        for 68 points or fewer.

    References
    ----------
    Roueff & Lévy Véhel 1998, A regularization approach to fractional dimension estimation

    Examples
    --------
    >>> round(regularization_dimension(np.random.default_rng(0).normal(size=10_000).cumsum()), 1)
    1.5
    """
    return value_or_nan(lambda values: regularization_dimensions([values])[0], x)


def multifractal_area(x: ArrayLike, q_max: float = 5.0, measure: str = "steps") -> float:
    """The area under Chhabra and Jensen's multifractal spectrum f(α).

    Parameters
    ----------
    x : array-like
        Finite values, in any unit.
    q_max : float
        The moments q run from minus this to this.
    measure : "steps" or "values"
        Whose absolute size is each point's mass.

    Returns
    -------
    float
        0 where activity is spread evenly, and more where it comes in bursts. NaN for a constant, and for
        under 65 points.

    References
    ----------
    Chhabra & Jensen 1989, doi:10.1103/PhysRevLett.62.1327

    Examples
    --------
    >>> round(multifractal_area(np.arange(1025)), 6)  # all steps are equal
    0.0
    """
    q_max = as_positive(q_max, "q_max")
    if measure not in ("steps", "values"):
        raise EceError(f"measure must be steps or values, not {measure!r}.")
    return value_or_nan(lambda values: multifractal_areas([values], q_max, measure)[0], x)


def dfa(x: ArrayLike, smallest: int = 4, largest: int = 16) -> float:
    """The exponent of Peng's detrended fluctuation analysis: α1 by default, and α2 with boxes of 16 to 64.

    Parameters
    ----------
    x : array-like
        Finite values in any unit, taken as the increments.
    smallest, largest : int
        The boxes' sizes in points. Every size between them is used, and boxes do not overlap.

    Returns
    -------
    float
        0.5 for white noise (0.58 in α1's short boxes), 1 for 1/f noise, and 1.5 for a random walk. NaN for a
        constant, and for a series shorter than four of the largest boxes.

    References
    ----------
    Peng, Havlin, Stanley & Goldberger 1995, doi:10.1063/1.166141

    Examples
    --------
    >>> round(dfa(np.random.default_rng(0).normal(size=10_000), 16, 64), 1)
    0.5
    """
    x, smallest = as_series(x), as_whole(smallest, "smallest", 3)
    largest = as_whole(largest, "largest", smallest + 1)
    if len(x) < 4 * largest:
        return float("nan")
    return value_or_nan(
        lambda values: detrended_fluctuation(values, np.arange(smallest, largest + 1)).slope, x
    )


def higuchi_dimension(x: ArrayLike, k_max: int = 10) -> float:
    """Higuchi's fractal dimension: how fast the curve shortens when only every k-th point is kept.

    Parameters
    ----------
    x : array-like
        Finite values, in any unit.
    k_max : int
        The longest step, in points.

    Returns
    -------
    float
        1 for a smooth curve, and 2 for white noise. NaN for a constant, and for under 2 k_max points.

    References
    ----------
    Higuchi 1988, doi:10.1016/0167-2789(88)90081-4

    Examples
    --------
    >>> round(higuchi_dimension(np.arange(100)), 6)
    1.0
    """
    k_max = as_whole(k_max, "k_max", 2)
    return value_or_nan(lambda values: -curve_lengths(values, k_max).slope, x)
