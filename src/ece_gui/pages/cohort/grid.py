"""The records with their subjects, groups and quality. What is typed goes into every selected row."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QApplication, QTableView

from ece_core.extraction.recipes.subjects import SubjectLine, as_fact
from ece_core.series.model import REMOVED
from ece_core.series.record_quality import RecordQuality
from ece_core.support.phrases import percent
from ece_core.survey.model import AF, NOISE, PACED, STATE_LABELS, VENTRICULAR
from ece_gui import theme
from ece_gui.formatting import length_text
from ece_gui.model.library import Entry
from ece_gui.model.workspace import Workspace
from ece_gui.panels.lazy_table import ROOT, Index
from ece_gui.widgets import configured, plain_tip
from ece_gui.wording import in_app_words

_Role = Qt.ItemDataRole
RECORD, SUBJECT, GROUP = "Record", "Subject", "Group"
_RECORD_PLACE, _SUBJECT_PLACE, _GROUP_PLACE, _FIRST_FACT_PLACE = range(4)
_MEASURED = {
    "Removed": "The share of the time that cleaning, noise and exclusions take",
    "Findings": "What the survey found, and its share of the time",
    "Length": "",
    "Rows": "Its windows in the table",
    "Hz": "The sampling rate",
}


class _Cells(QAbstractTableModel):
    def __init__(self, workspace: Workspace, view: "SubjectGrid") -> None:
        super().__init__()
        self._workspace, self._cohort, self._view = workspace, workspace.cohort, view
        self.entries: list[Entry] = []
        self.facts: list[str] = []  # the further columns, such as age
        self.headings: list[str] = []

    @property
    def editable(self) -> range:
        return range(_SUBJECT_PLACE, _FIRST_FACT_PLACE + len(self.facts))

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.entries)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        name = self.headings[section]
        return {_Role.DisplayRole: name, _Role.ToolTipRole: _MEASURED.get(name)}.get(_Role(role))

    def flags(self, index: Index) -> Qt.ItemFlag:
        plain = super().flags(index)
        return plain | Qt.ItemFlag.ItemIsEditable if index.column() in self.editable else plain

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        entry, place = self.entries[index.row()], index.column()
        if role in (_Role.DisplayRole, _Role.EditRole):
            text = self.text(entry, place)
            return text or ("its own" if place == _SUBJECT_PLACE and role == _Role.DisplayRole else "")
        if role == _Role.ToolTipRole:
            return plain_tip(entry.source if place == _RECORD_PLACE else self.text(entry, place))
        if role == _Role.ForegroundRole and place == _SUBJECT_PLACE and not self.text(entry, place):
            return theme.colour("muted")
        if (
            role == _Role.BackgroundRole
            and place >= self.editable.stop
            and self._is_doubtful(entry, self.headings[place])
        ):
            return theme.colour(4, 0.25)
        return None

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        rows = {index.row(), *(each.row() for each in self._view.selectedIndexes())}
        if rows == {index.row()} and str(value) == self.text(self.entries[index.row()], index.column()):
            return True
        self.put({(row, index.column()): str(value) for row in rows if not self._view.isRowHidden(row)})
        return True

    def put(self, cells: dict[tuple[int, int], str]) -> None:
        lines: dict[Entry, SubjectLine | None] = {}
        for (row, place), text in cells.items():
            if place in self.editable:
                entry = self.entries[row]
                lines[entry] = self._with(
                    lines.get(entry) or self._cohort.line_of(entry), place, text.strip()
                )
        self._cohort.edit(lines)

    def text(self, entry: Entry, place: int) -> str:
        line = self._cohort.line_of(entry)
        if place < self.editable.stop:
            own = [entry.name, line.subject, line.label, *map(line.about.get, self.facts)][place]
            return "" if own is None else str(own)
        name, quality = self.headings[place], self._cohort.quality.get(entry)
        if name == "Rows":
            count = self._workspace.table.snapshot.rows_by_source.get(entry.source, 0)
            return "run again" if count and entry.is_changed and self._cohort.owns_table else str(count or "")
        if not isinstance(quality, RecordQuality):
            return {"Removed": "?" if quality else "…", "Findings": in_app_words(quality or "")}.get(name, "")
        found = [
            (STATE_LABELS[state], quality.shares.get(state, 0)) for state in (AF, PACED, VENTRICULAR, NOISE)
        ]
        return {
            "Removed": percent(quality.shares.get(REMOVED, 0)),
            "Findings": ", ".join(f"{label} {percent(share)}" for label, share in found if share),
            "Length": length_text(quality.duration),
            "Hz": f"{quality.rate:g}" if quality.rate else "",
        }[name]

    def _with(self, line: SubjectLine, place: int, text: str) -> SubjectLine:
        if place < _FIRST_FACT_PLACE:
            return (
                replace(line, subject=text or None)
                if place == _SUBJECT_PLACE
                else replace(line, label=text or None)
            )
        name = self.facts[place - _FIRST_FACT_PLACE]
        about = {key: value for key, value in line.about.items() if key != name}
        return replace(line, about={**about, name: as_fact(text)} if text else about)

    def _is_doubtful(self, entry: Entry, name: str) -> bool:
        quality = self._cohort.quality.get(entry)
        looked_at = {"Removed": [REMOVED], "Findings": [AF, PACED, VENTRICULAR, NOISE]}.get(name, [])
        return any(isinstance(quality, str) or (quality and quality.is_doubtful(each)) for each in looked_at)


class SubjectGrid(QTableView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._wanted = workspace, ""
        self._added_facts: list[str] = []
        self.cells = _Cells(workspace, self)
        self.setModel(self.cells)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        configured(self, accessibleName="Subjects", alternatingRowColors=True, wordWrap=False, showGrid=False)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        configured(
            self.horizontalHeader(),
            highlightSections=False,
            resizeContentsPrecision=60,
            maximumSectionSize=220,
        )
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        for signal in (
            workspace.library.listed,
            workspace.cohort.changed,
            workspace.cohort.assessed,
            workspace.table.changed,
        ):
            signal.connect(self._follow)

    def chosen(self) -> list[Entry]:
        rows = sorted({index.row() for index in self.selectedIndexes()})
        return [self.cells.entries[row] for row in rows if not self.isRowHidden(row)]

    def add_column(self, name: str) -> None:
        self._added_facts.append(name)
        self._follow()

    def filter_by(self, text: str) -> None:
        self._wanted = text.strip().casefold()
        for row, entry in enumerate(self.cells.entries):
            words = (
                " ".join(self.cells.text(entry, place) for place in range(_FIRST_FACT_PLACE))
                if self._wanted
                else ""
            )
            self.setRowHidden(row, self._wanted not in words.casefold())

    def showEvent(self, event: Any) -> None:
        self._follow()

    def event(self, event: QEvent) -> bool:
        """Letters start a cell's text here, and are not the viewer's keys."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            modifiers = event.modifiers() & ~(
                Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.KeypadModifier
            )
            if not modifiers and (event.text() or event.key() in (Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)):
                event.accept()
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self._paste([line.split("\t") for line in QApplication.clipboard().text().splitlines()])
        elif event.key() == Qt.Key.Key_Delete:
            shown = (index for index in self.selectedIndexes() if not self.isRowHidden(index.row()))
            self.cells.put({(index.row(), index.column()): "" for index in shown})
        else:
            super().keyPressEvent(event)

    def _paste(self, block: Sequence[Sequence[str]]) -> None:
        """As a spreadsheet does, from the current cell on."""
        corner = self.currentIndex()
        rows = [
            row for row in range(max(corner.row(), 0), self.cells.rowCount()) if not self.isRowHidden(row)
        ]
        placed = zip(rows, block, strict=False)
        self.cells.put(
            {
                (row, corner.column() + across): text
                for row, line in placed
                for across, text in enumerate(line)
            }
        )

    def _follow(self) -> None:
        if not self.isVisible():
            return
        cells, entries = self.cells, self._workspace.library.entries
        known = (name for entry in entries if entry.line for name in entry.line.about)
        facts = list(dict.fromkeys([*cells.facts, *known, *self._added_facts]))
        if (entries, facts) != (cells.entries, cells.facts) or not cells.headings:
            cells.beginResetModel()
            cells.entries, cells.facts = list(entries), facts
            cells.headings = [RECORD, SUBJECT, GROUP, *facts, *_MEASURED]
            cells.endResetModel()
            self.filter_by(self._wanted)
        self.viewport().update()
        if self.state() != QAbstractItemView.State.EditingState:
            self.resizeColumnsToContents()
