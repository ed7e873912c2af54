"""How much each feature alone tells of the class."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ece_core.learn.folds import rows_by_record_and_class
from ece_core.study.dataset import Attribute, Dataset
from ece_core.support.arrays import Floats, Ints
from ece_core.support.tasks import checkpoint

_MOST_BINS = 32


class Rank(NamedTuple):
    feature: str
    gain: float  # bits


def rank_features(dataset: Dataset) -> tuple[Rank, ...]:
    """The best first. It describes the whole table, so no model's features are chosen by it."""
    gains = information_gains(dataset.features, dataset.values, dataset.codes)
    return tuple(Rank(dataset.features[i].name, float(gains[i])) for i in np.argsort(-gains, kind="stable"))


def information_gains(features: Sequence[Attribute], values: Floats, codes: Ints) -> Floats:
    """Each feature's mutual information with the class in bits, less what chance gives (Miller–Madow).

    Numbers fall into bins of equal count. As in C4.5, the gain shrinks by the share of missing values.
    """
    return np.array(
        [_gain(feature, column, codes) for feature, column in zip(features, values.T, strict=True)]
    )


def _gain(feature: Attribute, column: Floats, codes: Ints) -> float:
    checkpoint()
    known = ~np.isnan(column)
    bins, classes = column[known], codes[known]
    if not len(bins):
        return 0.0
    if not feature.levels:
        bin_count = int(min(max((len(bins) / 2) ** 0.5, 2), _MOST_BINS))
        ordered = np.sort(bins)
        places = np.arange(1, bin_count) * (len(bins) - 1) / bin_count
        edges = np.interp(places, np.arange(len(bins)), ordered)
        # Equal values on an edge get a bin of their own, so that ties hide nothing.
        is_tied = ordered.searchsorted(edges, "right") - ordered.searchsorted(edges) > 1
        numbers = edges.searchsorted(bins)
        bins = 2 * numbers + (bins == np.append(np.where(is_tied, edges, np.nan), np.nan)[numbers])
    counts = rows_by_record_and_class(bins.astype(np.int64), classes, classes.max() + 1)
    by_bin, by_class = counts.sum(axis=1), counts.sum(axis=0)
    information = _entropy(by_bin) + _entropy(by_class) - _entropy(counts)
    chance = (np.count_nonzero(by_bin) - 1) * (np.count_nonzero(by_class) - 1) / (2 * len(bins) * np.log(2))
    return max(0.0, round(float((information - chance) * len(bins) / len(column)), 12))


def _entropy(counts: Ints) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-shares @ np.log2(shares))
