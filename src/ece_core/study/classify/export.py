"""A dataset as ARFF that Weka's classifiers take: its features and its class, and no identifier."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ece_core.study.classify.splits import choose_fold_count, splits_by_subject
from ece_core.study.dataset import Dataset
from ece_core.support.arrays import Ints
from ece_core.support.errors import EceError
from ece_core.support.files import replacing
from ece_core.support.tasks import checkpoint, report_progress
from ece_core.tables import arff_text
from ece_core.tables.model import Cell, Row, TableColumn

_FOLD_FILE = re.compile(r"fold\d+-(train|test)\.arff")
_PRIVATE = ("source", "about")


def write_arff(path: Path, dataset: Dataset, rows: Ints | None = None, with_class: bool = True) -> None:
    """The header is the same whichever `rows` are written, as Weka demands of a train and a test file."""
    columns = [
        TableColumn(feature.name, "nominal" if feature.levels else "numeric", choices=feature.levels)
        for feature in dataset.features
    ]
    if with_class:
        columns.append(TableColumn(dataset.class_column, "nominal", choices=dataset.classes))
    with replacing(path) as stream:
        stream.write("".join(arff_text.new_head(columns, None).lines).encode())
        for row in _rows(dataset, np.arange(len(dataset.codes)) if rows is None else rows):
            stream.write(arff_text.row_text(row, columns, "\n").encode())


def _rows(dataset: Dataset, places: Ints) -> Iterator[Row]:
    for place in places:
        checkpoint()
        cells: dict[str, Cell] = {dataset.class_column: dataset.classes[dataset.codes[place]]}
        for feature, value in zip(dataset.features, dataset.values[place].tolist(), strict=True):
            if not np.isnan(value):
                cells[feature.name] = feature.levels[int(value)] if feature.levels else value
        # A path would give away the user's name, and mean nothing beside the folds.
        yield Row(
            cells, {name: fact for name, fact in dataset.provenance[place].items() if name not in _PRIVATE}
        )


def export_folds(
    dataset: Dataset, folder: Path, folds: int | None = None, seed: int = 0
) -> list[tuple[Path, Path]]:
    """Write the study's folds by subject as `fold01-train.arff`, `fold01-test.arff` and so on."""
    fold_count = choose_fold_count(dataset, folds)
    if not dataset.splits_by_subject:
        raise EceError(
            f"{dataset.name} cannot be split by subject: that needs two classes with two known records "
            "or more each."
        )
    pairs = [
        (folder / f"fold{number:02}-train.arff", folder / f"fold{number:02}-test.arff")
        for number in range(1, fold_count + 1)
    ]
    folder.mkdir(parents=True, exist_ok=True)
    names = {path.name for pair in pairs for path in pair}
    for path in sorted(folder.iterdir()):
        if _FOLD_FILE.fullmatch(path.name) and path.name not in names:
            raise EceError(
                f"{path} is left from an export of more folds; remove it, or choose another folder."
            )
    splits = splits_by_subject(dataset, fold_count, seed)
    for done, (split, (train, test)) in enumerate(zip(splits, pairs, strict=True)):
        report_progress(done / fold_count, "Writing folds")
        write_arff(train, dataset, split.train)
        write_arff(test, dataset, split.test)
    return pairs
