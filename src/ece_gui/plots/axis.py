"""The axes of a chart. pyqtgraph's own take longer to label than a drag's step may."""

import math
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetrics, QPainter, QPen
from PySide6.QtWidgets import QApplication

from ece_gui import theme
from ece_gui.formatting import Clock, round_ticks, scale_ticks

_TICK_PX = 4
Ticks = Sequence[tuple[float, str]]


class Axis(pg.AxisItem):
    """Plain numbers with no factor set apart, log ticks that never crowd, names, or times."""

    def __init__(self, side: str) -> None:
        self._font = QApplication.font()
        self._font.setPointSizeF(self._font.pointSizeF() * 0.9)
        self._metrics = QFontMetrics(self._font)
        self._is_left = side == "left"
        self._text = ""
        self._is_log = False
        self._named: Ticks = ()
        self._clock: Clock | None = None
        super().__init__(side)
        self.enableAutoSIPrefix(False)

    def describe(self, text: str, is_log: bool, named: Ticks = (), clock: Clock | None = None) -> None:
        self._text, self._is_log, self._named, self._clock = text, is_log, named, clock
        self.make_room()
        self.update()

    def make_room(self) -> None:
        line = self._metrics.height()
        title = line + 2 if self._text else 0
        if self._is_left:
            self.setWidth(title + self._metrics.horizontalAdvance("0.0000") + _TICK_PX + 5)
        else:
            lines = max((name.count("\n") + 1 for _, name in self._named), default=1)
            self.setHeight(title + lines * line + _TICK_PX + 2 + 0.7 * self._slanted_width())

    def ticks(self) -> Ticks:
        low, high = self.range
        size = self.height() if self._is_left else self.width()
        most = max(2.5, size / (32 if self._is_left else 100 if self._clock else 56))
        if self._named:
            return self._named
        if self._clock is not None:
            return self._clock.ticks(low, high, most)
        if self._is_log:
            return [(at, f"{10**at:.4g}") for at in _log_ticks(low, high, size)]
        if self._is_left and 1e5 <= (largest := max(abs(low), abs(high))) < 1e10:
            unit, letter = (1e3, "k") if largest < 1e6 else (1e6, "M")
            return [(at, f"{at / unit:g}{letter}" if at else "0") for at in scale_ticks(low, high, most)]
        return [(at, f"{at:.7g}") for at in scale_ticks(low, high, most)]

    def boundingRect(self) -> QRectF:
        return self.mapRectFromParent(self.geometry()).adjusted(-15, -10, 15, 10)

    def paint(self, painter: QPainter, *_: Any) -> None:
        (low, high), width, height = self.range, self.width(), self.height()
        if not high > low:
            return
        placed = [((at - low) / (high - low), text) for at, text in self.ticks() if low <= at <= high]
        painter.setFont(self._font)
        painter.setPen(QPen(theme.colour("muted"), 1))
        if self._is_left:
            marks = [QLineF(width - _TICK_PX, y := height * (1 - share), width, y) for share, _ in placed]
            painter.drawLines([QLineF(width - 1, 0, width - 1, height), *marks])
        else:
            marks = [QLineF(width * share, 0, width * share, _TICK_PX) for share, _ in placed]
            painter.drawLines([QLineF(0, 0, width, 0), *marks])
        painter.setPen(theme.colour("ink"))
        for mark, (_, text) in zip(marks, placed, strict=True):
            self._paint_number(painter, mark, text)
        if self._is_left:
            painter.translate(0, height)
            painter.rotate(-90)
        length, line = height if self._is_left else width, self._metrics.height()
        painter.drawText(
            QRectF(-10, 0 if self._is_left else height - line - 1, length + 20, line),
            Qt.AlignmentFlag.AlignCenter,
            self._metrics.elidedText(self._text, Qt.TextElideMode.ElideRight, round(length + 20)),
        )

    def _paint_number(self, painter: QPainter, mark: QLineF, text: str) -> None:
        length, ascent = self._metrics.horizontalAdvance(text), self._metrics.ascent()
        if self._is_left:
            painter.drawText(QPointF(mark.x1() - 2 - length, mark.y1() + 0.4 * ascent), text)
        elif self._slanted_width():
            painter.save()
            painter.translate(mark.x1() + 4, _TICK_PX + 8)
            painter.rotate(-45)
            painter.drawText(-length, 0, text.replace("\n", " "))
            painter.restore()
        elif "\n" in text:
            area = QRectF(mark.x1() - length, _TICK_PX + 1, 2 * length, self.height())
            painter.drawText(area, Qt.AlignmentFlag.AlignHCenter, text)
        else:
            left = min(mark.x1() - length / 2, self.width() + 7 - length)
            painter.drawText(QPointF(left, _TICK_PX + 1 + ascent), text)

    def _slanted_width(self) -> int:
        """The widest name, if the names would collide unless slanted."""
        widest = max((self._metrics.size(0, name).width() for _, name in self._named), default=0)
        return widest if (widest + 6) * len(self._named) > self.width() else 0


def _log_ticks(low: float, high: float, size: float) -> list[float]:
    low, high = max(low, -300), min(high, 300)
    per_decade = size / max(high - low, 1e-9)
    if high - low < 0.5:
        return [math.log10(value) for value in round_ticks(10**low, 10**high, size / 50) if value > 0]
    factors = (1, 2, 5) if per_decade > 130 or high - low < 1.3 else (1,)
    stride = max(1, math.ceil(36 / max(per_decade, 1e-9)))
    decades = [power for power in range(math.floor(low), math.ceil(high) + 1) if power % stride == 0]
    return [power + math.log10(factor) for power in decades for factor in factors]
