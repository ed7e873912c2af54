"""All layers of a chart as one pyqtgraph item. An item for each would be far slower to replace."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from pyqtgraph.functions import arrayToQPath, arrayToQPolygonF
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QTransform

from ece_core.support import charts
from ece_core.support.arrays import Floats
from ece_core.support.charts import Chart, Layer, View
from ece_gui import theme

_MOST_MARKERS = 400  # more points than this are drawn as small squares, which is far quicker
_MOST_SMOOTHED = 5000
_FAR_OFF_PX = 1e5


def on_axis(values: ArrayLike, is_log: bool) -> Floats:
    numbers = np.asarray(values, dtype=float)
    return np.log10(np.where(numbers > 0, numbers, np.nan)) if is_log else numbers


def extent_of(chart: Chart) -> View | None:
    """The stretch of each axis that the layers take, as logarithms on a log axis."""
    xs: list[ArrayLike] = []
    ys: list[ArrayLike] = []
    for layer in chart.layers:
        if isinstance(layer, charts.Image):
            xs.append(layer.extent[:2])
            ys.append(layer.extent[2:])
        elif isinstance(layer, charts.Guide):
            (xs if layer.axis == "x" else ys).append([layer.position])
        elif isinstance(layer, charts.Band):
            xs.append(layer.x)
            ys += [layer.low, layer.high]
        elif isinstance(layer, charts.Bars):
            xs += [np.asarray(layer.x) + side * layer.width / 2 for side in (-1, 1)]
            ys += [layer.y, [0]]
        elif isinstance(layer, charts.Line | charts.Points):
            xs.append(layer.x)
            ys.append(layer.y)
            if isinstance(layer, charts.Points) and layer.errors is not None:
                ys += [np.asarray(layer.y) + side * np.asarray(layer.errors) for side in (-1, 1)]
    if chart.x_ticks and chart.x_ticks[0][0] == 0 and not chart.x_label:
        xs.append([-0.5, chart.x_ticks[-1][0] + 0.5])  # room beside the first and the last group
    if chart.view is not None:
        xs, ys = [chart.view[:2]], [chart.view[2:]]
    ends = []
    for parts, is_log in ((xs, chart.log_x), (ys, chart.log_y)):
        values = on_axis(np.concatenate([[], *map(np.ravel, parts)]), is_log)
        if not len(values := values[np.isfinite(values)]):
            return None
        low, high = float(values.min()), float(values.max())
        reach = 0 if high > low else abs(low) / 10 or 0.5
        ends += [low - reach, high + reach]
    return ends[0], ends[1], ends[2], ends[3]


class LayersItem(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None

    def show_chart(self, chart: Chart) -> None:
        self.chart = chart
        self.update()

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.chart is None:
            return
        try:
            paint_layers(painter, self.chart, self.boundingRect())
        except Exception:  # a plug-in's chart may be faulty, and an error that leaves paint crashes PySide
            self.chart = None
            sys.excepthook(*sys.exc_info())


def paint_layers(painter: QPainter, chart: Chart, view: QRectF) -> None:
    """The painter's transform leads from the axes to pixels. Strokes made through it would be stretched."""
    canvas = _Canvas(painter, chart, view)
    painter.resetTransform()
    for layer in chart.layers:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        canvas.painter_of(layer)(layer)


class _Canvas:
    def __init__(self, painter: QPainter, chart: Chart, view: QRectF) -> None:
        self._painter, self._chart = painter, chart
        self._transform = painter.transform()
        self._area = self._transform.mapRect(view)
        self._density = painter.device().devicePixelRatioF()
        self._point_count = sum(np.size(each.x) for each in chart.layers if isinstance(each, charts.Points))

    def painter_of(self, layer: Layer) -> Callable[[Any], None]:
        painters: dict[type, Callable[[Any], None]] = {
            charts.Line: self._line,
            charts.Points: self._points,
            charts.Band: self._band,
            charts.Bars: self._bars,
            charts.Guide: self._guide,
            charts.Span: self._span,
            charts.Image: self._image,
        }
        return painters[type(layer)]

    def _x(self, values: ArrayLike) -> Floats:
        return on_axis(values, self._chart.log_x) * self._transform.m11() + self._transform.dx()

    def _y(self, values: ArrayLike) -> Floats:
        return on_axis(values, self._chart.log_y) * self._transform.m22() + self._transform.dy()

    def _line(self, layer: charts.Line) -> None:
        x, y, painter = self._x(layer.x), self._y(layer.y), self._painter
        if len(x) < 2:
            return
        path = arrayToQPath(x, y, connect="finite")
        colour = theme.colour(layer.tone, 0.55 if layer.tone == "muted" else 1)
        smoothed = len(x) < _MOST_SMOOTHED
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, smoothed)
        painter.setPen(QPen(colour, 0, Qt.PenStyle.DashLine if layer.dashed else Qt.PenStyle.SolidLine))
        painter.drawPath(path)
        if smoothed and self._density >= 1.5:  # two hairlines are far quicker than a wide pen
            painter.setTransform(QTransform.fromTranslate(0.9 / self._density, 0.9 / self._density))
            painter.drawPath(path)
            painter.resetTransform()

    def _points(self, layer: charts.Points) -> None:
        x, y, painter = self._x(layer.x), self._y(layer.y), self._painter
        seen = (np.abs(x) < _FAR_OFF_PX) & (np.abs(y) < _FAR_OFF_PX)
        if layer.errors is not None:
            errors = np.nan_to_num(np.asarray(layer.errors, float))
            ends = zip(x[seen], self._y(layer.y - errors)[seen], self._y(layer.y + errors)[seen], strict=True)
            painter.setPen(QPen(theme.colour(layer.tone), 1))
            for across, low, high in ends:
                painter.drawLine(QLineF(across, low, across, high))
        # In a crowd, a named minority such as the removed beats keeps its large markers.
        stands_out = len(x) < min(_MOST_MARKERS, self._point_count / 8) and not str(layer.tone).startswith(
            "#"
        )
        if self._point_count <= _MOST_MARKERS or stands_out:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            size = 6 if self._point_count < 150 or stands_out else 4.5
            painter.setPen(QPen(theme.colour(layer.tone), size, c=Qt.PenCapStyle.RoundCap))
        else:
            size = 3 if self._point_count < _MOST_SMOOTHED else 1
            painter.setPen(QPen(theme.colour(layer.tone, 0.85), size, c=Qt.PenCapStyle.SquareCap))
        if seen.any():
            painter.drawPoints(arrayToQPolygonF(x[seen], y[seen]))

    def _band(self, layer: charts.Band) -> None:
        x, low, high = self._x(layer.x), self._y(layer.low), self._y(layer.high)
        edges = np.flatnonzero(np.diff(np.isfinite(x + low + high), prepend=False, append=False))
        self._painter.setRenderHint(QPainter.RenderHint.Antialiasing, len(x) < 300)
        self._painter.setPen(Qt.PenStyle.NoPen)
        self._painter.setBrush(theme.colour(layer.tone, 0.28))
        for part in map(slice, edges[::2], edges[1::2]):
            outline = np.r_[x[part], x[part][::-1]], np.r_[low[part], high[part][::-1]]
            self._painter.drawPolygon(arrayToQPolygonF(*outline))

    def _bars(self, layer: charts.Bars) -> None:
        centres, colour = np.asarray(layer.x, float), theme.colour(layer.tone, 0.75)
        foot = self._area.bottom() if self._chart.log_y else float(self._y(0))
        lefts, rights = (self._x(centres + side * layer.width / 2).tolist() for side in (-1, 1))
        for left, right, top in zip(lefts, rights, self._y(layer.y).tolist(), strict=True):
            self._fill(left, right, top, foot, colour)

    def _guide(self, layer: charts.Guide) -> None:
        area, upright = self._area, layer.axis == "x"
        if abs(at := float((self._x if upright else self._y)(layer.position))) < _FAR_OFF_PX:
            self._painter.setPen(QPen(theme.colour(layer.tone), 1, Qt.PenStyle.DashLine))
            self._painter.drawLine(
                QLineF(at, area.top(), at, area.bottom())
                if upright
                else QLineF(area.left(), at, area.right(), at)
            )

    def _span(self, layer: charts.Span) -> None:
        left, right = self._x([layer.start, layer.stop]).tolist()
        colour = theme.colour(layer.tone, 0.2 if right - left > 3 else 0.5)
        self._fill(left, right, self._area.top(), self._area.bottom(), colour)

    def _fill(self, left: float, right: float, top: float, bottom: float, colour: QColor) -> None:
        if np.isfinite(left + right + top + bottom):
            area = QRectF(left, top, max(right - left, 1), bottom - top).normalized()
            self._painter.fillRect(area.intersected(self._area), colour)

    def _image(self, layer: charts.Image) -> None:
        values = np.nan_to_num(np.asarray(layer.values, dtype=np.float32))[::-1]
        levels = (
            np.ceil(values * (255 / (float(values.max()) or 1.0))).clip(0, 255).astype(np.uint8, order="C")
        )
        height, width = levels.shape
        image = QImage(levels.data, width, height, width, QImage.Format.Format_Indexed8)
        hue = theme.colour(0).rgb() & 0xFFFFFF
        image.setColorTable([round(alpha) << 24 | hue for alpha in (0, *np.linspace(40, 255, 255))])
        (left, right), (bottom, top) = self._x(layer.extent[:2]), self._y(layer.extent[2:])
        self._painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, bool(right - left < width))
        self._painter.drawImage(QRectF(left, top, right - left, bottom - top), image)
