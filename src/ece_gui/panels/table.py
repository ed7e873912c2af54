"""The table under the plots."""

from collections.abc import Mapping

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractItemView, QInputDialog, QLineEdit, QTableView, QWidget

from ece_core.support.phrases import counted
from ece_gui.commands.tables import TableCommands
from ece_gui.model.workspace import Workspace
from ece_gui.panels.table_rows import TableRows
from ece_gui.widgets import Notice, OneLine, Text, action, button, column, configured, holding, plain_tip, row
from ece_gui.wording import in_app_words

_MOST_LETTERS = 42  # of a column, until the user widens it


class TablePanel(QWidget):
    attention_needed = Signal()
    help_topic = "app.md#the-table"

    def __init__(self, workspace: Workspace, commands: TableCommands) -> None:
        super().__init__()
        self._workspace, self._store, self._commands = workspace, workspace.table, commands
        self._sized_for: object = None
        self._warned_of: object = None
        self.rows = TableRows(workspace.jobs)
        self.view = configured(
            QTableView(), alternatingRowColors=True, showGrid=False, wordWrap=False, tabKeyNavigation=False
        )
        self.view.setAccessibleName("Table")
        self.view.setModel(self.rows)
        self.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        header = self.view.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorClearable(True)
        header.setResizeContentsPrecision(20)
        header.setHighlightSections(False)
        self.view.setSortingEnabled(True)
        self.view.doubleClicked.connect(self._open_row)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.delete_action = action(
            self.view, "Delete", lambda: self._store.delete(self.chosen_rows()), "Del"
        )
        self.relabel_action = action(self.view, "Relabel…", self._relabel, "F2")
        return_action = action(
            self.view, "Return to this window", lambda: self._open_row(self.view.currentIndex()), "Return"
        )
        for each in (return_action, self.relabel_action, self.delete_action):
            each.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            self.view.addAction(each)
        self.heading = OneLine()
        self.filter = configured(
            QLineEdit(),
            placeholderText="Filter…",
            clearButtonEnabled=True,
            maximumWidth=130,
            toolTip=plain_tip("Show the rows whose record, class or notes hold this text"),
        )
        self.filter.textChanged.connect(self.rows.filter_by)
        self.hint = Text(muted=True)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.waiting, self.outdated = Notice(most_lines=2), Notice(most_lines=2)
        self.update_button = button(
            "Update the table", commands.update, "Compute those rows again. The old file is kept."
        )
        self._outdated_bar = holding(row(self.outdated, self.update_button, grow=self.outdated))
        self.view.setMinimumHeight(50)
        self.elsewhere_button = button("Put them elsewhere…", commands.put_waiting_rows_elsewhere)
        self._waiting_bar = holding(row(self.waiting, self.elsewhere_button, grow=self.waiting))
        self._bar = row(self.heading, self.filter, grow=self.heading)
        layout = column(
            self._bar, self._waiting_bar, self._outdated_bar, self.view, self.hint, grow=self.view, margin=3
        )
        layout.setStretchFactor(self.hint, 1)
        self.setLayout(layout)
        self._store.changed.connect(self._show)
        self._store.added.connect(self.view.scrollToBottom)
        self._store.waiting_changed.connect(self._show_waiting)
        self._show()
        self._show_waiting()

    def take_buttons(self, commands: Mapping[str, QAction]) -> None:
        for text, name in (
            ("New…", "New table…"),
            ("Open…", "Open a table…"),
            ("Study", "Study the table"),
            ("Run J48", "Run J48 in Weka"),
        ):
            shown = button(text, commands[name].trigger)
            shown.setEnabled(commands[name].isEnabled())
            commands[name].enabledChanged.connect(shown.setEnabled)
            self._bar.addWidget(shown)

    def chosen_rows(self) -> list[int]:
        return sorted(self.rows.order[index.row()] for index in self.view.selectionModel().selectedRows())

    def _show(self) -> None:
        snapshot = self._store.snapshot
        count = len(snapshot.table.rows) if snapshot.table else 0
        self.heading.say(
            f"{snapshot.path.name} · {counted(count, 'row')}" if snapshot.path else "No table yet"
        )
        self.heading.setToolTip(plain_tip(str(snapshot.path or "")))
        self.rows.show_table(snapshot.shown)
        self.hint.setText(
            snapshot.problem or "Choose a class and press Add: the window's features become a row here."
        )
        revised = f"{counted(snapshot.outdated, 'row')} came from methods that have been revised since."
        mixed = snapshot.mixture.warnings()
        warning = " ".join([*[revised] * bool(snapshot.outdated), *mixed])
        self.outdated.say(in_app_words(warning))
        self.update_button.setVisible(bool(snapshot.outdated))
        self._outdated_bar.setVisible(bool(warning))
        about = snapshot.path, snapshot.problem, bool(snapshot.outdated), len(mixed)
        if any(about[1:]) and self._warned_of != about and not self._workspace.cohort.table_is_temporary:
            self._warned_of = about
            self.attention_needed.emit()
        self.hint.setVisible(not count)
        self.view.setVisible(bool(count))
        self.filter.setEnabled(bool(count))
        if (shape := (snapshot.path, len(self.rows.columns), min(count, 20))) != self._sized_for:
            self._sized_for = shape
            self.view.resizeColumnsToContents()
            widest = self.fontMetrics().horizontalAdvance("0" * _MOST_LETTERS)
            for index in range(len(self.rows.columns)):
                self.view.setColumnWidth(index, min(self.view.columnWidth(index), widest))

    def _show_waiting(self) -> None:
        waiting = self._store.waiting
        self._waiting_bar.setVisible(bool(waiting.count or waiting.reason))
        self.elsewhere_button.setVisible(bool(waiting.count))
        kept = (
            f"{counted(waiting.count, 'row')} kept safe, to be added as soon as possible. "
            if waiting.count
            else ""
        )
        self.waiting.say(kept + waiting.reason)
        if waiting.count or waiting.reason:
            self.attention_needed.emit()

    def _open_row(self, index: QModelIndex) -> None:
        if index.isValid():
            self._commands.return_to_row(self.rows.order[index.row()])

    def _relabel(self) -> None:
        table, chosen = self._store.table, self.chosen_rows()
        if chosen:
            question = f"The class of {counted(len(chosen), 'row')}, or nothing for ?"
            label, agreed = QInputDialog.getItem(self, "Relabel", question, self._workspace.classes)
            if agreed:
                self._store.relabel(table, chosen, label.strip() or None)
