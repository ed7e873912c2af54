"""D2 against the embedding dimension: whether it levels off, and whether the series simply repeats."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ece_core.measures.dimension import Fit, Scaling, Stretch, fit_dimension
from ece_core.measures.embedding import autocorrelation, correlation_time
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import Undefined

_PLATEAU_DIMS = 3
_PLATEAU_TOLERANCE = 0.1  # of its height
_LARGEST_D2_OF_A_LOOP = 1.4
_ROUNDING = 1e-10
_MOST_MISMATCH = 0.02  # of the variance, between a series and its repeat


@dataclass(frozen=True, eq=False)
class DimensionCurve:
    """D2 of one series for d = 1, 2, ..."""

    scaling: Scaling
    fits: tuple[Fit | None, ...]  # None where no slope can be taken

    @property
    def dims(self) -> Ints:
        return np.arange(1, len(self.fits) + 1)

    @property
    def slopes(self) -> Floats:
        """Every slope, also those of poor stretches."""
        return np.array([fit.d2 if fit else np.nan for fit in self.fits])

    @property
    def d2(self) -> Floats:
        """NaN where nothing scales."""
        return np.array([fit.d2 if fit and not fit.flaw else np.nan for fit in self.fits])

    @property
    def errors(self) -> Floats:
        return np.array([fit.error if fit else np.nan for fit in self.fits])

    def stretch(self, dim: int) -> Stretch | None:
        """The radii that were fitted for this d."""
        fit = self.fits[dim - 1]
        return fit.stretch if fit else None


def fit_curve(scaling: Scaling, *stretches: Stretch | None) -> DimensionCurve:
    """Fit each d over the first of `stretches` that holds pairs. None stands for the straightest."""

    def fit(dim: int) -> Fit | None:
        for stretch in stretches:
            try:
                return fit_dimension(scaling, dim, stretch)
            except Undefined:
                continue
        return None

    return DimensionCurve(scaling, tuple(fit(dim) for dim in range(1, len(scaling.pairs) + 1)))


def band_of(curves: Sequence[DimensionCurve]) -> tuple[Floats, Floats]:
    """The lowest and the highest slope at each d. NaN where no curve has one."""
    slopes = np.array([curve.slopes for curve in curves])
    return np.fmin.reduce(slopes), np.fmax.reduce(slopes)


@dataclass(frozen=True)
class Plateau:
    d2: float
    error: float
    dims: tuple[int, ...]


def unfolding_dim(x: Floats, delay: int, max_dim: int) -> int:
    """The first d whose vectors span half a correlation time, though four are always left.

    Below it a new coordinate nearly repeats the others, so that D2 stands still for any smooth series.
    """
    return min(1 + math.ceil(correlation_time(x) / 2 / delay), max(max_dim - 3, 2))


def find_plateau(curve: DimensionCurve, first_dim: int) -> Plateau | None:
    """The first three values of D2 in a row that agree, if those after them do not climb away."""
    scales = np.isfinite(curve.d2) & (curve.dims >= first_dim)
    dims, d2, errors = curve.dims[scales], curve.d2[scales], curve.errors[scales]
    for start in range(len(dims) - _PLATEAU_DIMS + 1):
        run = slice(start, start + _PLATEAU_DIMS)
        height = float(np.median(d2[run]))
        tolerance = _PLATEAU_TOLERANCE * max(height, 1)
        if np.ptp(d2[run]) <= tolerance and abs(np.median(d2[start:]) - height) <= tolerance:
            level = start + np.flatnonzero(np.abs(d2[start:] - height) <= tolerance)
            error = math.hypot(float(np.std(d2[level])), float(np.median(errors[level])))
            return Plateau(float(np.median(d2[level])), error, tuple(dims[level].tolist()))
    return None


def period_of(x: Floats, curve: DimensionCurve) -> int | None:
    """After how many points the series repeats, if it still does a quarter to a half of its length on.

    A sum of two oscillations nearly repeats too, but fills a surface: D2 tells it from a loop.
    """
    core = np.clip(x, *np.quantile(x, [0.01, 0.99]))  # two like outliers must not pass for a repeat
    if core.min() == core.max():
        return None
    lags = np.arange(len(x) // 2 + 1)
    energy = np.append(0, np.cumsum(((core - core.mean()) / core.std()) ** 2)) / len(x)
    mismatch = 1 - 2 * autocorrelation(core)[lags] / (energy[len(x) - lags] + 1 - energy[lags])
    least = mismatch[len(x) // 4 :].min()
    if least > _MOST_MISMATCH or (least > _ROUNDING and not _is_a_loop(curve)):
        return None
    close = (mismatch <= _MOST_MISMATCH) & (np.maximum.accumulate(mismatch) > 0.5)
    returns = np.flatnonzero(close & (mismatch <= np.append(mismatch[1:], np.inf)))
    return int(returns[0]) if len(returns) else None


def _is_a_loop(curve: DimensionCurve) -> bool:
    """Whether D2 is near 1 where it was fitted, or else at radii above the noise of a series that repeats."""
    spread = curve.scaling.radii.spread
    coarse = fit_curve(curve.scaling, (0.5 * spread, 1.2 * spread), None)
    return not all(np.median(fitted.slopes[1:]) > _LARGEST_D2_OF_A_LOOP for fitted in (curve, coarse))
