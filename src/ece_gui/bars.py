"""Rows of tabs and of controls that stay usable where there is little room."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPalette, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QFrame,
    QMenu,
    QSizePolicy,
    QTabBar,
    QTabWidget,
    QToolButton,
    QWidget,
)

from ece_core.support.charts import PALETTE
from ece_gui import theme
from ece_gui.widgets import STRETCH, action, column, configured, holding, plain_tip, row


class FlatTabs(QTabBar):
    """Names in a row, with a line under the chosen one."""

    def __init__(self, scale: float = 1.0) -> None:
        super().__init__()
        self._padding = round(16 * scale**4)
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * scale)
        font.setBold(scale > 1)
        self.setFont(font)
        configured(self, drawBase=False, expanding=False, focusPolicy=Qt.FocusPolicy.TabFocus)

    def tabSizeHint(self, index: int) -> QSize:
        metrics = self.fontMetrics()
        return QSize(metrics.horizontalAdvance(self.tabText(index)) + self._padding, metrics.height() + 11)

    def minimumTabSizeHint(self, index: int) -> QSize:
        return self.tabSizeHint(index)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            for index in range(self.count()):
                area, chosen = self.tabRect(index), index == self.currentIndex()
                if chosen:
                    painter.fillRect(area, theme.colour(0, 0.25 if self.hasFocus() else 0.1))
                    painter.fillRect(area.adjusted(0, area.height() - 2, 0, 0), theme.colour(0))
                painter.setPen(theme.colour("ink" if chosen else "muted"))
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, self.tabText(index))


class Views(QTabWidget):
    """Views of which one shows at a time. Each has a `title`."""

    def __init__(self, *views: QWidget) -> None:
        super().__init__()
        self.setTabBar(FlatTabs())
        self.setDocumentMode(True)
        self.tabBar().setDrawBase(False)
        for view in views:
            self.addTab(view, getattr(view, "title"))  # noqa: B009

    def minimumSizeHint(self) -> QSize:
        return QSize(200, 120)


class Bar(QWidget):
    """Controls in a row. Those that do not fit move behind a button, the last first.

    A tuple of controls and labels stays together.
    """

    def __init__(self, *items: QWidget | tuple[QWidget | str, ...] | None, margin: int = 2) -> None:
        super().__init__()
        parts = [holding(row(*item)) if isinstance(item, tuple) else item for item in items]
        self._parts = [part for part in parts if part is not None]
        self._places = [index for index, part in enumerate(parts) if part is not None]
        self._fitting = len(self._parts)
        self.more = tool_button("»", self._show_rest, "More controls")
        self._rest = configured(QFrame(self, Qt.WindowType.Popup), frameShape=QFrame.Shape.StyledPanel)
        self._column = column(margin=6)
        self._rest.setLayout(self._column)
        self._row = row(*parts, *([] if STRETCH in parts else [STRETCH]), self.more, margin=margin)
        self.setLayout(self._row)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.more.hide()

    def minimumSizeHint(self) -> QSize:
        return QSize(60, super().minimumSizeHint().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        widths = [part.sizeHint().width() + self._row.spacing() for part in self._parts]
        fitting = len(widths)
        if sum(widths) > self.width():
            while fitting > 1 and sum(widths[:fitting]) + self.more.sizeHint().width() + 4 > self.width():
                fitting -= 1
        for index in range(self._fitting, fitting):
            self._row.insertWidget(self._places[index], self._parts[index])
        for index in reversed(range(fitting, self._fitting)):
            self._column.insertWidget(0, self._parts[index])
        self._fitting = fitting
        self.more.setVisible(fitting < len(widths))

    def _show_rest(self) -> None:
        self._rest.adjustSize()
        corner = self.more.mapToGlobal(self.more.rect().bottomRight())
        self._rest.move(corner.x() - self._rest.width(), corner.y())
        self._rest.show()


def tool_button(text: str, pressed: Callable[[], object], tip: str = "", flat: bool = False) -> QToolButton:
    result = configured(QToolButton(), text=text, toolTip=plain_tip(tip), autoRaise=flat)
    result.clicked.connect(lambda: pressed())
    return result


def menu_button(text: str, menu: QMenu) -> QToolButton:
    result = configured(
        QToolButton(), text=f"{text}  ", popupMode=QToolButton.ToolButtonPopupMode.InstantPopup
    )
    result.setMenu(menu)
    return result


def add_switch(menu: QMenu, text: str, on: bool, switched: Callable[[], object]) -> None:
    item = action(menu, text, switched, checkable=True)
    item.setChecked(on)
    menu.addAction(item)


def highlight(chosen: QAbstractButton, on: bool = True) -> None:
    """Colour a button. Fusion's own pressed look is hard to see, most of all in the dark."""
    palette = QPalette()
    for group in (QPalette.ColorGroup.Active, QPalette.ColorGroup.Inactive) if on else ():
        palette.setColor(group, QPalette.ColorRole.Button, QColor(PALETTE[0]))
        palette.setColor(group, QPalette.ColorRole.ButtonText, QColor("white"))
    chosen.setPalette(palette)
