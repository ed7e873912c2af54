"""The folds of a study: the same ones for our models, for Weka and for export."""

from typing import NamedTuple

import numpy as np

from ece_core.learn.folds import assign_folds
from ece_core.study.dataset import UNKNOWN_RECORD, Dataset
from ece_core.support.arrays import Ints
from ece_core.support.errors import EceError

_USUAL_FOLDS = 10
_MANY_ROWS = 5000
_LARGE_TABLE_ROWS, _LARGE_TABLE_FOLDS = 10_000, 5


class Split(NamedTuple):
    """Places among the dataset's rows."""

    train: Ints
    test: Ints


def require_classes(dataset: Dataset) -> None:
    if (dataset.rows_per_class > 1).sum() < 2:
        counts = ", ".join(
            f"{n} of {name}" for name, n in zip(dataset.classes, dataset.rows_per_class, strict=True)
        )
        raise EceError(
            f"A study needs two classes with two rows or more each, and {dataset.name} has {counts}."
        )


def choose_fold_count(dataset: Dataset, wanted: int | None = None) -> int:
    """By default as many as lets each fold hold both of the two commonest classes, up to 10."""
    require_classes(dataset)
    by_subject = dataset.splits_by_subject
    if wanted is None:
        sizes = dataset.subjects_per_class if by_subject else dataset.rows_per_class
        usual = _LARGE_TABLE_FOLDS if len(dataset.codes) > _LARGE_TABLE_ROWS else _USUAL_FOLDS
        return min(usual, int(np.sort(sizes)[-2]))
    most, unit = (len(dataset.subject_names), "subjects") if by_subject else (len(dataset.codes), "rows")
    if not 2 <= wanted <= most:
        raise EceError(f"{dataset.name} has {most} {unit}, so it takes 2 to {most} folds, not {wanted}.")
    return wanted


def fold_count_by_row(dataset: Dataset, wanted: int | None = None) -> int:
    """With thousands of rows, more folds add little to what each one learns."""
    count = choose_fold_count(dataset, wanted)
    return min(count, _LARGE_TABLE_FOLDS) if wanted is None and len(dataset.codes) > _MANY_ROWS else count


def splits_by_row(dataset: Dataset, fold_count: int, seed: int) -> list[Split]:
    rows = np.arange(len(dataset.codes))
    return _splits(rows, assign_folds(rows, dataset.codes, fold_count, seed))


def splits_by_subject(dataset: Dataset, fold_count: int, seed: int) -> list[Split]:
    """Rows of an unknown record are in no split, as they might belong to any."""
    rows = np.flatnonzero(dataset.subjects != UNKNOWN_RECORD)
    return _splits(rows, assign_folds(dataset.subjects[rows], dataset.codes[rows], fold_count, seed))


def _splits(rows: Ints, folds: Ints) -> list[Split]:
    return [Split(rows[folds != fold], rows[folds == fold]) for fold in np.unique(folds)]
