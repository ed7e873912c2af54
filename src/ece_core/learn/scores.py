"""How good a set of predictions is. Classes and records are numbers from 0; an undefined value is NaN."""

from dataclasses import dataclass

import numpy as np

from ece_core.learn.folds import rows_by_record_and_class
from ece_core.support.arrays import Bools, Floats, Ints
from ece_core.support.tasks import checkpoint

Interval = tuple[float, float]

_RESAMPLES = 2000
_DRAWS_AT_ONCE = 1_000_000
_TAIL = 0.025
_MOST_CURVE_POINTS = 400


@dataclass(frozen=True, eq=False)
class Roc:
    """One class against the rest."""

    false_positive_rate: Floats
    sensitivity: Floats
    area: float


@dataclass(frozen=True, eq=False)
class Score:
    confusion: Ints  # [true class, predicted class]
    curves: tuple[Roc, ...] = ()
    accuracy_interval: Interval | None = None
    balanced_accuracy_interval: Interval | None = None

    @property
    def accuracy(self) -> float:
        return float(self.confusion.trace() / self.confusion.sum())

    @property
    def balanced_accuracy(self) -> float:
        return float(np.nanmean(self.sensitivity))

    @property
    def sensitivity(self) -> Floats:
        return _share(self.confusion.diagonal(), self.confusion.sum(axis=1))

    @property
    def specificity(self) -> Floats:
        others = self.confusion.sum() - self.confusion.sum(axis=1)
        return _share(others - self.confusion.sum(axis=0) + self.confusion.diagonal(), others)


def score_predictions(
    truth: Ints,
    predicted: Ints,
    class_count: int,
    probabilities: Floats | None = None,
    records: Ints | None = None,
) -> Score:
    """With `probabilities` the score has ROC curves, and with `records` 95% intervals."""
    cells = np.bincount(truth * class_count + predicted, minlength=class_count**2)
    columns = () if probabilities is None else probabilities.T
    curves = tuple(roc_curve(truth == code, column) for code, column in enumerate(columns))
    intervals = (None, None) if records is None else _intervals(truth, predicted, class_count, records)
    return Score(cells.reshape(class_count, class_count), curves, *intervals)


def roc_curve(positive: Bools, scores: Floats) -> Roc:
    """The area is exact, with ties counted as half; a long curve is thinned for drawing.

    Importing scikit-learn for this would add 0.6 s or more to `ece train`.
    """
    order = np.argsort(-scores)
    last_of_ties = np.append(np.diff(scores[order]) != 0, True)
    hits = np.append(0, np.cumsum(positive[order])[last_of_ties])
    false_alarms = np.append(0, np.cumsum(~positive[order])[last_of_ties])
    x, y = _share(false_alarms, false_alarms[-1]), _share(hits, hits[-1])
    _, kept = np.unique(np.round((x + y) * _MOST_CURVE_POINTS / 2), return_index=True)
    kept = np.union1d(kept, [len(x) - 1])
    return Roc(x[kept], y[kept], float(np.trapezoid(y, x)))


def _intervals(truth: Ints, predicted: Ints, class_count: int, records: Ints) -> tuple[Interval, Interval]:
    """Percentile intervals of accuracy and balanced accuracy, from drawing whole records with replacement."""
    _, numbers = np.unique(records, return_inverse=True)
    rows = rows_by_record_and_class(numbers, truth, class_count).astype(np.float64)
    right = np.zeros_like(rows)
    np.add.at(right, (numbers, truth), truth == predicted)
    random, count = np.random.default_rng(0), len(rows)
    overall = _share(right.sum(axis=0), rows.sum(axis=0))
    figures = np.empty((_RESAMPLES, 2))
    for some in np.array_split(figures, min(_RESAMPLES * count // _DRAWS_AT_ONCE + 1, _RESAMPLES)):
        checkpoint()
        drawn = random.integers(count, size=(len(some), count)) + count * np.arange(len(some))[:, None]
        draws = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        hits, totals = draws @ right, draws @ rows
        # A class that was not drawn keeps its sensitivity: leaving out a rare, hard one would flatter.
        sensitivity = np.divide(hits, totals, out=np.tile(overall, (len(some), 1)), where=totals > 0)
        some[:] = np.c_[hits.sum(axis=1) / totals.sum(axis=1), np.nanmean(sensitivity, axis=1)]
    low, high = np.quantile(figures, [_TAIL, 1 - _TAIL], axis=0)
    # Resampling a faultless result gives 100 to 100%, which is more than it proves.
    bounds = np.array([_faultless_bound(np.array([count])), _faultless_bound((rows > 0).sum(axis=0))])
    low, high = np.minimum(low, bounds), np.maximum(high, 1 - bounds)
    return (float(low[0]), float(high[0])), (float(low[1]), float(high[1]))


def _faultless_bound(records_by_class: Ints) -> float:
    """The lowest mean of the classes' sensitivities at which `_TAIL` of all trials get every record right.

    With one class it is Clopper and Pearson's bound. The mean is lowest where each sensitivity is in
    proportion to its class's records, or is 1 where that would be more.
    """
    sizes = np.sort(records_by_class[records_by_class > 0])
    for free in range(len(sizes), 0, -1):
        smallest = sizes[:free]
        rates = smallest * np.exp((np.log(_TAIL) - smallest @ np.log(smallest)) / smallest.sum())
        if rates[-1] <= 1:
            break
    return float((rates.sum() + len(sizes) - free) / len(sizes))


def _share(part: Ints | Floats, whole: Ints | Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.nan)
