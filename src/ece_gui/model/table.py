"""The table that rows are added to. All reading and writing happens in turn, off the GUI thread."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from ece_core.extraction.export import as_in_csv
from ece_core.extraction.provenance.revisions import Mixture, is_outdated
from ece_core.extraction.running.held import rows_of_same_window
from ece_core.support.errors import EceError, describe_error
from ece_core.support.phrases import counted
from ece_core.tables import editing, waiting
from ece_core.tables.last_row import with_last_row
from ece_core.tables.locking import Stamp, locked, stamp_of
from ece_core.tables.model import Layout, Row, Table, TableMismatch, TableUnavailable
from ece_core.tables.reading import holds_a_table, read_table
from ece_core.tables.writing import append_rows, check_appendable
from ece_gui.jobs import JobRunner, failure_text
from ece_gui.model.history import History, Step

_KEY = "table"
_POLL_MS = 2000
_MOST_CLASSES_OFFERED = 100

# Makes a row and the layout to append it with, given the table as it stands, if it has begun.
RowMaker = Callable[[Table | None], tuple[Layout, Row]]


@dataclass(frozen=True)
class Snapshot:
    path: Path | None = None
    stamp: Stamp = None
    table: Table | None = None
    shown: Table | None = None  # with each row's record and window as columns
    rows_by_source: Counter[str] = field(default_factory=Counter)
    classes: tuple[str, ...] = ()
    problem: str = ""
    outdated: int = 0  # rows whose methods have been revised since
    mixture: Mixture = field(default_factory=Mixture)  # of revisions and sampling rates


@dataclass
class Waiting:
    """Rows that could not be written yet."""

    batches: list[waiting.WaitingRows] = field(default_factory=list)
    reason: str = ""

    @property
    def count(self) -> int:
        return sum(len(batch.rows) for batch in self.batches)


class _AlreadyThere(Exception):
    pass


class TableStore(QObject):
    changed = Signal()
    added = Signal()
    waiting_changed = Signal()
    repeated = Signal(object, str)  # a RowMaker whose window the table holds, and under which class
    mismatched = Signal(object, str)  # a RowMaker whose settings differ, and how

    def __init__(self, jobs: JobRunner, history: History) -> None:
        super().__init__()
        self._jobs, self._history = jobs, history
        self.path: Path | None = None
        self.snapshot = Snapshot()
        self._latest = Snapshot()  # the jobs' own, which `snapshot` follows
        self.waiting = Waiting()
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self._timer.start()

    @property
    def table(self) -> Table | None:
        return self.snapshot.table

    def stop(self) -> None:
        self._timer.stop()

    def open(self, path: Path | None, then: Callable[[], Any] | None = None) -> None:
        """Use a table, which need not exist yet."""
        self.path = path and path.absolute()
        self.snapshot = Snapshot(self.path)
        self._history.forget(self)
        self.changed.emit()

        def forget() -> None:
            self._latest = Snapshot()

        self._run(forget, None if then is None else lambda _: then(), title="Reading the table")

    def refresh(self) -> None:
        self._run(lambda: None)

    def add(self, make: RowMaker, again: bool = False) -> None:
        path = self.path
        assert path is not None

        def append() -> Row | str:
            table = self._current(path).table
            layout, row = make(table)
            if table is not None and not again and (same := rows_of_same_window(table, row)):
                with suppress(TableUnavailable):
                    check_appendable(path, layout)  # with other settings it is another window
                raise _AlreadyThere(
                    ", ".join(dict.fromkeys(table.rows[index].label or "?" for index in same))
                )
            try:
                self._latest = _append(path, self._latest, layout, row)
            except TableUnavailable as refusal:
                waiting.keep_waiting(path, layout, [row])
                return str(refusal)
            return row

        def appended(result: Row | str) -> None:
            if isinstance(result, str):
                self.waiting.reason = result
                self.deliver_waiting()
                return
            if (table := self.table) is not None and path == self.path:
                self._record("adding the row", lambda: editing.delete_rows(table, _place_of(result, table)))
            self.added.emit()

        def failed(error: Exception) -> None:
            if isinstance(error, _AlreadyThere):
                self.repeated.emit(make, str(error))
            elif isinstance(error, TableMismatch):
                self.mismatched.emit(make, str(error))
            else:
                self._fail(error)

        self._run(append, appended, failed, title="Adding the row")

    def deliver_waiting(self, elsewhere: Path | None = None) -> None:
        """Try again to write the rows that wait."""

        def take(left: Waiting) -> None:
            if left != self.waiting:
                self.waiting = left
                self.waiting_changed.emit()

        self._run(lambda: _deliver(elsewhere), take)

    def relabel(self, table: Table | None, rows: Sequence[int], label: str | None) -> None:
        """`rows` count those of `table`, which may have been read again while the user chose the class."""
        if table is not None and rows:
            what = f"relabelling {counted(len(rows), 'row')}"
            self._run(lambda: editing.relabel_rows(table, rows, label), partial(self._edited, what))

    def delete(self, rows: Sequence[int]) -> None:
        if (table := self.table) is not None and rows:
            what = f"deleting {counted(len(rows), 'row')}"
            self._run(lambda: editing.delete_rows(table, rows), partial(self._edited, what))

    def _edited(self, what: str, edit: editing.Edit) -> None:
        if edit.path == self.path:
            self._record(what, lambda: editing.undo(edit))

    def _record(self, what: str, take_back: Callable[[], editing.Edit]) -> None:
        """Taking an edit back is an edit too, so undo and redo are one and the same."""

        def flip() -> None:
            nonlocal take_back
            take_back = partial(editing.undo, take_back())

        def failed(error: Exception) -> None:
            (self._history.put_back if isinstance(error, TableUnavailable) else self._history.forget)(step)
            self._fail(error)

        run = partial(self._run, flip, None, failed)
        self._history.record(step := Step(what, run, run, self))

    def _fail(self, error: Exception) -> None:
        self._jobs.unhandled.emit(failure_text(error))
        self.refresh()

    def _poll(self) -> None:
        if not self._jobs.is_busy(_KEY) and not self._jobs.is_busy("batch"):
            if self.waiting.batches:
                self.deliver_waiting()
            elif self.path is not None:
                self.refresh()

    def _current(self, path: Path | None) -> Snapshot:
        """The table as it stands. Only a job may call this."""
        self._latest = _read(path, self._latest if self._latest.path == path else Snapshot(path))
        return self._latest

    def _run(
        self,
        work: Callable[[], Any],
        done: Callable[[Any], None] | None = None,
        failed: Callable[[Exception], None] | None = None,
        title: str = "",
    ) -> None:
        """Do `work`, then read the table again if it changed."""
        path = self.path

        def finished(results: tuple[Any, Snapshot]) -> None:
            result, snapshot = results
            if snapshot.path == self.path and snapshot is not self.snapshot:
                self.snapshot = snapshot
                self.changed.emit()
            if done is not None:
                done(result)

        self._jobs.submit(
            _KEY,
            lambda: (work(), self._current(path)),
            finished,
            failed or self._fail,
            title=title,
            in_turn=True,
        )


def _place_of(row: Row, table: Table) -> list[int]:
    """Other writers may have added rows after it."""
    return list(rows_of_same_window(table, row))[-1:]


def _read(path: Path | None, known: Snapshot) -> Snapshot:
    if path is None:
        return known
    stamp = None
    try:
        if (stamp := stamp_of(path)) == known.stamp:
            return known
        if not holds_a_table(path):
            return Snapshot(path, stamp)
        return _grown(Snapshot(path), read_table(path), stamp)
    except (EceError, OSError) as error:
        return Snapshot(path, stamp, problem=describe_error(error))


def _append(path: Path, known: Snapshot, layout: Layout, row: Row) -> Snapshot:
    """Add the row, and take it in too unless somebody else has changed the file since it was read."""
    with locked(path):
        is_current = stamp_of(path) == known.stamp
        append_rows(path, layout, [row])
        if is_current and known.table is not None and known.stamp is not None:
            with suppress(EceError, OSError):  # the row is written, and reading the table will name the fault
                stamp, (_, old_bytes, _) = stamp_of(path), known.stamp
                if (table := with_last_row(known.table, old_bytes)) is not None:
                    return _grown(known, table, stamp)
    return known


def _grown(known: Snapshot, table: Table, stamp: Stamp) -> Snapshot:
    """The snapshot of a table that begins with the rows of `known`."""
    old = known.shown.rows if known.shown else []
    new = table.rows[len(old) :]
    shown = as_in_csv(replace(table, rows=new))
    classes = dict.fromkeys([*known.classes, *(row.label for row in new if row.label is not None)])
    mixture = deepcopy(known.mixture) if old else Mixture(table.settings)
    for row in new:
        mixture.add(row.provenance)
    return Snapshot(
        table.path,
        stamp,
        table,
        replace(shown, rows=old + shown.rows),
        known.rows_by_source + Counter(str(row.provenance.get("source")) for row in new),
        tuple(classes)[:_MOST_CLASSES_OFFERED],
        outdated=known.outdated + sum(is_outdated(row.provenance) for row in new),
        mixture=mixture,
    )


def _deliver(elsewhere: Path | None) -> Waiting:
    batches, problems = waiting.waiting_rows()
    left = Waiting(reason=" ".join(problems))
    for batch in batches:
        try:
            waiting.deliver(batch, elsewhere)
        except EceError as refusal:
            left.batches.append(batch)
            left.reason = str(refusal)
    return left
