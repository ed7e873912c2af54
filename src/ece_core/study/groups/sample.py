"""What a comparison works on: one value for each subject in each of its classes, the median of its rows."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ece_core.extraction.provenance.origin import is_uncounted
from ece_core.extraction.recipes.subjects import as_fact
from ece_core.study.dataset import UNKNOWN_RECORD
from ece_core.study.grouping import group_rows, join_subjects, record_name, with_fact_column
from ece_core.study.labels import declaration_of
from ece_core.study.loading import class_column_of, feature_columns, levels_of, person_column
from ece_core.support.arrays import Bools, Floats, Ints
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.phrases import counted, listed
from ece_core.tables.model import Row, Table

ALL = "all"  # the one group of a numeric class

_MOST_GROUPS = 20
_FEWEST_NUMBERS = 3  # two numbers are two groups
_LIKELY_CODES = 6


def median_of_known(values: Floats) -> Floats:
    """Down the first axis; NaN where there is no value. NumPy's nanmedian is slow, and warns of that."""
    ordered, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    if values.ndim == 1:
        return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    columns = np.arange(values.shape[1])
    return (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2


@dataclass(frozen=True)
class CompareSettings:
    paired: bool = False
    adjust: tuple[str, ...] = ()  # columns of the subjects file or the table, or heart_rate
    class_column: str | None = None  # of the table or the subjects file; by default the class
    only: tuple[str, ...] = ()  # the classes to compare, in this order
    ignore: tuple[str, ...] = ()  # columns that are not tested
    features: tuple[str, ...] = ()  # the columns or feature ids to test; by default all
    as_groups: bool = False  # classes that are numbers are groups, not a scale


@dataclass(frozen=True, eq=False)
class Sample:
    """An entry is a subject in one class. Entries go group by group; paired, with subjects in one order."""

    table: Table
    class_column: str
    groups: tuple[str, ...]
    codes: Ints  # each entry's place in `groups`
    class_numbers: Floats | None  # each entry's class, where that is a scale
    subjects: tuple[str, ...]  # each entry's
    table_rows: tuple[Ints, ...]  # each entry's
    paired: bool
    subjects_named: bool  # or else each record stands for a subject
    record_count: int
    features: dict[str, Floats]  # a value for each row of the table; NaN where it is missing
    left_out: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def rows(self) -> list[Row]:
        return [self.table.rows[place] for places in self.table_rows for place in places]

    @property
    def sizes(self) -> list[int]:
        return np.bincount(self.codes, minlength=len(self.groups)).tolist()

    def medians(self, by_row: Floats) -> Floats:
        """Each entry's median of the rows that have a value; `by_row` may have several columns."""
        return np.array([median_of_known(by_row[places]) for places in self.table_rows])

    def by_row(self, read: Callable[[Row], Any]) -> Floats:
        """What `read` finds in each row of the table, with NaN for all but numbers."""
        found = map(read, self.table.rows)
        return np.array([value if isinstance(value, int | float) else np.nan for value in found], float)

    def split(self, values: Floats) -> list[Floats]:
        """Each group's values, without the missing; paired, of the subjects who have one in every group."""
        known = self.usable(values)
        return [values[known & (self.codes == code)] for code in range(len(self.groups))]

    def usable(self, values: Floats) -> Bools:
        known = ~np.isnan(values)
        return (
            np.tile(known.reshape(len(self.groups), -1).all(axis=0), len(self.groups))
            if self.paired
            else known
        )


_Entries = dict[int, dict[str, list[int]]]  # the table's rows, by subject and class


def _window(row: Row, by_time: bool) -> tuple[Any, ...] | None:
    facts = {**row.values, **row.provenance}
    key = (
        facts.get("samples") or facts.get("hash") or facts.get("record"),
        facts.get("start_s" if by_time else "start"),
        facts.get("points"),
    )
    return None if None in key else (*key, facts.get("lead"), facts.get("beats_hash"))


def _without_repeats(table: Table, labels: dict[int, str], left_out: list[str], cautions: list[str]) -> None:
    """A window that stands twice in one class counts once."""
    classes: dict[tuple[Any, ...], dict[str, int]] = defaultdict(dict)
    by_time = any(is_uncounted(row.provenance) for row in table.rows)
    repeated = 0
    twins: dict[str, None] = {}
    for place, label in list(labels.items()):
        if (window := _window(table.rows[place], by_time)) is not None:
            first = next(iter(classes[window].values()), place)
            names = record_name(table.rows[first]), record_name(table.rows[place])
            if names[0] != names[1]:
                twins[f"{names[1]} and {names[0]}"] = None
            if classes[window].setdefault(label, place) != place:
                repeated += 1
                del labels[place]
    if twins:
        cautions.append(f"These are one recording under two names, and so one subject: {'; '.join(twins)}.")
    if repeated:
        left_out.append(f"Left out as repeats of another row's window: {counted(repeated, 'row')}.")
    if doubled := sum(len(held) > 1 for held in classes.values()):
        cautions.append(f"The table holds {counted(doubled, 'window')} under two classes.")


def _subjects_of(table: Table, cautions: list[str]) -> tuple[Ints, tuple[str, ...], Ints, bool]:
    """Each row's subject, their names, each row's record, and whether anything names the subjects."""
    records, names = group_rows(table.rows, None)
    column = person_column(table.columns)
    subjects, names = join_subjects(
        table.rows, *(group_rows(table.rows, column) if column else (records, names))
    )
    if not names:
        cautions.append(
            "The table does not say whose each row is, so each row counts as a subject. If one person gave "
            "several rows, the p-values are far too small: add a column named subject."
        )
        rows = np.arange(len(table.rows))
        return rows, tuple(f"row {place + 1}" for place in rows), rows, False
    named = column is not None or any("subject" in row.provenance for row in table.rows)
    if not named:
        cautions.append(
            "Each record counts as a subject, as nothing says whose it is. If one person gave several "
            "records, name the subjects in a subjects file (--subjects)."
        )
    return subjects, names, records, named


def _unpaired(entries: _Entries, names: Sequence[str], left_out: list[str]) -> _Entries:
    several = [subject for subject, classes in entries.items() if len(classes) > 1]
    whose = listed([names[subject] for subject in several])
    if 2 * len(several) > len(entries):
        raise EceError(
            f"{len(several)} of {counted(len(entries), 'subject')} {'are' if several[1:] else 'is'} in more "
            f"than one class ({whose}), so the classes are not independent groups. Give --paired; or, if "
            "they are different people, give them different names."
        )
    if several:
        left_out.append(
            f"Left out for being in more than one class, which needs --paired: "
            f"{counted(len(several), 'subject')} ({whose})."
        )
    return {subject: classes for subject, classes in entries.items() if len(classes) == 1}


def _paired(entries: _Entries, names: Sequence[str], groups: Sequence[str], left_out: list[str]) -> _Entries:
    complete = {subject: classes for subject, classes in entries.items() if len(classes) == len(groups)}
    if len(complete) < 2:
        advice = " Or choose fewer classes with --only." if groups[2:] else ""
        raise EceError(
            f"A paired comparison needs two subjects or more who are in each of {listed(groups)}, and there "
            f"{'is one' if complete else 'are none'}. A subjects file (--subjects) says which records are "
            f"one person's.{advice}"
        )
    lacking = [
        f"{names[subject]} (no {listed([group for group in groups if group not in classes])})"
        for subject, classes in entries.items()
        if subject not in complete
    ]
    if lacking:
        left_out.append(
            f"Left out for not being in every class: {counted(len(lacking), 'subject')}, {listed(lacking)}."
        )
    return complete


def _class_scale(classes: Sequence[str], settings: CompareSettings, cautions: list[str]) -> dict[str, float]:
    """Each class as a number, if the classes are a scale."""
    facts = {name: as_fact(name) for name in classes}
    numbers = {name: float(fact) for name, fact in facts.items() if not isinstance(fact, str)}
    if settings.paired or settings.as_groups or len(set(numbers.values())) < _FEWEST_NUMBERS:
        return {}
    if words := [name for name in classes if name not in numbers]:
        if len(numbers) > max(_LIKELY_CODES, len(words)):
            raise EceError(f"The classes are numbers but for '{words[0]}'; leave a missing one empty.")
        return {}
    if len(numbers) <= _LIKELY_CODES:
        cautions.append(
            f"The classes {listed(sorted(numbers, key=numbers.__getitem__))} are numbers, so each feature is "
            "correlated with them. If they are only codes, give --as-groups."
        )
    return numbers


def _large_enough(groups: Sequence[str], entries: _Entries, left_out: list[str]) -> tuple[str, ...]:
    sizes = Counter(label for classes in entries.values() for label in classes)
    kept = tuple(group for group in groups if sizes[group] > 1)
    if len(kept) < 2:
        counts = listed([f"{group} has {sizes[group]}" for group in groups])
        raise EceError(f"A comparison needs two classes of two subjects or more, and {counts}.")
    if len(kept) > _MOST_GROUPS:
        raise EceError(f"There are {len(kept)} classes; choose up to {_MOST_GROUPS} of them with --only.")
    if small := [group for group in groups if group not in kept]:
        left_out.append(f"Left out for having fewer than two subjects: the class {listed(small)}.")
    return kept


def _chosen(features: dict[str, Floats], wanted: Sequence[str]) -> dict[str, Floats]:
    ids = {name: found[0].id if (found := declaration_of(name)) else name for name in features}
    for name in wanted:
        if name not in (*ids, *ids.values()):
            raise unknown_choice("feature with values", name, dict.fromkeys((*ids.values(), *ids)))
    return {name: values for name, values in features.items() if name in wanted or ids[name] in wanted}


def take_sample(table: Table, settings: CompareSettings) -> Sample:
    table = with_fact_column(table, settings.class_column)
    column = class_column_of(table, settings.class_column)
    cells = table.cells(column.name)
    classes = levels_of(column, cells)
    if not classes:
        raise EceError(
            f"No row of {table.path} has a class in the column {column.name}; give them in a subjects file "
            "(--subjects)."
        )
    for name in settings.only:
        if name not in classes:
            raise unknown_choice("class", name, classes)
    classes = tuple(dict.fromkeys(settings.only)) or classes
    cautions: list[str] = []
    left_out: list[str] = []
    chosen = set(classes)
    labels = {
        place: str(cell) for place, cell in enumerate(cells) if cell is not None and str(cell) in chosen
    }
    if unlabelled := [row for row, cell in zip(table.rows, cells, strict=True) if cell is None]:
        of = listed(list(filter(None, dict.fromkeys(map(record_name, unlabelled)))))
        left_out.append(
            f"Left out for want of a class: {counted(len(unlabelled), 'row')}{of and f' of {of}'}."
        )
    subjects, names, records, named = _subjects_of(table, cautions)
    _without_repeats(table, labels, left_out, cautions)
    entries: _Entries = defaultdict(lambda: defaultdict(list))
    for place, label in labels.items():
        entries[int(subjects[place])][label].append(place)
    if unknown := sum(map(len, entries.pop(UNKNOWN_RECORD, {}).values())):
        left_out.append(f"Left out as their subject is not known: {counted(unknown, 'row')}.")

    scale = _class_scale(classes, settings, cautions)
    entries = (
        _paired(entries, names, classes, left_out) if settings.paired else _unpaired(entries, names, left_out)
    )
    groups = (ALL,) if scale else _large_enough(classes, entries, left_out)
    listing = [
        (code, subject, label, places)
        for code, group in enumerate(groups)
        for subject, held in entries.items()
        for label, places in held.items()
        if scale or label == group
    ]
    codes, numbers, entry_classes, rows = zip(*listing, strict=True)
    sample = Sample(
        table=table,
        class_column=column.name,
        groups=groups,
        codes=np.array(codes),
        class_numbers=np.array([scale[label] for label in entry_classes]) if scale else None,
        subjects=tuple(names[number] for number in numbers),
        table_rows=tuple(map(np.array, rows)),
        paired=settings.paired,
        subjects_named=named,
        record_count=len(set(records[np.concatenate(rows)].tolist())),
        features={},
        left_out=(),
        warnings=tuple(cautions),
    )
    found, unfit = feature_columns(
        table, table.rows, [column.name, *settings.ignore, person_column(table.columns)]
    )
    if nominal := [item.name for item in found if item.levels and item.name not in settings.adjust]:
        unfit.append(f"Left out as they are not numbers: {listed(nominal)}.")
    features = {item.name: values for item, values in found.items() if not item.levels}
    if settings.features:
        features, unfit = _chosen(features, settings.features), []
    if not features:
        raise EceError(" ".join([f"{table.path} has no feature with a value to compare.", *unfit]))
    return replace(sample, features=features, left_out=(*left_out, *unfit))
