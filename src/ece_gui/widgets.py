"""Small widgets and builders that many views share. Text from a file or a user always stays text."""

import html
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeySequence, QMouseEvent, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ece_core.support.charts import Tone
from ece_gui import theme

Object = TypeVar("Object", bound=QObject)
STRETCH = None  # in a row or column, the space that is left over


def configured(item: Object, **properties: object) -> Object:
    """Set Qt properties. Constructors take them too, but their type stubs omit the inherited ones."""
    for name, value in properties.items():
        getattr(item, f"set{name[0].upper()}{name[1:]}")(value)  # PySide6 6.8's setProperty refuses enums
    return item


def plain_tip(text: str) -> str:
    """A tooltip that wraps, and shows `text` letter for letter."""
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>" if text else ""


def menu_text(text: str) -> str:
    return text.replace("&", "&&")


class Text(QLabel):
    def __init__(self, text: str = "", *, muted: bool = False, bold: bool = False, wrap: bool = True) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(wrap)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        if muted:
            self.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        if bold:
            font = self.font()
            font.setBold(True)
            self.setFont(font)


class OneLine(Text):
    """Text that takes the width there is, with the rest in its tooltip."""

    def __init__(self, *, muted: bool = False, bold: bool = False) -> None:
        super().__init__(muted=muted, bold=bold, wrap=False)
        self.full_text = ""
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def say(self, text: str) -> None:
        self.full_text = text
        self.setToolTip(plain_tip(text))
        self.setText(
            self.fontMetrics().elidedText(
                " ".join(text.split("\n")), Qt.TextElideMode.ElideRight, self.width()
            )
        )

    def resizeEvent(self, event: QEvent) -> None:
        self.say(self.full_text)


class Notice(Text):
    """A tinted warning that takes no room while it has nothing to say, and never more than `most_lines`."""

    def __init__(self, most_lines: int = 6, tone: Tone = 4) -> None:
        super().__init__()
        self._tone = tone
        self.setContentsMargins(5, 3, 5, 3)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setMinimumSize(40, self.fontMetrics().lineSpacing() + 6)
        self.limit_to(most_lines)
        self.hide()

    def limit_to(self, lines: int) -> None:
        self.setMaximumHeight(lines * self.fontMetrics().lineSpacing() + 6)

    def say(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            self.setToolTip(plain_tip(text))
        self.setVisible(bool(text))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colour(self._tone, 0.17))
        super().paintEvent(event)
        if self._is_cut():
            with QPainter(self) as painter:
                corner = self.fontMetrics().boundingRect(" … more ").adjusted(0, 0, 6, 3)
                corner.moveBottomRight(self.rect().bottomRight())
                painter.fillRect(corner, self.palette().window())
                painter.setPen(theme.colour(0))
                painter.drawText(corner, Qt.AlignmentFlag.AlignCenter, "… more")

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if self._is_cut() and not self.hasSelectedText():
            tell(self, "Notes", self.text(), QMessageBox.Icon.NoIcon)

    def _is_cut(self) -> bool:
        return self.heightForWidth(self.width()) > self.height() + 4


class TextGrid(QTableWidget):
    """Read-only rows of text."""

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)

    def fill(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.clear()
        self.setColumnCount(len(header))
        self.setHorizontalHeaderLabels(list(header))
        self.setRowCount(len(rows))
        for row_number, cells in enumerate(rows):
            for column_number, cell in enumerate(cells):
                self.setItem(row_number, column_number, QTableWidgetItem(cell))
        stretches = self.horizontalHeader().stretchLastSection()
        self.horizontalHeader().setStretchLastSection(False)  # or fitting would undo its stretch
        self.resizeColumnsToContents()
        self.horizontalHeader().setStretchLastSection(stretches)


def _fill(
    layout: QBoxLayout, items: Iterable[QWidget | QLayout | str | None], grow: object, margin: int
) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(5)
    for item in items:
        if item is STRETCH:
            layout.addStretch(1)
        elif isinstance(item, str):
            layout.addWidget(Text(item, wrap=False))
        elif isinstance(item, QLayout):
            layout.addLayout(item, int(item is grow))
        else:
            layout.addWidget(item, int(item is grow))


def row(*items: QWidget | QLayout | str | None, grow: object = None, margin: int = 0) -> QHBoxLayout:
    layout = QHBoxLayout()
    _fill(layout, items, grow, margin)
    return layout


def column(*items: QWidget | QLayout | str | None, grow: object = None, margin: int = 0) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, items, grow, margin)
    return layout


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def button(text: str, pressed: Callable[[], object], tip: str = "") -> QPushButton:
    result = QPushButton(text)
    result.setAutoDefault(False)
    result.setToolTip(plain_tip(tip))
    result.clicked.connect(lambda: pressed())
    return result


def action(
    parent: QWidget, text: str, triggered: Callable[[], object], *keys: str, checkable: bool = False
) -> QAction:
    result = QAction(text, parent)
    result.setShortcuts([QKeySequence(key) for key in keys])
    result.setCheckable(checkable)
    result.triggered.connect(lambda: triggered())
    return result


class Choice(QComboBox):
    """A list of named values that reports only what the user picks."""

    def __init__(
        self,
        options: Iterable[tuple[str, object]] = (),
        picked: Callable[..., object] | None = None,
        tip: str = "",
    ) -> None:
        super().__init__()
        self._options: list[tuple[str, object]] = []
        self.setToolTip(plain_tip(tip))
        self.offer(options)
        if picked is not None:
            self.activated.connect(lambda: picked(self.value))

    @property
    def value(self) -> Any:
        return self._options[self.currentIndex()][1] if self.currentIndex() >= 0 else None

    def offer(self, options: Iterable[tuple[str, object]]) -> None:
        options = list(options)
        if options != self._options:
            self._options = options
            self.clear()
            self.addItems([name for name, _ in options])

    def narrowed(self, letters: int) -> "Choice":
        """Take little room, whatever is offered. The open list still shows all of each name."""
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(letters)
        return self

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)
        super().showPopup()

    def choose(self, value: object) -> None:
        self.setCurrentIndex(next((i for i, option in enumerate(self._options) if option[1] == value), -1))


def _message_box(parent: QWidget, icon: QMessageBox.Icon, title: str, text: str) -> QMessageBox:
    box = QMessageBox(icon, title, "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def tell(parent: QWidget, title: str, text: str, icon: QMessageBox.Icon = QMessageBox.Icon.Warning) -> None:
    """Show what went wrong, without waiting for it to be read. A message that is on show is not doubled."""
    if not any(box.isVisible() and box.text() == text for box in parent.findChildren(QMessageBox)):
        box = _message_box(parent, icon, title, text)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()


def ask(parent: QWidget, title: str, text: str, *answers: str) -> str | None:
    """Put a question, and return the answer pressed, or None for Cancel."""
    box = _message_box(parent, QMessageBox.Icon.Question, title, text)
    buttons = {answer: box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers}
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    pressed = next((answer for answer, each in buttons.items() if each is box.clickedButton()), None)
    box.deleteLater()
    return pressed


def ask_save_path(
    parent: QWidget, title: str, suggested: Path | str, kinds: dict[str, str], *, appending: bool = False
) -> Path | None:
    """Ask where to write. `kinds` names each file ending, and the chosen one is added where it is missing."""
    filters = {f"{name} (*.{ending})": ending for ending, name in kinds.items()}
    options = QFileDialog.Option.DontConfirmOverwrite if appending else QFileDialog.Option(0)
    name, chosen = QFileDialog.getSaveFileName(
        parent, title, str(suggested), ";;".join(filters), options=options
    )
    if not name:
        return None
    if Path(name).suffix.lower().lstrip(".") in kinds:
        return Path(name)
    path = Path(f"{name}.{filters.get(chosen, next(iter(kinds)))}")
    if path.exists() and not appending and not ask(parent, title, f"{path.name} exists.", "Replace"):
        return None
    return path
