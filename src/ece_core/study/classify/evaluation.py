"""A whole study of one dataset: `run_study(load_dataset(path))`."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ece_core.learn.folds import rows_by_record_and_class
from ece_core.learn.scores import Score, score_predictions
from ece_core.study.classify.clusters import Clustering, cluster_rows
from ece_core.study.classify.models import MODELS, predict_split
from ece_core.study.classify.ranking import Rank, rank_features
from ece_core.study.classify.splits import (
    Split,
    choose_fold_count,
    fold_count_by_row,
    splits_by_row,
    splits_by_subject,
)
from ece_core.study.dataset import UNKNOWN_RECORD, Dataset
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.tasks import parallel_map, report_progress

USUAL_PERMUTATIONS = 99

# Up to so many rows and values, so many permutations are quick. With 24, p can still fall below 0.05.
_UNASKED = ((400, 10_000, USUAL_PERMUTATIONS), (1000, 80_000, 24))
_ENOUGH_AS_GOOD = 10
_HEADLINE = "forest"  # fixed beforehand: the best of six scores would flatter
_LARGEST_SEED = 2**31 - 1


@dataclass(frozen=True)
class StudySettings:
    models: tuple[str, ...] = tuple(MODELS)
    folds: int | None = None  # None suits the number to the table
    select: int | None = None  # keep this many features, the best of each fold's training rows
    seed: int = 0
    permutations: int | None = None  # None tests the forest's score where that is quick

    def __post_init__(self) -> None:
        for name in self.models or ("",):
            if name not in MODELS:
                raise unknown_choice("model", name, MODELS)
        if self.select is not None and self.select < 1:
            raise EceError(f"Select 1 feature or more, not {self.select}.")
        if not 0 <= self.seed <= _LARGEST_SEED:
            raise EceError(f"The seed must be from 0 to {_LARGEST_SEED}, not {self.seed}.")
        if self.permutations is not None and self.permutations < 0:
            raise EceError(f"The number of permutations must be 0 or more, not {self.permutations}.")

    @property
    def headline(self) -> str:
        return _HEADLINE if _HEADLINE in self.models else self.models[0]


@dataclass(frozen=True, eq=False)
class ModelResult:
    name: str
    unseen_rows: Score | None  # each row of an unseen subject; None where subjects cannot be kept apart
    by_row: Score  # rows split at random, so that a subject is both learnt and tested
    by_subject: Score | None = None  # one answer for each unseen subject, or for each of their records
    whole_records: Score | None = None  # one answer for each record of an unseen subject

    @property
    def strictest(self) -> Score:
        return self.by_subject or self.unseen_rows or self.by_row


@dataclass(frozen=True)
class PermutationTest:
    """Of the headline's balanced accuracy, against the same with the classes permuted."""

    permutations: int
    p_value: float
    chance: float  # the mean score of the permutations


@dataclass(frozen=True, eq=False)
class Study:
    dataset: Dataset
    settings: StudySettings
    fold_count: int
    models: tuple[ModelResult, ...]
    ranking: tuple[Rank, ...]
    clusterings: tuple[Clustering, ...]
    permutation: PermutationTest | None = None

    @property
    def fold_count_by_row(self) -> int:
        return fold_count_by_row(self.dataset, self.settings.folds)

    @property
    def headline(self) -> ModelResult:
        return next(model for model in self.models if model.name == self.settings.headline)


def _one_class_each(owners: Ints, dataset: Dataset) -> bool:
    known = owners != UNKNOWN_RECORD
    return len(np.unique(owners[known] * len(dataset.classes) + dataset.codes[known])) == len(
        np.unique(owners[known])
    )


def answered_unit(dataset: Dataset) -> str | None:
    """What gets one answer: the "subject", or the "record" where a subject is in several classes.

    None where a record has several classes, as pooling its rows by class would use the truth.
    """
    units = {"subject": dataset.subjects, "record": dataset.records}
    return next((unit for unit, owners in units.items() if _one_class_each(owners, dataset)), None)


def _cross_validate(
    dataset: Dataset, name: str, settings: StudySettings, splits: Sequence[Split], advance: Callable[[], None]
) -> tuple[Ints, Floats]:
    def predict(split: Split) -> Floats:
        advance()
        return predict_split(dataset, split, name, settings.select, settings.seed)

    return np.concatenate([split.test for split in splits]), np.concatenate(parallel_map(predict, splits))


def _answers(
    dataset: Dataset, rows: Ints, probabilities: Floats, unit: str | None
) -> tuple[Ints, Floats, Ints]:
    """The truth, the mean probabilities and the subject of each unit; with None, of each row."""
    if unit is not None:
        owners = (dataset.subjects if unit == "subject" else dataset.records)[rows]
        _, firsts, numbers, counts = np.unique(owners, True, True, True)
        sums = np.zeros((len(firsts), probabilities.shape[1]))
        np.add.at(sums, numbers, probabilities)
        rows, probabilities = rows[firsts], sums / counts[:, None]
    return dataset.codes[rows], probabilities, dataset.subjects[rows]


def _score(truth: Ints, probabilities: Floats, subjects: Ints | None = None) -> Score:
    predicted = probabilities.argmax(axis=1)
    return score_predictions(truth, predicted, probabilities.shape[1], probabilities, subjects)


def score_unseen(
    dataset: Dataset, name: str, settings: StudySettings, advance: Callable[[], None]
) -> tuple[Score, Score | None, Score | None]:
    """In folds that keep subjects apart: the score of the rows, that by subject and that of whole records."""
    splits = splits_by_subject(dataset, choose_fold_count(dataset, settings.folds), settings.seed)
    tested = _cross_validate(dataset, name, settings, splits, advance)
    of_rows, unit = _score(*_answers(dataset, *tested, None)), answered_unit(dataset)
    if unit is None:
        return of_rows, None, None
    by_subject = _score(*_answers(dataset, *tested, unit))
    is_the_same = unit == "record" or len(dataset.record_names) == len(dataset.subject_names)
    return of_rows, by_subject, by_subject if is_the_same else _score(*_answers(dataset, *tested, "record"))


def _with_permuted_classes(dataset: Dataset, random: np.random.Generator) -> Dataset:
    """Subjects of one class swap classes with each other; the others' classes are swapped within them."""
    known = dataset.subjects != UNKNOWN_RECORD
    subjects, codes = dataset.subjects[known], dataset.codes.copy()
    holds = rows_by_record_and_class(subjects, codes[known], len(dataset.classes)) > 0
    becomes, single = np.zeros(holds.shape, np.int64), holds.sum(axis=1) == 1
    becomes[single] = random.permutation(holds[single].argmax(axis=1))[:, None]
    for subject in np.flatnonzero(~single):
        becomes[subject, holds[subject]] = random.permutation(np.flatnonzero(holds[subject]))
    codes[known] = becomes[subjects, codes[known]]
    return replace(dataset, codes=codes)


def _permutation_test(
    dataset: Dataset, settings: StudySettings, fold_count: int, observed: float, advance: Callable[[], None]
) -> PermutationTest:
    """The whole cross-validation is run again each time, with its folds and its choice of features."""
    random, unit = np.random.default_rng([settings.seed, 1]), answered_unit(dataset)
    scores, as_good = [], 0
    for _ in range(_permutation_count(dataset, settings)):
        permuted = _with_permuted_classes(dataset, random)
        splits = splits_by_subject(permuted, fold_count, settings.seed)
        tested = _cross_validate(permuted, settings.headline, settings, splits, advance)
        truth, probabilities, _ = _answers(permuted, *tested, unit)
        scores.append(
            score_predictions(truth, probabilities.argmax(axis=1), len(permuted.classes)).balanced_accuracy
        )
        as_good += scores[-1] >= observed - 1e-12
        if settings.permutations is None and as_good == _ENOUGH_AS_GOOD:  # it can no longer be significant
            break
    return PermutationTest(len(scores), (as_good + 1) / (len(scores) + 1), float(np.mean(scores)))


def _permutation_count(dataset: Dataset, settings: StudySettings) -> int:
    if not dataset.splits_by_subject:
        return 0
    if settings.permutations is not None:
        return settings.permutations
    if settings.headline != _HEADLINE:
        return 0
    fitting = (
        count
        for rows, values, count in _UNASKED
        if len(dataset.codes) <= rows and dataset.values.size <= values
    )
    return next(fitting, 0)


def run_study(dataset: Dataset, settings: StudySettings | None = None) -> Study:
    """Cross-validate each model by subject and by row, test the headline, rank features and cluster rows."""
    settings = settings or StudySettings()
    fold_count = choose_fold_count(dataset, settings.folds)
    by_row = splits_by_row(dataset, fold_count_by_row(dataset, settings.folds), settings.seed)
    names, permutations = list(dict.fromkeys(settings.models)), _permutation_count(dataset, settings)
    steps = (
        len(names) * len(by_row) + fold_count * (len(names) * dataset.splits_by_subject + permutations) + 1
    )
    begun = itertools.count()

    def advancing(text: str) -> Callable[[], None]:
        return lambda: report_progress(next(begun) / steps, text)

    def evaluate(name: str) -> ModelResult:
        advance = advancing(f"Cross-validating {name}")
        rows, probabilities = _cross_validate(dataset, name, settings, by_row, advance)
        row_score = _score(dataset.codes[rows], probabilities)
        if not dataset.splits_by_subject:
            return ModelResult(name, None, row_score)
        of_rows, by_subject, whole_records = score_unseen(dataset, name, settings, advance)
        return ModelResult(name, of_rows, row_score, by_subject, whole_records)

    models = tuple(map(evaluate, names))
    permutation = None
    if permutations:
        observed = models[names.index(settings.headline)].strictest.balanced_accuracy
        permutation = _permutation_test(
            dataset, settings, fold_count, observed, advancing("Permutation test")
        )
    advancing("Ranking and clustering")()
    clusterings = cluster_rows(dataset, settings.seed)
    return Study(dataset, settings, fold_count, models, rank_features(dataset), clusterings, permutation)
