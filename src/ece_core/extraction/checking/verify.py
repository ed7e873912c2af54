"""Naming what differs when a table's rows are computed again."""

import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from ece_core.extraction.checking.differences import Differences
from ece_core.extraction.checking.recompute import Numbered, Recomputer, readings
from ece_core.extraction.provenance.origin import points_of
from ece_core.extraction.provenance.revisions import DETERMINISM, REVISIONS
from ece_core.extraction.running.local_workers import LocalWorkers, cores_for
from ece_core.extraction.running.ordering import in_order, ready
from ece_core.extraction.running.parts import windows_in_a_part
from ece_core.extraction.running.task import Task
from ece_core.series.selection import SIGNAL
from ece_core.support.errors import EceError, describe_error
from ece_core.support.tasks import report_progress
from ece_core.tables.model import SETTINGS, Head, Row, form_of
from ece_core.tables.outline import count_lines
from ece_core.tables.reading import open_table
from ece_core.tables.writing import differences

_BEATS_IN_A_DAY = 100_000

_Known = Mapping[str, Any]


@dataclass(frozen=True)
class _Table:
    """One verification. A worker keeps its records open from one task to the next."""

    run: str
    path: Path = field(compare=False)
    head: Head = field(compare=False)
    folders: Sequence[Path] = field(compare=False)


@lru_cache(maxsize=1)
def _recomputer(table: _Table) -> Recomputer:
    return Recomputer(table.path, table.head, table.folders)


def _compared(table: _Table, known: _Known, rows: Iterable[Numbered]) -> Differences:
    """Rows from one reading of one record."""
    found = Differences()

    def counted() -> Iterator[Numbered]:
        for numbered in rows:
            found.rows += 1
            yield numbered

    remaining = counted()
    try:
        if known:
            record, change = _recomputer(table).record_of(known)
            if change:
                found.tell_once(f"{record.source}: {change}")
            for again in _recomputer(table).maker_of(known).again(record, known, remaining):
                found.compare(again)
    except (EceError, OSError) as error:
        found.tell_once(f"{known.get('source')}: {describe_error(error)}")
    for number, _ in remaining:
        if not known:
            found.tell(f"row {number}: it has no provenance, so it cannot be computed again.")
    return found


@dataclass(frozen=True, eq=False)
class _Windows(Task[Differences]):
    table: _Table
    rows: Sequence[Numbered]

    def run(self) -> Differences:
        return _compared(self.table, self.rows[0][1].provenance, self.rows)

    def lost(self, cause: str) -> Differences:
        found = Differences(rows=len(self.rows))
        found.tell(f"rows {self.rows[0][0]} to {self.rows[-1][0]} were not computed again: {cause}")
        return found


def _rows_in_a_task(known: _Known) -> int:
    """As in the run that made them. A row does not say how long its series is, so a day is assumed."""
    return windows_in_a_part(
        points_of(known),
        beats=0 if known["series"] == SIGNAL else _BEATS_IN_A_DAY,
        has_ecg="lead" in known,
        z_scores=DETERMINISM in (known.get(REVISIONS) or ()),
        checks=DETERMINISM in known,
    )


def _futures(table: _Table, rows: Iterable[Row], workers: LocalWorkers) -> Iterator["Future[Differences]"]:
    for known, reading in readings(rows):
        if "series" not in known:  # a list of beats or episodes is made whole, and is too long to send
            yield ready(_compared(table, known, reading))
            continue
        while some := list(islice(reading, _rows_in_a_task(known))):
            yield workers.submit(
                _Windows(table, [(number, Row(r.values, r.provenance)) for number, r in some])
            )


def require_provenance(path: Path) -> None:
    """Refuse a table in which nothing says how the rows were made."""
    with open_table(path) as table:
        if table.head.settings is None and not any(SETTINGS in row.provenance for row in table.rows()):
            raise EceError(
                f"{path} has no provenance, so its rows cannot be computed again. "
                "Weka drops it on saving, and a CSV file needs its .json file beside it."
            )


def verify_table(
    path: Path, listener: Callable[[str], None], folders: Sequence[Path] = (), jobs: int | None = None
) -> Differences:
    """`listener` hears each difference as a sentence. `folders` are where the records may have moved."""
    require_provenance(path)
    found, cores = Differences(listener), cores_for(jobs)
    with open_table(path) as opened, ExitStack() as stack:
        table = _Table(uuid.uuid4().hex, path, opened.head, folders)
        stack.callback(_recomputer.cache_clear)
        if (maker := _recomputer(table).maker) and maker.layout:
            for clause in differences(opened.head, maker.layout, path):
                found.tell(f"settings: {clause.replace('the new rows have', 'they give')}.")
        about = max((count_lines(path) - len(opened.head.lines)) // (2 if form_of(path) == "arff" else 1), 1)
        workers = stack.enter_context(closing(LocalWorkers(cores, threads=cores)))
        for part in in_order(_futures(table, opened.rows(), workers), workers):
            found.extend(part)
            report_progress(min(found.rows / about, 1.0), f"row {found.rows:,} of about {about:,}")
    return found
