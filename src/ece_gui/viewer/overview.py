"""The whole record in one line: its RR intervals, its rhythms, the view and the selection."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QWidget

from ece_core.records.model import Episode
from ece_core.survey.model import Finding
from ece_gui import theme
from ece_gui.formatting import length_text
from ece_gui.viewer import drawing
from ece_gui.viewer.lanes import Lane
from ece_gui.viewer.timeline import Timeline
from ece_gui.widgets import plain_tip

_BAND_PX = 4
_TICK_SPACING_PX = 110
_LEAST_GRIP_PX = 12


class Overview(QWidget):
    selection_dragged = Signal(float)  # the new start
    selection_dropped = Signal()

    def __init__(self, timeline: Timeline) -> None:
        super().__init__()
        self.selection: tuple[float, float] | None = None
        self.has_view = True  # without a strip to move, the mouse moves the selection
        self._findings: Sequence[Finding] = ()
        self._timeline = timeline
        self._whole = Timeline()
        self._lane: Lane | None = None
        self._bands: list[Sequence[Episode]] = []
        self._picture: QPixmap | None = None
        self._grip: float | None = None  # how far into the selection it is held
        self.setFixedHeight(26 + self.fontMetrics().height())
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip(
            plain_tip(
                "The whole record. Click or drag to move the view. A double click moves the selection. "
                "A triangle marks an interval that is too long for the scale."
            )
        )
        timeline.changed.connect(self.update)

    def show_record(
        self, lane: Lane | None, bands: list[Sequence[Episode]], findings: Sequence[Finding]
    ) -> None:
        self._lane, self._bands, self._findings, self._picture = lane, bands, findings, None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        timeline, whole = self._timeline, self._whole
        width = timeline.width if self.has_view else self.width() - timeline.left - 10
        layout = (timeline.left, max(width, 1), timeline.duration)
        if (
            self._picture is None
            or layout != (whole.left, whole.width, whole.span)
            or self._picture.deviceIndependentSize().toSize() != self.size()
        ):
            whole.left, whole.width, whole.span = layout
            self._picture = self._draw_record()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            if self._lane is None:
                return
            area = self._area()
            if self.selection is not None:
                drawing.draw_selection(painter, area, *map(whole.x_of, self.selection))
            if not self.has_view:
                return
            left, right = whole.x_of(timeline.start), min(whole.x_of(timeline.stop), area.right())
            painter.setPen(QPen(theme.colour("ink"), 1))
            painter.drawRect(QRectF(left, 0.5, max(right - left - 1, 3), area.height() - 1))

    def changeEvent(self, event: QEvent) -> None:
        self._picture = None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        time = self._whole.time_at(event.position().x())
        if self.selection is not None:
            start, stop = self.selection
            if start <= time <= stop and self._whole.x_of(stop) - self._whole.x_of(start) >= _LEAST_GRIP_PX:
                self._grip = time - start
            elif not self.has_view or event.type() == QEvent.Type.MouseButtonDblClick:
                self._grip = (stop - start) / 2
                self.selection_dragged.emit(time - self._grip)
        self._timeline.centre_on(time)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        time = self._whole.time_at(event.position().x())
        if self._grip is not None:
            self.selection_dragged.emit(time - self._grip)
        self._timeline.centre_on(time)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._grip is not None:
            self._grip = None
            self.selection_dropped.emit()

    def _area(self) -> QRectF:
        return QRectF(self._whole.left, 0, self._whole.width, self.height() - self.fontMetrics().height() + 3)

    def _draw_record(self) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(self.palette().alternateBase().color() if self._lane else theme.background())
        if self._lane is None:
            return picture
        area = self._area()
        with QPainter(picture) as painter:
            font = self.font()
            font.setPointSizeF(font.pointSizeF() * 0.82)
            painter.setFont(font)
            painter.setPen(theme.colour("muted"))
            whole, timed = self._whole, self._timeline.timed
            caption = (
                f"{self._lane.name}, all of\n{length_text(whole.span) if timed else f'{whole.span:,.0f}'}"
            )
            for time, text in (
                self._timeline.clock.ticks(0, whole.span, whole.width / _TICK_SPACING_PX) * timed
            ):
                painter.drawLine(QLineF(x := whole.x_of(time), area.bottom(), x, self.height() - 3))
                if x + 3 + painter.fontMetrics().horizontalAdvance(text) < area.right():
                    painter.drawText(QPointF(x + 3, self.height() - 3), text)
            drawing.draw_findings(painter, area, self._findings, whole, named=False)
            painter.drawText(QRectF(4, 0, area.left() - 6, area.height()), drawing.LEFT, caption)
            for index, episodes in enumerate(self._bands):
                band = QRectF(area.left(), index * _BAND_PX, area.width(), _BAND_PX)
                drawing.draw_episodes(painter, band, episodes, self._whole.x_of, named=False)
            painter.setClipRect(area)
            painter.setOpacity(0.7)
            self._lane.area = area.adjusted(0, len(self._bands) * _BAND_PX, 0, 0)
            self._lane.paint(painter, self._whole)
        return picture
