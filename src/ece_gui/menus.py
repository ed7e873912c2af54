"""The menu bar. The main window's parts and the pages put their commands into it."""

from collections.abc import Callable

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMainWindow, QMenu

from ece_gui.model.workspace import Workspace
from ece_gui.widgets import action

RECORD, ROWS = "record", "rows"  # what a command needs
_TITLES = ("File", "Edit", "View", "Go", "Analyse", "Table", "Help")


class Menus:
    """`commit_typing` enters what is half typed before a command runs, and says whether that was accepted."""

    def __init__(
        self, main_window: QMainWindow, workspace: Workspace, commit_typing: Callable[[], bool]
    ) -> None:
        self._main_window, self._workspace, self._commit_typing = main_window, workspace, commit_typing
        self._menus = {title: main_window.menuBar().addMenu(f"&{title}") for title in _TITLES}
        self.commands: dict[str, QAction] = {}  # by text
        self._needs: dict[QAction, str] = {}
        workspace.library.switched.connect(self._enable)
        workspace.table.changed.connect(self._enable)

    def __getitem__(self, title: str) -> QMenu:
        return self._menus[title]

    def add(self, title: str, text: str, run: Callable[[], object], *keys: str, needs: str = "") -> QAction:
        def commit_and_run() -> None:
            if self._commit_typing() or needs != RECORD:
                run()

        self.commands[text] = command = action(self._main_window, text, commit_and_run, *keys)
        self._needs[command] = needs
        command.setEnabled(not needs)
        self[title].addAction(command)
        return command

    def add_key(self, key: str, run: Callable[[], object]) -> None:
        """A key that no menu lists."""
        self._main_window.addAction(action(self._main_window, "", run, key))

    def _enable(self) -> None:
        table = self._workspace.table.table
        met = {
            "": True,
            RECORD: self._workspace.library.current is not None,
            ROWS: bool(table and table.rows),
        }
        for command, needs in self._needs.items():
            command.setEnabled(met[needs])
