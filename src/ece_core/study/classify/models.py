"""The six classifiers, and all that is fitted with them. A fitted one is plain arrays.

Their settings are fixed, never tuned on the table that they are scored on.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ece_core.learn.forest import grow_forest, grow_tree, vote
from ece_core.learn.numerics import Scaler, softmax
from ece_core.learn.paper_classifiers import AdaptiveMlp, LsSvm, Mlp
from ece_core.study.classify.ranking import information_gains
from ece_core.study.classify.splits import Split
from ece_core.study.dataset import Attribute, Dataset
from ece_core.support.arrays import Bools, Floats, Ints

Arrays = Mapping[str, NDArray[Any]]

_VARIANCE_FLOOR = 1e-4  # of the largest variance of a feature


class _Training(NamedTuple):
    rows: Floats
    codes: Ints  # each from 0 up to the largest occurs
    is_level: Bools  # for each column, whether it stands for one value of a nominal feature
    seed: int


class _Kind(NamedTuple):
    fit: Callable[[_Training], Arrays]
    predict: Callable[[Arrays, Floats], Floats]


def _fit_naive_bayes(given: _Training) -> Arrays:
    """Gaussian for numbers, and multinomial with Laplace's smoothing for nominal values.

    scikit-learn has no model for both kinds at once.
    """
    numbers, levels = given.rows[:, ~given.is_level], given.rows[:, given.is_level]
    members = [given.codes == code for code in range(given.codes.max() + 1)]
    counts = np.array([levels[rows].sum(axis=0) + 1 for rows in members])
    floor = _VARIANCE_FLOOR * numbers.var(axis=0).max(initial=0)
    return {
        "is_level": given.is_level,
        "log_priors": np.log(np.mean(members, axis=1)),
        "means": np.array([numbers[rows].mean(axis=0) for rows in members]),
        "variances": np.array([numbers[rows].var(axis=0) + floor for rows in members]),
        "log_shares": np.log(counts / counts.sum(axis=1, keepdims=True)),
    }


def _apply_naive_bayes(fitted: Arrays, rows: Floats) -> Floats:
    numbers, levels = rows[:, ~fitted["is_level"]], rows[:, fitted["is_level"]]
    distances = [
        ((numbers - means) ** 2 / variances + np.log(variances)).sum(axis=1)
        for means, variances in zip(fitted["means"], fitted["variances"], strict=True)
    ]
    return softmax(fitted["log_priors"] - np.transpose(distances) / 2 + levels @ fitted["log_shares"].T)


def _from_the_lwm_paper(kind: type[LsSvm | Mlp]) -> _Kind:
    return _Kind(
        lambda given: kind(seed=given.seed).fit(given.rows, given.codes).to_arrays(),
        lambda fitted, rows: kind.from_arrays(fitted).predict_proba(rows),
    )


MODELS = {
    "tree": _Kind(lambda given: grow_tree(given.rows, given.codes, given.seed), vote),
    "naive-bayes": _Kind(_fit_naive_bayes, _apply_naive_bayes),
    "forest": _Kind(lambda given: grow_forest(given.rows, given.codes, given.seed), vote),
    "ls-svm": _from_the_lwm_paper(LsSvm),
    "mlp": _from_the_lwm_paper(Mlp),
    "a-mlp": _from_the_lwm_paper(AdaptiveMlp),
}


@dataclass(frozen=True, eq=False)
class Encoder:
    """Numbers filled and scaled as the training rows suggest, then a 0/1 column for each nominal value."""

    features: tuple[Attribute, ...]
    scaler: Scaler
    kept: Ints  # the columns that are not constant in the training rows

    @classmethod
    def fit(cls, features: Sequence[Attribute], values: Floats) -> "Encoder":
        scaler = Scaler.fit(values[:, [not feature.levels for feature in features]])
        columns = cls(tuple(features), scaler, np.empty(0, np.int64))._all_columns(values)
        return cls(tuple(features), scaler, np.flatnonzero(np.ptp(columns, axis=0) > 0))

    def _all_columns(self, values: Floats) -> Floats:
        parts = [self.scaler.apply(values[:, [not feature.levels for feature in self.features]])]
        for feature, column in zip(self.features, values.T, strict=True):
            if feature.levels:
                parts.append(np.c_[column[:, None] == np.arange(len(feature.levels)), np.isnan(column)])
        return np.hstack(parts)

    def apply(self, values: Floats) -> Floats:
        return self._all_columns(values)[:, self.kept]


@dataclass(frozen=True, eq=False)
class Classifier:
    model: str
    chosen: Ints  # the places of its features among the dataset's
    encoder: Encoder
    class_shares: Floats  # in the training rows
    fitted: Arrays  # empty where there was nothing to learn

    def probabilities(self, values: Floats) -> Floats:
        """Of each class, for rows with the chosen features alone."""
        result = np.tile(self.class_shares, (len(values), 1))
        if self.fitted:
            predict = MODELS[self.model].predict
            result[:, self.class_shares > 0] = predict(self.fitted, self.encoder.apply(values))
        return result


def fit_classifier(dataset: Dataset, rows: Ints, model: str, select: int | None, seed: int) -> Classifier:
    """Choose features, scale them and learn, from these rows alone."""
    values, codes = dataset.values[rows], dataset.codes[rows]
    chosen = np.arange(len(dataset.features))
    if select is not None:
        chosen = np.sort(
            np.argsort(-information_gains(dataset.features, values, codes), kind="stable")[:select]
        )
        values = values[:, chosen]
    encoder = Encoder.fit([dataset.features[place] for place in chosen], values)
    seen, codes_seen = np.unique(codes, return_inverse=True)
    fitted: Arrays = {}
    if len(seen) > 1 and len(encoder.kept):
        is_level = encoder.kept >= len(encoder.scaler.means)
        fitted = MODELS[model].fit(_Training(encoder.apply(values), codes_seen, is_level, seed))
    return Classifier(
        model, chosen, encoder, np.bincount(codes, minlength=len(dataset.classes)) / len(codes), fitted
    )


def predict_split(dataset: Dataset, split: Split, model: str, select: int | None, seed: int) -> Floats:
    """Each test row's probability of each class, from the training rows alone."""
    classifier = fit_classifier(dataset, split.train, model, select, seed)
    return classifier.probabilities(dataset.values[split.test][:, classifier.chosen])
