"""The sheet of keys, gathered from the menus so that it cannot fall behind them."""

from collections.abc import Mapping

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget

from ece_gui.dialogs.base import Dialog
from ece_gui.widgets import TextGrid, column, row

_BESIDE_THE_MENUS = (
    ("Ctrl+1 to Ctrl+9", "Choose the first to ninth class"),
    ("Left, Right, Home, End", "In the strip: pan"),
    ("Up, Down", "In the strip: scroll through the leads"),
    ("N, L, R, A, S, V, F, E, Q", "Editing beats: relabel"),
    ("Del", "Delete the chosen beat, or rows"),
    ("F2", "In the table: relabel rows"),
    ("Return", "In the table: go to the row's window"),
    ("Space", "In the features: tick"),
)


class KeysDialog(Dialog):
    def __init__(self, parent: QWidget, commands: Mapping[str, QAction]) -> None:
        super().__init__(parent, "Keys")
        self.rows = [
            (
                " or ".join(key.toString(QKeySequence.SequenceFormat.NativeText) for key in each.shortcuts()),
                text.rstrip("…"),
            )
            for text, each in commands.items()
            if not each.shortcut().isEmpty()
        ]
        self.rows += _BESIDE_THE_MENUS
        half = (len(self.rows) + 1) // 2
        tables = [TextGrid(), TextGrid()]
        for table, part in zip(tables, (self.rows[:half], self.rows[half:]), strict=True):
            table.fill(["Key", "Does"], part)
        self.setLayout(column(row(*tables), self.button_box(), margin=8))
        self.resize_within_screen(880, 90 + half * tables[0].verticalHeader().defaultSectionSize())
