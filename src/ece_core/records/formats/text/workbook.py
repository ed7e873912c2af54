"""An xlsx workbook's sheet as text, so that it is read like any other table."""

from pathlib import Path

from ece_core.records import limits
from ece_core.records.workbook import Rows, open_workbook

_SHEET_ROWS = 1_048_576
_FEWEST_ROWS = 20  # a sheet with fewer may be a cover


def _rows_with_digits(rows: Rows) -> int:
    return sum(any(cell.lstrip("-+")[:1].isdigit() for cell in row) for row in rows)


def read_workbook(path: Path, most_rows: int = _SHEET_ROWS) -> tuple[str, str]:
    """The first sheet with a fair number of rows of numbers, and its name where there was a choice."""
    with open_workbook(path) as workbook:
        counts = {name: _rows_with_digits(workbook.rows(name, 500)) for name in workbook.sheets}
        chosen = max(counts, key=lambda name: min(counts[name], _FEWEST_ROWS))
        rows = workbook.rows(chosen, most_rows)
    width = max(map(len, rows[:2000]), default=0)
    limits.check_expansion(width * len(rows), path.stat().st_size, path.name)
    lines = ("\t".join(row) + "\t" * max(width - max(len(row), 1) + 1, 1) for row in rows)
    return "\n".join(lines), chosen if sum(map(bool, counts.values())) > 1 else ""
