"""The measures of the attractor for scripts, and surrogates to hold them against.

A bare number cannot carry a caution. The features of `ece_core.extract` give the same numbers with theirs.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ece_core.measures.arguments import as_positive, as_series, as_whole, value_or_nan
from ece_core.measures.dimension import choose_radii, estimate_dimension
from ece_core.measures.embedding import auto_theiler, require_distances
from ece_core.measures.geometry import central_points, grid_cells, lag_differences, spatial_filling
from ece_core.measures.iaaft import Iaaft
from ece_core.measures.lyapunov import divergence, fit_exponent
from ece_core.measures.randomised import IAAFT, PHASE, phase_randomised, random_stream
from ece_core.measures.wolf import choose_limits, follow_trajectory
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError, Undefined

_LEAST_FOR_SURROGATES = 20


def _embedding(dim: int, delay: int) -> tuple[int, int]:
    return as_whole(dim, "dim", 1, 100), as_whole(delay, "delay", 1)


def _theiler_window(x: Floats, given: int | None) -> int:
    require_distances(x)
    return auto_theiler(x) if given is None else as_whole(given, "theiler", 0)


def correlation_dimension(x: ArrayLike, dim: int = 2, delay: int = 1, theiler: int | None = None) -> float:
    """Grassberger and Procaccia's D2: the slope of log C against log r, over a stretch found by rule.

    A value near `dim` only says that the points fill their space, as noise does.

    Parameters
    ----------
    x : array-like
        Finite values, in any unit.
    dim, delay : int
        The embedding's dimension, and its delay in points.
    theiler : int, optional
        Points this close in time are not neighbours. By default three correlation times.

    Returns
    -------
    float
        NaN for a constant, and where too few pairs lie close together.

    References
    ----------
    Grassberger & Procaccia 1983, doi:10.1016/0167-2789(83)90298-1

    Examples
    --------
    >>> round(correlation_dimension(np.sin(0.1234 * np.arange(3000)), delay=12), 1)  # a closed curve
    1.0
    """
    dim, delay = _embedding(dim, delay)

    def measure(values: Floats) -> float:
        window = _theiler_window(values, theiler)
        return estimate_dimension(values, choose_radii(values), dim, delay, window).d2

    return value_or_nan(measure, x)


def spatial_filling_index(x: ArrayLike, dim: int = 2, delay: int = 1, cells: int = 10) -> float:
    """The spatial filling index, 1000 Σ p² / cells², where p is the share of the attractor in a cell.

    Parameters
    ----------
    x : array-like
        Finite values, in any unit. The grid spans ± the largest |x|, so an offset changes the index.
    dim, delay : int
        The embedding's dimension, and its delay in points.
    cells : int
        The cells along each axis.

    Returns
    -------
    float
        At most 1000 / cells², where all points share a cell. NaN for a constant or too short a series.

    References
    ----------
    Faust, Acharya, Krishnan & Min 2004, doi:10.1186/1475-925X-3-30

    Examples
    --------
    >>> spatial_filling_index([1, -1] * 50 + [1])  # two cells, with half of the points each
    5.0
    """
    (dim, delay), cells = _embedding(dim, delay), as_whole(cells, "cells", 2, 1000)

    def measure(values: Floats) -> float:
        return (
            1000
            * spatial_filling(
                grid_cells(values, cells, reach=float(np.abs(values).max())), cells, dim, delay
            )[0]
        )

    return value_or_nan(measure, x)


def central_tendency(x: ArrayLike, dim: int = 2, delay: int = 1, r: float | None = None) -> float:
    """The central tendency measure: the share of the second-order difference plot strictly within r of 0.

    Parameters
    ----------
    x : array-like
        Finite values.
    dim, delay : int
        The plot's dimension, and the lag of the differences in points.
    r : float, optional
        The radius, in the unit of x. By default an eighth of the differences' range.

    Returns
    -------
    float
        From 0 to 1. NaN for too short a series, and where r is not given and all differences are equal.

    References
    ----------
    Hornero, Abásolo et al. 2006, IEEE Transactions on Biomedical Engineering 53(2)

    Examples
    --------
    >>> central_tendency([0, 1, 2, 3, 4, 14], r=2)  # three of four points lie at (1, 1)
    0.75
    """
    x, (dim, delay) = as_series(x), _embedding(dim, delay)
    radius = None if r is None else as_positive(r, "r")
    try:
        differences = lag_differences(x, dim, delay)
    except Undefined:
        return math.nan
    radius = radius or float(np.ptp(differences)) / 8
    if r is None and radius <= 1e-12 * np.abs(x).max():
        return math.nan
    return float(central_points(differences, dim, delay, radius).mean())


def lyapunov_exponent(
    x: ArrayLike, dim: int = 2, delay: int = 1, theiler: int | None = None, method: str = "rosenstein"
) -> float:
    """The largest Lyapunov exponent: how fast neighbours on the attractor part. Noise makes it positive too.

    Parameters
    ----------
    x, dim, delay, theiler
        As for `correlation_dimension`.
    method : "rosenstein" or "wolf"
        Average over all pairs of nearest neighbours, or follow one neighbour along the trajectory.

    Returns
    -------
    float
        In nats per point. NaN for a constant, and where no neighbours can be followed.

    References
    ----------
    Rosenstein, Collins & De Luca 1993, doi:10.1016/0167-2789(93)90009-P

    Wolf, Swift, Swinney & Vastano 1985, doi:10.1016/0167-2789(85)90011-9

    Examples
    --------
    >>> x = [0.3]
    >>> for _ in range(3000):
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> round(lyapunov_exponent(x), 1), round(lyapunov_exponent(x, method="wolf"), 1)  # ln 2
    (0.7, 0.7)
    """
    dim, delay = _embedding(dim, delay)
    if method not in ("rosenstein", "wolf"):
        raise EceError(f"method must be rosenstein or wolf, not {method!r}.")

    def measure(values: Floats) -> float:
        window = _theiler_window(values, theiler)
        if method == "wolf":
            return follow_trajectory(values, dim, delay, 1, window, *choose_limits(values)).exponent
        return fit_exponent(divergence(values, dim, delay, window)).value

    return value_or_nan(measure, x)


def surrogates(x: ArrayLike, count: int = 39, kind: str = "iaaft", seed: int = 0) -> Floats:
    """Random series with the linear correlations of x, and no other structure.

    They take x for one turn of a loop. Where its ends differ much, cut it to a part whose ends match.

    Parameters
    ----------
    x : array-like
        At least 20 finite values.
    count : int
        How many to draw. 39 allow a two-sided rank test at 5%.
    kind : "iaaft" or "phase"
        IAAFT reorders the values of x. Phase randomisation keeps the spectrum exactly, with Gaussian values.
    seed : int
        The same seed gives the same series.

    Returns
    -------
    ndarray of shape (count, len(x))
        In the unit of x.

    References
    ----------
    Schreiber & Schmitz 1996, doi:10.1103/PhysRevLett.77.635

    Theiler et al. 1992, doi:10.1016/0167-2789(92)90102-S

    Examples
    --------
    >>> x = np.random.default_rng(0).exponential(size=200)
    >>> drawn = surrogates(x, count=3)
    >>> drawn.shape, sorted(drawn[0]) == sorted(x)
    ((3, 200), True)
    """
    x, count = as_series(x), as_whole(count, "count", 1, 1_000_000)
    seed = as_whole(seed, "seed", 0)
    if kind not in (IAAFT, PHASE):
        raise EceError(f"kind must be iaaft or phase, not {kind!r}.")
    if len(x) < _LEAST_FOR_SURROGATES:
        raise EceError(f"x must have {_LEAST_FOR_SURROGATES} values or more, not {len(x)}.")
    if x.min() == x.max():
        return np.tile(x, (count, 1))
    require_distances(x)
    draw = Iaaft(x).draw if kind == IAAFT else lambda random: phase_randomised(x, random)
    return np.array([draw(random_stream(kind, number, seed)) for number in range(count)])
