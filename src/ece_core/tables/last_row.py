"""Taking in the one row that was appended to a table, without reading the others again."""

import io
import mmap
from dataclasses import replace
from pathlib import Path

from ece_core.tables import arff_text, csv_text
from ece_core.tables.model import Row, Table
from ece_core.tables.reading import open_table
from ece_core.tables.side_file import with_provenance


def _last_two_lines(path: Path) -> io.StringIO:
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        start = content.rfind(b"\n", 0, content.rfind(b"\n", 0, len(content) - 1))
        return io.StringIO(content[start + 1 :].decode(), newline="")


def with_last_row(table: Table, old_bytes: int) -> Table | None:
    """What `read_table` would give, where the file held `table` in `old_bytes` and has since gained one row.

    The row must have provenance. Append it and call this under one `locked`. None if the columns changed too.
    """
    path = table.path
    with open_table(path) as opened:
        head, side = opened.head, opened.side
    if side is None:
        body = arff_text.read_body(_last_two_lines(path), head, path)
    else:
        with path.open("rb") as stream:
            stream.seek(old_bytes)
            lines = io.StringIO(stream.read().decode(), newline="")
        entry = _last_two_lines(side.path).readline()
        body = with_provenance(csv_text.read_body(lines, head, path), replace(side, entries=iter([entry])))
    row = [item for item in body if isinstance(item, Row)][-1]
    old, new = ([replace(column, choices=()) for column in each.columns] for each in (table, head))
    if old != new or head.settings != table.settings:
        return None
    columns = []
    for before, column in zip(table.columns, head.columns, strict=True):
        if column.kind == "nominal" and not column.choices:
            held = (*before.choices, row.values[column.name])
            column = replace(column, choices=tuple(str(c) for c in dict.fromkeys(held) if c is not None))
        columns.append(column)
    return replace(table, columns=tuple(columns), rows=[*table.rows, row])
