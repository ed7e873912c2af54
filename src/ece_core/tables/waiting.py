"""Rows whose table cannot be written just now. They wait in the data folder, also over a restart."""

import json
import time
import uuid
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from ece_core.support.errors import EceError, describe_error
from ece_core.support.files import write_atomically
from ece_core.support.folders import data_folder
from ece_core.tables.locking import locked, writing_errors
from ece_core.tables.model import SETTINGS, Layout, Row, TableColumn, check_version, json_line
from ece_core.tables.reading import holds_a_table, open_table
from ece_core.tables.writing import append_rows

_VERSION = 1


@dataclass(frozen=True)
class WaitingRows:
    table: Path  # where they are meant to go
    layout: Layout
    rows: tuple[Row, ...]
    file: Path  # where they wait


def _folder() -> Path:
    return data_folder() / "waiting-rows"


def keep_waiting(table: Path, layout: Layout, rows: Iterable[Row]) -> WaitingRows:
    """Store rows until `deliver` or `discard`. Raises `TableUnavailable` if even that cannot be done."""
    file = _folder() / f"{time.time_ns():020d}-{uuid.uuid4().hex[:8]}.json"
    stored = {
        "format": _VERSION,
        "table": str(table.absolute()),
        "columns": [asdict(column) for column in layout.columns],
        "settings": layout.settings,
        "defaults": layout.defaults,
        "rows": [{"values": row.values, "provenance": row.provenance} for row in rows],
    }
    with writing_errors(file):
        file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, json_line(stored).encode())
    return _load(file)


def _load(file: Path) -> WaitingRows:
    try:
        stored = json.loads(file.read_bytes())
        check_version(stored["format"], file, _VERSION)
        columns = tuple(
            TableColumn(**{**item, "choices": tuple(item["choices"])}) for item in stored["columns"]
        )
        rows = tuple(Row(**item) for item in stored["rows"])
        layout = Layout(columns, stored["settings"], stored.get("defaults", {}))
        return WaitingRows(Path(stored["table"]), layout, rows, file)
    except EceError:
        raise
    except (ValueError, KeyError, TypeError):
        raise EceError(f"{file}, which held rows that wait for their table, is damaged.") from None


def waiting_rows() -> tuple[list[WaitingRows], list[str]]:
    """All that wait, the oldest first, and a sentence for each file that cannot be read and is left alone."""
    found, problems = [], []
    for file in sorted(_folder().glob("*.json")):
        try:
            found.append(_load(file))
        except (EceError, OSError) as error:
            problems.append(describe_error(error))
    return found, problems


def deliver(waiting: WaitingRows, elsewhere: Path | None = None) -> None:
    """Append the rows to their table, or to another. If that raises, they go on waiting."""
    path = elsewhere or waiting.table
    with locked(path):
        rows = list(waiting.rows)
        if holds_a_table(path):  # a crash may have come between an earlier append and its `discard`
            with open_table(path) as table:
                for held in table.rows():
                    rows = [row for row in rows if not _arrived_as(row, held)]
        append_rows(path, waiting.layout, rows)
        discard(waiting)


def _arrived_as(row: Row, held: Row) -> bool:
    same_values = all(row.values.get(name) == value for name, value in held.values.items())
    return same_values and row.provenance == {k: v for k, v in held.provenance.items() if k != SETTINGS}


def discard(waiting: WaitingRows) -> None:
    waiting.file.unlink(missing_ok=True)
