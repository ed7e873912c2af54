"""What the mouse does in the strip: select a window, or measure with calipers."""

from collections.abc import Callable

from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QPainter, QPen

from ece_core.report.values import number_text
from ece_gui import theme
from ece_gui.model.analysis import Analysis
from ece_gui.model.workspace import Workspace
from ece_gui.viewer.drawing import draw_tag
from ece_gui.viewer.lanes import Lane, LeadLane
from ece_gui.viewer.strip import Strip, Tool

_GRIP_PX = 6


class SelectTool(Tool):
    hint = "Drag the selection or its edges. Shift-drag draws a new one; a double click moves it there."

    def __init__(self, strip: Strip, workspace: Workspace, choose_lead: Callable[[int, float], None]) -> None:
        self._strip, self._workspace, self._choose_lead = strip, workspace, choose_lead
        self._anchor: float | None = None  # the edge that stays while the other is dragged
        self._grip = 0.0

    @property
    def _analysis(self) -> Analysis:
        return self._workspace.active

    def press(self, at: QPointF, shift: bool) -> bool:
        time, part = self._strip.timeline.time_at(at.x()), self._part_at(at)
        if shift:
            self._anchor = time
        elif part is not None and self._strip.selection is not None:
            start, stop = self._strip.selection
            self._anchor = {"start": stop, "stop": start, "inside": None}[part]
            self._grip = time - start
        return shift or part is not None

    def drag(self, at: QPointF) -> None:
        time = self._strip.timeline.time_at(at.x())
        if self._anchor is not None:
            start, stop = sorted((self._anchor, max(time, 0.0)))
            if self._analysis.snaps and self._strip.selection is not None:
                length = self._strip.selection[1] - self._strip.selection[0]
                start = start if time >= self._anchor else max(0.0, stop - length)
                stop, self._strip.selection_tag = start + length, "Snapped to the table's length"
            self._strip.selection = start, stop
            self._analysis.drag(start, stop)
        elif self._strip.selection is not None:
            length = self._strip.selection[1] - self._strip.selection[0]
            start = max(0.0, min(time - self._grip, self._strip.timeline.duration - length))
            self._strip.selection = start, start + length
            self._analysis.drag(start)

    def release(self, at: QPointF) -> None:
        self._strip.selection_tag = ""
        self._analysis.drop()

    def double_click(self, at: QPointF) -> None:
        time, lane = (
            self._strip.timeline.time_at(max(at.x(), self._strip.body.left())),
            self._strip.lane_at(at),
        )
        if isinstance(lane, LeadLane) and lane.index != self._strip.selected_lead:
            self._choose_lead(lane.index, time)
        else:
            self._analysis.move(time)

    def cursor(self, at: QPointF) -> Qt.CursorShape:
        part = self._part_at(at)
        if part is None:
            return Qt.CursorShape.OpenHandCursor
        return Qt.CursorShape.SizeAllCursor if part == "inside" else Qt.CursorShape.SizeHorCursor

    def _part_at(self, at: QPointF) -> str | None:
        body = self._strip.body
        if self._strip.selection is None or at.x() < body.left() - _GRIP_PX:
            return None
        left, right = map(self._strip.timeline.x_of, self._strip.selection)
        if right - left < 3 * _GRIP_PX:
            return "inside" if left - _GRIP_PX <= at.x() <= right + _GRIP_PX else None
        if abs(at.x() - left) <= _GRIP_PX:
            return "start"
        if abs(at.x() - right) <= _GRIP_PX:
            return "stop"
        fills_the_view = left < body.left() and right > body.right()  # then there is nowhere else to pan
        return "inside" if left < at.x() < right and not fills_the_view else None


class Calipers(Tool):
    hint = "Drag from one point to another to measure. Esc clears the calipers."

    def __init__(self, strip: Strip) -> None:
        self._strip = strip
        self._lane_name, self._lane_number = "", 0
        self._ends: list[tuple[float, float]] = []  # time and value

    def clear(self) -> None:
        self._ends = []

    def press(self, at: QPointF, shift: bool) -> bool:
        lane = self._strip.lane_at(at)
        if lane is not None:
            self._lane_name, self._ends = lane.name, [self._point(lane, at)] * 2
            self._lane_number = self._strip.all_lanes.index(lane)
        return lane is not None

    def drag(self, at: QPointF) -> None:
        if (lane := self._lane()) is not None:
            self._ends[1] = self._point(lane, at)

    def key(self, event: QKeyEvent) -> bool:
        if event.key() == Qt.Key.Key_Escape:
            self.clear()
        return event.key() == Qt.Key.Key_Escape

    def reading(self) -> str:
        if (lane := self._lane()) is None:
            return ""
        (first_time, first_value), (last_time, last_value) = self._ends
        span, height = (
            abs(last_time - first_time),
            f"{number_text(round(last_value - first_value, 3))} {lane.unit}",
        )
        if not self._strip.timeline.timed:
            return f"{span:.0f} points · {height}"
        rate = f" · {60 / span:.0f} /min" if 0.1 <= span <= 10 else ""
        return f"{span * 1000:.0f} ms · {height}{rate}"

    def paint(self, painter: QPainter) -> None:
        if (lane := self._lane()) is None:
            return
        first, last = (
            QPointF(self._strip.timeline.x_of(time), lane.y_of(value)) for time, value in self._ends
        )
        painter.setPen(QPen(theme.colour(1), 1.5))
        for end in (first, last):
            painter.drawLine(QLineF(end.x(), lane.area.top(), end.x(), lane.area.bottom()))
            painter.drawLine(QLineF(first.x(), end.y(), last.x(), end.y()))
        middle = (first.x() + last.x()) / 2
        if self._strip.body.left() <= middle <= self._strip.body.right():
            draw_tag(painter, self._strip.body, middle, min(first.y(), last.y()) - 14, self.reading())

    def _lane(self) -> Lane | None:
        lanes = self._strip.all_lanes[self._lane_number :]
        return lanes[0] if self._ends and lanes and lanes[0].name == self._lane_name else None

    def _point(self, lane: Lane, at: QPointF) -> tuple[float, float]:
        return self._strip.timeline.time_at(at.x()), lane.value_at(at.y())
