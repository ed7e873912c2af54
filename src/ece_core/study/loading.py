"""From a table to a dataset: which column is the class, which are features, and which rows count."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ece_core.extraction.recipes.subjects import Subjects
from ece_core.features.catalogue import FEATURES
from ece_core.study.cautions import find_cautions
from ece_core.study.dataset import UNKNOWN_RECORD, Attribute, Dataset
from ece_core.study.grouping import group_rows, join_subjects, with_fact_column, with_subjects
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.phrases import counted, listed
from ece_core.support.tasks import checkpoint
from ece_core.tables.model import CLASS, Cell, Row, Table, TableColumn
from ece_core.tables.reading import read_table

# Where a row of ours came from, or what a model made of it.
_NOT_MEASURED = frozenset(
    ("record", "lead", "series", "start", "points", "start_s", "end_s", "sample", "predicted", "notes")
)
_LIKE_AN_ID = re.compile(r"(record|patient|subject)([ _.-]?(id|no|number|name))?|id|", re.IGNORECASE)
_LIKE_A_PERSON = re.compile(r"(patient|subject)([ _.-]?(id|no|number|name))?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_FEWEST_NUMBERED_ROWS = 10
_MOST_LEVELS = 100
_MOST_NUMERIC_CLASSES = 20
_QUALITY_RISK = "can give the class away, through the annotations or the way that a group was recorded"
_QUALITY_LEFT_OUT = f"The quality columns are left out, as they {_QUALITY_RISK}. --with-quality keeps them."
_QUALITY_USED = f"The quality columns are among the inputs, and {_QUALITY_RISK}."


@dataclass(frozen=True)
class Roles:
    """What the user says of a table's columns and classes."""

    class_column: str | None = None  # by default `class`, `label` or the last one
    group: str | None = None  # rows with one value here stay together, like those of one record
    ignore: Collection[str] = ()
    only: Collection[str] = ()  # the classes to keep; all by default
    with_quality: bool = False  # also learn from the columns of the feature `quality`


def load_dataset(
    source: Table | Path, roles: Roles | None = None, subjects: Subjects | None = None
) -> Dataset:
    """Quick enough for a view to call at once. Its warnings say what was left out, and what may mislead."""
    table, roles = source if isinstance(source, Table) else read_table(source), roles or Roles()
    table, mismatches = with_subjects(table, subjects)
    table = with_fact_column(with_fact_column(table, roles.class_column), roles.group)
    for name in (*roles.ignore, *filter(None, [roles.group])):
        table.column(name)
    class_column = class_column_of(table, roles.class_column)
    classes, codes = _classes(table, class_column, roles.only)
    kept = np.flatnonzero(~np.isnan(codes))
    rows = [table.rows[place] for place in kept]

    set_aside = {class_column.name, roles.group, *roles.ignore}
    quality = [name for name in quality_columns(table) if name not in set_aside]
    features, left_out = feature_columns(table, rows, {*set_aside, *(() if roles.with_quality else quality)})
    if quality:
        left_out.append(_QUALITY_USED if roles.with_quality else _QUALITY_LEFT_OUT)
    if not features:
        reasons = "".join(f" {reason}" for reason in left_out)
        raise EceError(f"{table.path} has no feature with a value to learn from.{reasons}")

    records, record_names = group_rows(rows, roles.group)
    people, people_names = join_subjects(rows, records, record_names)
    dataset = Dataset(
        name=table.path.name,
        features=tuple(features),
        values=np.column_stack(list(features.values())),
        class_column=class_column.name,
        classes=classes,
        codes=codes[kept].astype(np.int64),
        table_rows=kept,
        records=records,
        record_names=record_names,
        subjects=people,
        subject_names=people_names,
        subjects_named=bool(roles.group) or any("subject" in row.provenance for row in rows),
        provenance=tuple(row.provenance for row in rows),
    )
    if unlabelled := table.cells(class_column.name).count(None):
        left_out.append(f"Left out for want of a class: {counted(unlabelled, 'row')}.")
    others = [column for column in table.columns if column.name not in set_aside]
    grouping = [
        *mismatches,
        *_unknown_records(dataset, table),
        *([] if roles.group else _patients(dataset, others, rows)),
    ]
    return replace(dataset, warnings=(*grouping, *find_cautions(dataset, table, rows), *left_out))


def person_column(columns: Sequence[TableColumn]) -> str | None:
    """The column that names each row's patient or subject, if there is one."""
    return next((column.name for column in columns if _LIKE_A_PERSON.fullmatch(column.name)), None)


def class_column_of(table: Table, name: str | None) -> TableColumn:
    if name:
        return table.column(name)
    by_name = {column.name.lower(): column for column in table.columns}
    return by_name.get(CLASS) or by_name.get("label") or table.columns[-1]


def _classes(table: Table, column: TableColumn, only: Collection[str]) -> tuple[tuple[str, ...], Floats]:
    cells = table.cells(column.name)
    classes = levels_of(column, cells)
    if not classes:
        raise EceError(f"No row of {table.path} has a class in the column {column.name}; label them first.")
    if column.kind == "numeric":
        fits = len(classes) <= _MOST_NUMERIC_CLASSES and all(float(name).is_integer() for name in classes)
    else:
        fits = len(classes) <= _MOST_LEVELS
    if not fits:
        raise EceError(
            f"The column {column.name} of {table.path} holds {len(classes)} different values, which are not "
            "classes; name the column that holds the class (--class)."
        )
    for name in only:
        if name not in classes:
            raise unknown_choice("class", name, classes)
    classes = tuple(name for name in classes if not only or name in only)
    return classes, _coded(cells, classes)


def levels_of(column: TableColumn, cells: Sequence[Cell]) -> tuple[str, ...]:
    """The values that occur, in the order of their declaration."""
    present = dict.fromkeys(str(cell) for cell in cells if cell is not None)
    return tuple(name for name in dict.fromkeys((*column.choices, *present)) if name in present)


def _coded(cells: Sequence[Cell], levels: Sequence[str]) -> Floats:
    places = {name: place for place, name in enumerate(levels)}
    return np.array([None if cell is None else places.get(str(cell)) for cell in cells], dtype=np.float64)


def _bookkeeping(table: Table) -> Collection[str]:
    """In a table that is not ours, a column called `start` or `lead` may well be a measurement."""
    names = {column.name for column in table.columns}
    is_ours = table.settings is not None or "record" in names or names >= {"start", "points"}
    return _NOT_MEASURED if is_ours else ()


def quality_columns(table: Table) -> list[str]:
    declared = {column.name for column in FEATURES["quality"].columns}
    return [column.name for column in table.columns if column.name in declared]


def _numbers_the_rows(table: Table, column: TableColumn) -> bool:
    """Tables are often sorted by class, which a row's number then gives away."""
    if column.kind != "numeric" or len(table.rows) < _FEWEST_NUMBERED_ROWS:
        return False
    cells = enumerate(row.values.get(column.name) for row in table.rows)
    first = table.rows[0].values.get(column.name)
    return first in (0, 1) and all(cell == place + (first == 1) for place, cell in cells)


def _stray_words(levels: Sequence[str]) -> list[str]:
    """The few words that made a column of measurements nominal, such as a spreadsheet's #N/A."""
    words = [level for level in levels if not _NUMBER.fullmatch(level)]
    return words if len(levels) - len(words) > max(_MOST_NUMERIC_CLASSES, len(words)) else []


def feature_columns(
    table: Table, rows: Sequence[Row], set_aside: Collection[str | None]
) -> tuple[dict[Attribute, Floats], list[str]]:
    """The columns that hold measurements, with their values in `rows`; and why others are left out."""
    set_aside = {*set_aside, *_bookkeeping(table)}
    columns = [column for column in table.columns if column.name not in set_aside]
    features: dict[Attribute, Floats] = {}
    left_out: dict[str, list[str]] = {}
    for column in columns:
        checkpoint()
        cells = [row.values.get(column.name) for row in rows]
        levels = levels_of(column, cells) if column.kind == "nominal" else ()
        if _LIKE_AN_ID.fullmatch(column.name) or _numbers_the_rows(table, column):
            reason = "as an identifier"
        elif column.added:
            reason = "as it was added to the table, and is not a computed feature"
        elif words := _stray_words(levels):
            reason = f"for the text '{words[0]}' among its numbers (write ? for a missing value)"
        elif column.kind == "text" or len(levels) > _MOST_LEVELS:
            reason = "as free text"
        elif cells.count(None) == len(cells):
            reason = "for want of any value"
        else:
            values = _coded(cells, levels) if levels else np.array(cells, dtype=np.float64)
            features[Attribute(column.name, levels)] = values
            continue
        left_out.setdefault(reason, []).append(column.name or "the unnamed column")
    return features, [f"Left out {reason}: {listed(names)}." for reason, names in left_out.items()]


def _unknown_records(dataset: Dataset, table: Table) -> list[str]:
    unknown = np.count_nonzero(dataset.records == UNKNOWN_RECORD)
    if not unknown:
        return []
    if dataset.record_names:
        return [f"The score by subject leaves out {counted(int(unknown), 'row')} whose record is unknown."]
    likely = next((c.name for c in table.columns if c.name and _LIKE_AN_ID.fullmatch(c.name)), "COLUMN")
    return [
        "The table does not say which record each row came from, so there is no score by subject. The score "
        "by row is too high if one patient gave several rows: name the column that groups them "
        f"(--group {likely})."
    ]


def _patients(dataset: Dataset, columns: Sequence[TableColumn], rows: Sequence[Row]) -> list[str]:
    """A table may name its patients, while the folds know only its records."""
    if name := person_column(columns):
        owners = dict.fromkeys(zip((row.values.get(name) for row in rows), dataset.subjects, strict=True))
        counts = Counter(who for who, record in owners if who is not None and record != UNKNOWN_RECORD)
        if several := [str(who) for who, count in counts.items() if count > 1]:
            return [
                f"In the column {name}, {listed(several)} {'has' if len(several) == 1 else 'have'} several "
                "records, which may fall on both sides of a split and raise the score by subject: keep them "
                f"together (--group {name})."
            ]
    return []
