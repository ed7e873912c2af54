"""What the dialogs have in common."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase, QIcon, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QPlainTextEdit, QWidget

from ece_gui.dialogs.manual import show_help
from ece_gui.widgets import column, configured


class Dialog(QDialog):
    """It is deleted once closed, unless it is `lasting`."""

    help_topic = "app.md"

    def __init__(self, parent: QWidget, title: str, lasting: bool = False) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, not lasting)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        # Only a button that is in its dialog can become the one that Enter presses.
        if hasattr(self, "accept_button"):
            self.accept_button.setDefault(True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_F1:
            show_help(self, self.help_topic)
        else:
            super().keyPressEvent(event)

    def button_box(self, accept: str = "") -> QDialogButtonBox:
        """A button that accepts and Cancel, or else Close alone."""
        box = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Cancel if accept else QDialogButtonBox.StandardButton.Close
        )
        if accept:
            self.accept_button = box.addButton(accept, QDialogButtonBox.ButtonRole.AcceptRole)
        for each in box.buttons():
            configured(each, icon=QIcon(), autoDefault=False)
        box.accepted.connect(self.accept)
        box.rejected.connect(self.reject)
        return box

    def resize_within_screen(self, width: int, height: int) -> None:
        room = self.screen().availableGeometry()
        self.resize(min(width, room.width() - 20), min(height, room.height() - 50))


def fixed_width_text(text: str = "", hint: str = "") -> QPlainTextEdit:
    view = QPlainTextEdit(
        readOnly=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap, placeholderText=hint
    )
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    font.setPointSizeF(view.font().pointSizeF())
    view.setFont(font)
    view.setPlainText(text)
    return view


class TextDialog(Dialog):
    def __init__(self, parent: QWidget, title: str, text: str, wrap: bool = False) -> None:
        super().__init__(parent, title)
        self.text = fixed_width_text(text)
        if wrap:
            self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.WidgetWidth)
        self.setLayout(column(self.text, self.button_box(), margin=8))
        metrics, lines = self.text.fontMetrics(), text.splitlines()
        widest = 0 if wrap else metrics.horizontalAdvance(max(lines, key=len, default=""))
        self.resize_within_screen(max(760, widest + 60), 140 + metrics.lineSpacing() * min(30, len(lines)))


def bring_up(dialog: QWidget) -> None:
    dialog.show()
    dialog.raise_()
    dialog.activateWindow()
