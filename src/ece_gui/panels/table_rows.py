"""A table's rows as Qt's views want them, sorted and filtered."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt

from ece_core.extraction.rows import NOTES
from ece_core.report.values import number_text
from ece_core.tables.model import CLASS, MISSING, Table, TableColumn
from ece_gui.jobs import JobRunner
from ece_gui.panels.lazy_table import ROOT, Index
from ece_gui.widgets import plain_tip
from ece_gui.wording import in_app_words

_Role = Qt.ItemDataRole
_SEEN_FIRST = ("record", CLASS, NOTES)  # without scrolling


class TableRows(QAbstractTableModel):
    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self._jobs = jobs
        self.table: Table | None = None
        self.columns: list[TableColumn] = []
        self.order: Sequence[int] = ()  # the table's row behind each one shown
        self._wanted = ""
        self._sorting: tuple[str, bool] | None = None

    def show_table(self, table: Table | None) -> None:
        self._jobs.drop("table order")
        self.beginResetModel()
        self.table = table
        columns = table.columns if table else ()
        self.columns = sorted(columns, key=lambda each: [each.name != name for name in _SEEN_FIRST])
        self.order = range(len(table.rows)) if table and not (self._wanted or self._sorting) else ()
        self.endResetModel()
        if self._wanted or self._sorting:
            self._arrange()

    def filter_by(self, text: str) -> None:
        self._wanted = text.strip().casefold()
        self._arrange()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        chosen = 0 <= column < len(self.columns)
        self._sorting = (self.columns[column].name, order == Qt.SortOrder.DescendingOrder) if chosen else None
        self._arrange()

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if role != _Role.DisplayRole:
            return None
        return (
            self.columns[section].name
            if orientation == Qt.Orientation.Horizontal
            else self.order[section] + 1
        )

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        if role not in (_Role.DisplayRole, _Role.ToolTipRole, _Role.TextAlignmentRole) or self.table is None:
            return None
        row, column = self.table.rows[self.order[index.row()]], self.columns[index.column()]
        value = row.values.get(column.name)
        if role == _Role.TextAlignmentRole:
            side = Qt.AlignmentFlag.AlignRight if column.kind == "numeric" else Qt.AlignmentFlag.AlignLeft
            return side | Qt.AlignmentFlag.AlignVCenter
        if role == _Role.ToolTipRole:
            reason = row.provenance.get("reasons", {}).get(column.name, "")
            text = str(reason if value is None else value)
            return plain_tip(in_app_words(text) if column.name == NOTES else text)
        if value is None:
            return "" if column.name == NOTES else MISSING
        if column.name == NOTES:
            return "⚠ " * bool(row.provenance.get(NOTES)) + in_app_words(str(value))
        return number_text(value) if isinstance(value, float) else str(value)

    def _arrange(self) -> None:
        if (table := self.table) is not None:
            wanted, sorting = self._wanted, self._sorting
            self._jobs.submit("table order", lambda: _arranged(table, wanted, sorting), self._take_order)

    def _take_order(self, order: list[int]) -> None:
        self.beginResetModel()
        self.order = order
        self.endResetModel()


def _arranged(table: Table, wanted: str, sorting: tuple[str, bool] | None) -> list[int]:
    named = [column.name for column in table.columns if column.kind != "numeric"]
    order = [
        index
        for index, row in enumerate(table.rows)
        if not wanted or any(wanted in str(row.values.get(name) or MISSING).casefold() for name in named)
    ]
    if sorting is None:
        return order
    cells: list[Any] = table.cells(sorting[0])
    known = sorted(
        (index for index in order if cells[index] is not None), key=cells.__getitem__, reverse=sorting[1]
    )
    return known + [index for index in order if cells[index] is None]
