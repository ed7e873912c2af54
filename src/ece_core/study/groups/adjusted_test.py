"""A rank test that allows for covariates.

The feature is fitted to the covariates alone, robustly, and the ranks of what remains are tested against
the part of the class that the covariates do not explain. Ranking the feature first, as rank ANCOVA does,
bends its straight relation to age into a step, and so finds a difference between young and old that age
explains in full.
"""

import math

import numpy as np
from scipy import stats

from ece_core.study.groups.rank_tests import (
    ALIGNED_RANKS,
    RankTest,
    commonest_share,
    correlation_interval,
    explained_interval,
    ranks,
)
from ece_core.support.arrays import Floats
from ece_core.support.errors import Undefined

_HUBER = 1.345 / 0.6745  # in median absolute residuals
_ROUNDS, _SETTLED = 30, 1e-3
_NEGLIGIBLE = 1e-9
_FEWEST_SPARE = 2  # degrees of freedom


def _centred(values: Floats, repeats: int) -> Floats:
    """Less the mean of all, or with `repeats` values a subject, less each subject's mean."""
    if repeats == 1:
        return values - values.mean(axis=0)
    stacked = values.reshape(repeats, len(values) // repeats, *values.shape[1:])
    return (stacked - stacked.mean(axis=0)).reshape(values.shape)


def _basis(columns: Floats, scale: Floats) -> Floats:
    """Orthonormal columns that span the same, without those that are negligible beside `scale`."""
    directions, sizes, _ = np.linalg.svd(columns / np.where(scale > 0, scale, 1), full_matrices=False)
    return directions[:, sizes > _NEGLIGIBLE]


def _robust_residuals(values: Floats, design: Floats) -> Floats:
    """Huber's regression, by reweighting. scikit-learn's takes 17 times as long on 40 subjects."""
    weights = np.ones(len(values))
    for _ in range(_ROUNDS):
        weighted = design.T * weights
        residuals = values - design @ np.linalg.solve(weighted @ design, weighted @ values)
        sizes = np.abs(residuals)
        limit = _HUBER * np.sort(sizes)[len(sizes) // 2]
        if limit <= _NEGLIGIBLE * np.abs(values).max():
            break
        earlier, weights = weights, limit / np.maximum(sizes, limit)
        if np.abs(weights - earlier).max() < _SETTLED:
            break
    return residuals


def _aligned(values: Floats, covariates: Floats, repeats: int) -> Floats:
    """The residuals of the values, or of their logarithms where those fit better, as for spectral powers."""
    design = np.column_stack([np.ones(len(values)), covariates])
    plain = _robust_residuals(_centred(values, repeats), design)
    if values.min() <= 0:
        return plain
    logs = np.log(values)
    logged = _robust_residuals(_centred(logs, repeats), design) * math.exp(logs.mean())  # on the same scale
    return min(plain, logged, key=lambda residuals: np.abs(residuals).sum())


def adjusted_test(values: Floats, contrasts: Floats, covariates: Floats, repeats: int = 1) -> RankTest:
    """`contrasts` has a 0/1 column for each group but the last, or one column with a numeric class.

    Paired values come group after group, and `repeats` is then the number of groups.
    """
    allowed = _basis(_centred(covariates, repeats), np.linalg.norm(covariates, axis=0))
    wanted = _centred(contrasts, repeats)
    wanted = wanted - allowed @ (allowed.T @ wanted)
    tested = _basis(wanted, np.linalg.norm(contrasts, axis=0))
    between = contrasts.shape[1]
    total = len(values) - (len(values) // repeats if repeats > 1 else 1) - allowed.shape[1]
    if total - between < _FEWEST_SPARE:
        raise Undefined("too few subjects have both a value and the covariates")
    if tested.shape[1] < between:
        raise Undefined("the covariates alone tell the classes apart")
    if commonest_share(_centred(values, repeats)) > 0.5:  # the covariates alone would order them
        raise Undefined("most subjects have the same value, which cannot be adjusted")
    residuals = _aligned(values, allowed, repeats)
    if np.abs(residuals).max() <= _NEGLIGIBLE * np.abs(values).max():
        raise Undefined("it only restates a covariate")
    scores = _centred(ranks(residuals), repeats)
    scores -= allowed @ (allowed.T @ scores)
    share = min(float(((tested.T @ scores) ** 2).sum() / max(scores @ scores, _NEGLIGIBLE)), 1.0)
    p_value = float(stats.chi2.sf(total * share, between))
    if between > 1:
        return RankTest(
            ALIGNED_RANKS, p_value, "partial ε²", share, explained_interval(share, between, total)
        )
    r = math.copysign(math.sqrt(share), wanted[:, 0] @ scores)
    return RankTest(ALIGNED_RANKS, p_value, "partial rank r", r, correlation_interval(r, total + 1))
