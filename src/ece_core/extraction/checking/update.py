"""Computing again the rows whose methods were revised, or whose marks or beats were corrected.

What the user decided stays."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import count, groupby
from operator import itemgetter
from pathlib import Path

from ece_core.extraction.checking.differences import of_row
from ece_core.extraction.checking.recompute import (
    TOLD,
    Again,
    Listing,
    Numbered,
    Recomputer,
    reading_of,
    readings,
)
from ece_core.extraction.checking.verify import require_provenance
from ece_core.extraction.provenance.corrections import was_corrected
from ece_core.extraction.provenance.revisions import Provenance, is_outdated
from ece_core.extraction.rows import NOTES, notes_text, with_decision
from ece_core.support.errors import EceError, describe_error
from ece_core.support.tasks import muted_progress, report_progress
from ece_core.tables.locking import locked, stamp_of, writing_errors
from ece_core.tables.model import CLASS, Head, Layout, Row, TableChanged
from ece_core.tables.reading import open_table
from ece_core.tables.side_file import side_path
from ece_core.tables.writing import write_table


@dataclass
class Update:
    rows: int  # that the table had
    updated: int = 0
    rows_now: int = 0  # a list of beats or episodes may have gained or lost some
    failures: list[str] = field(default_factory=list)  # a sentence each; those rows stay as they were
    old_file: Path | None = None  # None where there was nothing to do


def outdated_rows(rows: Iterable[Row]) -> int:
    return sum(is_outdated(row.provenance) for row in rows)


def _renewed(old: Row, new: Row) -> Row:
    before = old.provenance
    provenance = {key: value for key, value in new.provenance.items() if key not in TOLD}
    provenance |= {key: before[key] for key in TOLD if key in before}
    if (entry := before.get("determinism")) and entry.get("decision") != "proposed":
        provenance["determinism"] = with_decision(provenance["determinism"], entry["verdict"])
    values = {**old.values, **new.values, CLASS: old.label}
    if "series" in provenance:
        values[NOTES] = notes_text(provenance)
    return Row(values, provenance)


class _Updater:
    def __init__(self, recomputer: Recomputer, head: Head, result: Update) -> None:
        self._recomputer, self._head, self._result = recomputer, head, result

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        if isinstance(self._recomputer.maker, Listing):  # a sorted table must not get a record's list twice
            places: dict[str, int] = {}
            rows = sorted(rows, key=lambda row: places.setdefault(repr(reading_of(row)), len(places)))
        for first, reading in readings(rows):
            is_corrected = self.is_corrected(first)
            due = [(is_corrected or is_outdated(pair[1].provenance), pair) for pair in reading]
            for is_due, group in groupby(due, itemgetter(0)):
                numbered = [pair for _, pair in group]
                known = numbered[0][1].provenance
                try:
                    yield from self._again(known, numbered) if is_due else (row for _, row in numbered)
                except (EceError, OSError) as error:
                    self._result.failures.append(f"{known.get('source')}: {describe_error(error)}")
                    yield from (row for _, row in numbered)

    def is_corrected(self, known: Provenance) -> bool:
        try:
            return "series" in known and was_corrected(self._recomputer.record_of(known)[0], known)
        except (EceError, OSError):  # verify names a record that cannot be read
            return False

    def _again(self, known: Provenance, numbered: Sequence[Numbered]) -> list[Row]:
        record, change = self._recomputer.record_of(known)
        if change:
            raise EceError(f"{change} Its rows would no longer be of the same recording.")
        maker = self._recomputer.maker_of(known)
        if not isinstance(maker, Listing):
            rows, remaining = [], maker.again(record, known, numbered)
            for number, _ in numbered:
                report_progress(number / self._result.rows, f"row {number:,} of {self._result.rows:,}")
                with muted_progress():
                    rows.append(self._outcome(next(remaining)))
            return rows
        listed = maker.rows_of(record, known)
        pairs = list(maker.paired(numbered, listed))
        is_the_users = any(column.added or column.name == CLASS for column in self._head.columns)
        if all(pair.new for pair in pairs) and not pairs[0].revised:
            return list(map(self._outcome, pairs))
        kept = {id(pair.new): pair.old for pair in pairs if is_the_users and self._was_edited(pair)}
        if id(None) in kept:
            raise EceError(
                "You have added to rows that the revised method no longer gives; write a new table."
            )
        self._result.updated += len(pairs)
        return [_renewed(kept[id(row)], row) if id(row) in kept else row for row in listed]

    def _was_edited(self, pair: Again) -> bool:
        """A row of a list has what the user gave it. Detected beats of the first release had no class."""
        old = pair.old
        if any(column.added and old.values[column.name] is not None for column in self._head.columns):
            return True
        return old.label is not None and (pair.new is None or old.label != pair.new.label)

    def _outcome(self, again: Again) -> Row:
        if again.new is None:
            self._result.failures.append(of_row(again.number, again.old, again.failure))
            return again.old
        self._result.updated += 1
        return _renewed(again.old, again.new)


def _keep_old(path: Path) -> Path:
    names = (f"{path.stem}.before-update{f'-{n}' if n > 1 else ''}{path.suffix}" for n in count(1))
    old = next(place for name in names if not (place := path.resolve().with_name(name)).exists())
    with writing_errors(old):
        if side_path(path).exists():
            shutil.copy2(side_path(path), side_path(old))
        shutil.copy2(path, old)
    return old


def update_table(path: Path, folders: Sequence[Path] = ()) -> Update:
    """The old table stays beside the new one. `folders` are where the records may have moved."""
    require_provenance(path)
    with open_table(path) as table:
        result, seen = Update(sum(1 for _ in table.rows())), stamp_of(path)
    with open_table(path) as table:
        head = table.head
        recomputer = Recomputer(path, head, folders, keeps_time=True)
        updater = _Updater(recomputer, head, result)
        if not any(
            outdated_rows(row for _, row in rows) or updater.is_corrected(known)
            for known, rows in readings(table.rows())
        ):
            return result
    with locked(path):
        pass  # a table that cannot be written is refused before any work
    layout = recomputer.maker.layout if recomputer.maker else None
    with ExitStack() as stack:

        def new_rows() -> Iterator[Row]:
            with open_table(path) as table:
                yield from updater.rows(table.rows())
            stack.enter_context(locked(path))
            if stamp_of(path) != seen:
                raise TableChanged(f"Another program changed {path} meanwhile, so it was not updated.")
            result.old_file = _keep_old(path)

        result.rows_now = write_table(
            path, Layout(head.columns, layout.settings if layout else head.settings or {}), new_rows()
        )
    return result
