"""Rank tests with their effect sizes. Each takes one value a subject, and none of them missing.

The p-values are SciPy's. Where ties or few subjects make its approximations too bold, they come from
permuting the ranks. An effect is positive where the first group has the larger values.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from ece_core.learn.scores import Interval
from ece_core.support.arrays import Floats

ALPHA = 0.05
MANN_WHITNEY, WILCOXON, KRUSKAL_WALLIS, FRIEDMAN = "Mann-Whitney", "Wilcoxon", "Kruskal-Wallis", "Friedman"
SPEARMAN, ALIGNED_RANKS = "Spearman", "aligned ranks"

_Z = 1.959963984540054  # of a 95% interval
_PERMUTATIONS = 19_999
_FEW_IN_A_GROUP = 8
_FEW_PAIRS = 13  # all changes of sign can be tried
_FEW_FOR_A_CORRELATION = 30


@dataclass(frozen=True)
class RankTest:
    test: str
    p_value: float
    effect_name: str
    effect: float
    effect_interval: Interval


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which holds whatever the tests' dependence. SciPy has none."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1).tolist()


def ranks(values: Floats, axis: int | None = None) -> Floats:
    """Values that differ only by the rounding of arithmetic are tied."""
    scale = np.median(np.abs(values)) or np.abs(values).max() or 1.0
    return stats.rankdata(np.round(values / scale, 11), axis=axis)


def commonest_share(values: Floats) -> float:
    return float(np.unique(values, return_counts=True)[1].max() / values.size)


def _has_ties(values: Floats) -> bool:
    return len(np.unique(values)) < values.size


def _permuted(samples: Sequence[Floats], statistic: Callable[..., Floats], kind: str) -> float:
    """The share of all orders, or of a seeded sample of them, in which the statistic is as large."""
    options = {"n_resamples": _PERMUTATIONS, "batch": 2000, "random_state": 0, "alternative": "greater"}
    return float(
        stats.permutation_test(samples, statistic, permutation_type=kind, vectorized=True, **options).pvalue
    )


def _between_groups(*groups: Floats, axis: int) -> Floats:
    return np.sum([group.sum(axis) ** 2 / group.shape[axis] for group in groups], axis=0)


def _score_interval(estimate: float, variance: Callable[[float], float]) -> Interval:
    """The effects from -1 to 1 that lie within 1.96 of their own standard errors of the estimate."""

    def excess(effect: float) -> float:
        return abs(effect - estimate) - _Z * math.sqrt(variance(effect))

    inner = min(max(estimate, -1 + 1e-9), 1 - 1e-9)
    low, high = (end if estimate == end else optimize.brentq(excess, inner, end) for end in (-1.0, 1.0))
    return low, high


def correlation_interval(r: float, count: int) -> Interval:
    """Fisher's transformation, with Bonett and Wright's variance for ranks."""
    if count <= 3:
        return -1.0, 1.0
    nearest = 1 - 12 / (count**3 - count)  # to 1, among rank correlations; at 1 there would be no width
    centre, reach = math.atanh(min(max(r, -nearest), nearest)), _Z * math.sqrt((1 + r * r / 2) / (count - 3))
    return min(math.tanh(centre - reach), r), max(math.tanh(centre + reach), r)


def explained_interval(share: float, between: int, total: int) -> Interval:
    """For the share of the ranks' variance that groups explain, from the noncentral F distribution.

    `between` and `total` are degrees of freedom.
    """
    within, bounded = total - between, min(share, 1 - 1 / (total + 1))
    ratio = bounded / (1 - bounded) * within / between

    def bound(ratio: float, tail: float) -> float:
        def excess(explained: float) -> float:
            return special.ncfdtr(between, within, (total + 1) * explained / (1 - explained), ratio) - tail

        high = 1 - (1 - bounded) / 20
        if not excess(1e-12) > 0:
            return 0.0
        return 1.0 if excess(high) > 0 else optimize.brentq(excess, 1e-12, high)

    # Groups that agree better than chance would otherwise seem to prove that there is no effect.
    return min(bound(ratio, 1 - ALPHA / 2), share), max(bound(max(ratio, 1), ALPHA / 2), share)


def independent_groups(groups: Sequence[Floats]) -> RankTest:
    """Mann-Whitney with Cliff's δ and Newcombe's interval, or Kruskal-Wallis with ε²."""
    sizes = [len(group) for group in groups]
    pooled = ranks(np.concatenate(groups))
    ranked = np.split(pooled, np.cumsum(sizes)[:-1])
    varies = np.ptp(pooled) > 0
    if not varies:
        p_value = 1.0
    elif _has_ties(pooled) and min(sizes) * (1 - commonest_share(pooled)) <= _FEW_IN_A_GROUP:
        p_value = _permuted(ranked, _between_groups, "independent")
    else:
        p_value = float((stats.mannwhitneyu if len(groups) == 2 else stats.kruskal)(*ranked).pvalue)
    if len(groups) > 2:
        explained = sum(len(group) * (group.mean() - pooled.mean()) ** 2 for group in ranked)
        share = float(explained / pooled.var() / len(pooled)) if varies else 0.0
        interval = explained_interval(share, len(groups) - 1, len(pooled) - 1)
        return RankTest(KRUSKAL_WALLIS, p_value, "ε²", share, interval)

    def variance(delta: float) -> float:
        area, others = (1 + delta) / 2, sum(sizes) / 2 - 1
        shape = 1 + others * ((1 - area) / (2 - area) + area / (1 + area))
        return 4 * area * (1 - area) * shape / math.prod(sizes)

    delta = round(float(2 * (ranked[0].mean() - ranked[1].mean()) / len(pooled)), 12)
    return RankTest(MANN_WHITNEY, p_value, "Cliff's δ", delta, _score_interval(delta, variance))


def _signed_ranks(first: Floats, second: Floats) -> RankTest:
    differs = ~np.isclose(first, second, rtol=1e-11, atol=0)  # as Wilcoxon did, equal pairs are dropped
    changes = (first - second)[differs]
    if not len(changes):
        return RankTest(WILCOXON, 1.0, "rank-biserial r", 0.0, (-1.0, 1.0))
    sizes = ranks(np.abs(changes))
    signed = np.sign(changes) * sizes
    if _has_ties(sizes) and len(sizes) <= _FEW_PAIRS:
        p_value = _permuted([signed], lambda values, axis: np.abs(values.sum(axis)), "samples")
    else:
        p_value = float(stats.wilcoxon(signed).pvalue)
    effect, by_chance = float(signed.sum() / sizes.sum()), (sizes**2).sum() / sizes.sum() ** 2
    interval = _score_interval(effect, lambda r: by_chance * (1 - r * r))
    return RankTest(WILCOXON, p_value, "rank-biserial r", effect, interval)


def paired_groups(groups: Sequence[Floats]) -> RankTest:
    """Wilcoxon with the rank-biserial correlation, or Friedman with Kendall's W. Subjects line up."""
    if len(groups) == 2:
        return _signed_ranks(*groups)
    within = ranks(np.array(groups), axis=0)
    between, count = len(groups) - 1, within.shape[1]
    if np.ptp(within) == 0:
        return RankTest(FRIEDMAN, 1.0, "Kendall's W", 0.0, (0.0, 1.0))
    statistic, p_value = stats.friedmanchisquare(*within)
    varying = within[:, np.ptp(within, axis=0) > 0]
    if varying.shape[1] <= _FEW_IN_A_GROUP and varying.shape[1] > 1:
        p_value = _permuted(list(varying), _between_groups, "samples")
    share = min(float(statistic / (count * between)), 1.0)
    interval = explained_interval(share, between, count * between)
    return RankTest(FRIEDMAN, float(p_value), "Kendall's W", share, interval)


def correlation(values: Floats, classes: Floats) -> RankTest:
    """Spearman's. Both must vary."""
    first, second = ranks(values), ranks(classes)
    rho, p_value = stats.spearmanr(first, second)
    if len(first) * (1 - commonest_share(first)) < _FEW_FOR_A_CORRELATION:
        centred = second - second.mean()
        p_value = _permuted([first], lambda order, axis: np.abs(order @ centred).round(6), "pairings")
    interval = correlation_interval(float(rho), len(first))
    return RankTest(SPEARMAN, float(p_value), "Spearman's ρ", float(rho), interval)
