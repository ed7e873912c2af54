"""A cohort's rows into a table, so that a run can be stopped or killed at any moment and started again.

The table itself is the record of what is done: a run skips the windows that it holds.
"""

import pickle
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import IO

from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.running.cohort import Cohort
from ece_core.extraction.running.held import HeldWindows
from ece_core.extraction.running.summary import RunSummary
from ece_core.support.tasks import Cancelled, Supervisor, supervised
from ece_core.tables.locking import locked, stamp_of, writing_errors
from ece_core.tables.model import Layout, Row, TableUnavailable, form_of
from ece_core.tables.writing import append_rows, check_appendable, mismatch, setting_differences, spool

# Saving copies the table. Pauses that grow with that time keep it a fixed share of the run.
_LEAST_PAUSE_S = 1.0
_PAUSE_FOR_EACH_SAVING_S = 20


class _Saver:
    """Gathers rows on disk, and adds them to the table from time to time."""

    def __init__(self, path: Path, cohort: Cohort, again: bool, gathered: IO[bytes]) -> None:
        self._path, self._summary, self._again, self._spool = path, cohort.summary, again, gathered
        self._sources = cohort.sources
        self._layout: Layout | None = None
        self._parts = 0
        self._due = time.monotonic() + _LEAST_PAUSE_S
        self._copy_began = 0.0
        self._stamp = stamp_of(path)
        self.held = self._at_first = HeldWindows(path, self._sources)

    def _admit(self, layout: Layout) -> None:
        head = check_appendable(self._path, layout)
        if head and head.settings is None:
            if found := setting_differences(self.held.row_settings or layout.settings, layout):
                raise mismatch(self._path, found)
            unknown = f"{self._path} does not say with which settings its rows were made, so they may differ."
            self._summary.tell("warning", [unknown])
        self._layout = layout

    def take(self, layout: Layout, rows: Sequence[Row]) -> None:
        if self._layout is None:
            self._admit(layout)
        if not self._again:
            new = self._at_first.without_bare(rows)
            self._summary.held += len(rows) - len(new)
            rows = new
        with writing_errors(self._path):
            self._spool.write(pickle.dumps(rows))
            self._spool.flush()
        self._parts += 1
        if (now := time.monotonic()) >= self._due:
            self._copy_began = now
            try:
                self.save()
            except TableUnavailable as error:  # someone may be looking at it in a spreadsheet
                self._summary.tell("warning", [f"{error} The run goes on, and tries again."])
            pause = max(_LEAST_PAUSE_S, _PAUSE_FOR_EACH_SAVING_S * (time.monotonic() - self._copy_began))
            self._due = time.monotonic() + pause

    def _new_rows(self, tally: RunSummary) -> Iterator[Row]:
        self._spool.seek(0)
        for _ in range(self._parts):
            for row in pickle.load(self._spool):
                if not self._again and self.held.has_row(row):
                    tally.held += 1
                else:
                    tally.count(row)
                    tally.repeated += not self._again and self.held.has_window(row)
                    self.held.mixture.add(row.provenance)
                    yield row
        self._copy_began = time.monotonic()  # the rows cost the same whenever they are written

    def save(self) -> None:
        if self._layout is None or not self._parts:
            return
        tally, end = self._summary.copy(), self._spool.tell()
        try:
            with locked(self._path):
                if stamp_of(self._path) != self._stamp:  # another writer may have added the same windows
                    self.held = HeldWindows(self._path, self._sources)
                self._stamp = (0, 0, 0)  # unknown, should the append be interrupted
                append_rows(self._path, self._layout, self._new_rows(tally))
                self._parts = end = 0
                self._stamp = stamp_of(self._path)
        finally:
            with writing_errors(self._path):
                self._spool.seek(end)
        vars(self._summary).update(vars(tally))


def run_batch(
    inputs: Iterable[str | Path],
    recipe: Recipe,
    table: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    again: bool = False,
    listener: Callable[[str, str], None] | None = None,
) -> RunSummary:
    """Append the rows of all records in `inputs` to `table`, with progress and the time left.

    `again` adds even the windows that the table holds with the same class. When it is cancelled, it saves the
    rows that are done and returns. A record that fails is in the summary; if it is the only one, that raises.
    """
    form_of(table)
    cohort = Cohort(inputs, recipe, jobs, scheduler, listener, table)
    with locked(table):
        pass  # a table that cannot be written is refused before any work
    with spool() as gathered:
        saver = _Saver(table, cohort, again, gathered)
        try:
            with closing(cohort.rows(HeldWindows() if again else saver.held)) as parts:
                for layout, rows in parts:
                    saver.take(layout, rows)
        except Cancelled:
            cohort.summary.cancelled = True
        finally:
            with supervised(Supervisor()):  # beyond the reach of Cancel
                saver.save()
    if cohort.summary.rows:
        cohort.summary.tell("warning", saver.held.mixture.warnings())
    return cohort.summary
