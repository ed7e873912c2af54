"""The status bar: news, what is under the pointer, progress, and the table's name."""

from collections.abc import Callable

from PySide6.QtWidgets import QStatusBar

from ece_core.support.phrases import counted
from ece_gui.bars import tool_button
from ece_gui.model.workspace import Workspace
from ece_gui.panels.progress import Progress
from ece_gui.viewer.viewer import Viewer
from ece_gui.widgets import menu_text

_MESSAGE_MS = 12_000
_MOST_LETTERS = 28


class StatusBar(QStatusBar):
    def __init__(self, workspace: Workspace, viewer: Viewer, toggle_table: Callable[[], object]) -> None:
        super().__init__()
        self._store, self._table_is_shown = workspace.table, False
        self.progress = Progress(workspace.jobs)
        self.table_button = tool_button("", toggle_table, "Show or hide the table (F12)", flat=True)
        self.addWidget(viewer.readout, 1)
        for part in (viewer.filter_state, self.progress, self.table_button):
            self.addPermanentWidget(part)
        self.setSizeGripEnabled(False)
        self.setFixedHeight(self.progress.sizeHint().height() + 5)
        workspace.jobs.said.connect(lambda text: self.showMessage(text, _MESSAGE_MS))
        workspace.library.leaving.connect(self.clearMessage)
        viewer.strip.hovered.connect(lambda at: None if at is None else self.clearMessage())
        self._store.changed.connect(lambda: self.show_table_state(self._table_is_shown))

    def show_table_state(self, shown: bool) -> None:
        self._table_is_shown, snapshot = shown, self._store.snapshot
        text = "No table yet"
        if snapshot.path is not None:
            name = snapshot.path.name
            name = name if len(name) <= _MOST_LETTERS else f"{name[: _MOST_LETTERS - 1]}…"
            text = f"{name} · {counted(len(snapshot.table.rows) if snapshot.table else 0, 'row')}"
        self.table_button.setText(f"{menu_text(text)} {'▾' if shown else '▴'}")
