"""Naming what differs when a table's rows are computed again."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from ece_core.extraction.checking.differences import Findings
from ece_core.extraction.checking.recompute import Recomputer, readings
from ece_core.support.errors import EceError, describe_error
from ece_core.support.tasks import report_progress
from ece_core.tables.model import SETTINGS, Row
from ece_core.tables.reading import open_table
from ece_core.tables.writing import differences


def count_rows(path: Path) -> int:
    """Refuses a table in which nothing says how the rows were made."""
    with open_table(path) as table:
        count, has_settings = 0, table.head.settings is not None
        for row in table.rows():
            count += 1
            has_settings = has_settings or SETTINGS in row.provenance
    if not has_settings:
        raise EceError(
            f"{path} has no provenance, so its rows cannot be computed again. "
            "Weka drops it on saving, and a CSV file needs its .json file beside it."
        )
    return count


def with_progress(rows: Iterable[Row], count: int) -> Iterator[Row]:
    for number, row in enumerate(rows, 1):
        report_progress(number / count, f"row {number:,} of {count:,}")
        yield row


def verify_table(path: Path, listener: Callable[[str], None], folders: Sequence[Path] = ()) -> Findings:
    """`listener` hears each finding as a sentence. `folders` are where the records may have moved."""
    findings = Findings(listener, count_rows(path))
    with open_table(path) as table:
        recomputer = Recomputer(path, table.head, folders)
        if recomputer.maker and (layout := recomputer.maker.layout):
            for clause in differences(table.head, layout, path):
                findings.tell(f"settings: {clause.replace('the new rows have', 'they give')}.")
        for known, rows in readings(with_progress(table.rows(), findings.rows)):
            if not known:
                for number, _ in rows:
                    findings.tell(f"row {number}: it has no provenance, so it cannot be computed again.")
                continue
            try:
                record, change = recomputer.record_of(known)
                if change:
                    findings.tell_once(f"{record.source}: {change}")
                for again in recomputer.maker_of(known).again(record, known, rows):
                    findings.compare(again)
            except (EceError, OSError) as error:
                findings.tell_once(f"{known.get('source')}: {describe_error(error)}")
    return findings
