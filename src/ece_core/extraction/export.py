"""Any table as CSV."""

from dataclasses import replace
from pathlib import Path

from ece_core.extraction.rows import COMMAND, ID_COLUMNS, NOTES, notes_text
from ece_core.support.errors import EceError
from ece_core.tables.model import Layout, Row, Table, TableColumn, form_of
from ece_core.tables.writing import write_table


def as_in_csv(table: Table) -> Table:
    """A table of windows with the columns that `ece extract` gives a CSV file, filled from its provenance."""
    if (table.settings or {}).get("command") != COMMAND or form_of(table.path) == "csv":
        return table
    ids = [column.name for column in ID_COLUMNS]
    own = [column for column in table.columns if column.name not in (*ids, NOTES)]
    rows = [
        Row(
            {
                **{name: row.provenance.get(name) for name in ids},
                NOTES: notes_text(row.provenance),
                **row.values,
            },
            row.provenance,
        )
        for row in table.rows
    ]
    return replace(table, columns=(*ID_COLUMNS, *own, TableColumn(NOTES, "text")), rows=rows)


def export_csv(table: Table, path: Path) -> None:
    """Write the table to `path`, in place of what is there, with its provenance beside it."""
    if form_of(path) != "csv":
        raise EceError(f"The name of a CSV file must end in .csv, and '{path.name}' does not.")
    if path.resolve() == table.path.resolve():
        raise EceError(f"{path} is the table itself; export it under another name.")
    full = as_in_csv(table)
    write_table(path, Layout(full.columns, full.settings or {}), full.rows)
