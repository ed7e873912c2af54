"""The lanes of the strip: one for each lead, and one for each curve along the record."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from ece_core.report.values import number_text
from ece_core.series.envelope import Envelope, thin_out
from ece_core.support import charts
from ece_core.support.arrays import Floats
from ece_core.support.charts import Chart
from ece_gui import theme
from ece_gui.viewer.drawing import draw_arrows, draw_curve, draw_dots, hairline
from ece_gui.viewer.timeline import Timeline

GAINS = (5, 10, 20)  # mm/mV
AUTO_GAIN = "auto"


def _columns(painter: QPainter, timeline: Timeline) -> int:
    """One more than there are pixels, so that rounding leaves no pixel without a column."""
    return round(timeline.width * painter.device().devicePixelRatioF()) + 1


class Lane(ABC):
    name: str
    unit: str
    share = 1.0  # of the height that is left over

    def __init__(self) -> None:
        self.area = QRectF()
        self.centre = 0.0  # the value in the middle
        self.scale = 1.0  # pixels a unit

    @property
    def parts(self) -> Sequence["Lane"]:
        """The lanes that lie side by side in it."""
        return (self,)

    def place(self, area: QRectF) -> None:
        self.area = area

    def y_of(self, value: float) -> float:
        return self.area.center().y() - (value - self.centre) * self.scale

    def value_at(self, y: float) -> float:
        return self.centre + (self.area.center().y() - y) / self.scale

    @abstractmethod
    def paint(self, painter: QPainter, timeline: Timeline) -> None:
        """Set `centre` and `scale` for what is in view, and draw it."""

    @abstractmethod
    def reading(self, time: float) -> float | None:
        """The value at a moment."""

    @abstractmethod
    def chart(self, timeline: Timeline) -> Chart:
        """What is in view, for export."""

    def _pixels(self, timeline: Timeline, times: Floats, values: Floats) -> tuple[Floats, Floats]:
        x = timeline.left + (times - timeline.start) * (timeline.width / timeline.span)
        return x, self.area.center().y() - (values - self.centre) * self.scale

    def _fit(self, low: float, high: float) -> None:
        self.centre = (low + high) / 2
        self.scale = 0.8 * self.area.height() / (high - low if high > low else abs(high) or 1.0)


class LeadLane(Lane):
    share = 4.0

    def __init__(self, index: int, envelope: Envelope, inverted: bool) -> None:
        super().__init__()
        self.index, self.envelope, self.is_inverted = index, envelope, inverted
        self.name = envelope.lead.name + (" inverted" if inverted else "")
        self.unit = envelope.lead.unit
        self.is_on_paper = envelope.lead.is_ecg and self.unit == "mV"
        self.gain: int | None = None  # mm/mV; None fits what is in view
        self._sign = -1.0 if inverted else 1.0
        self._placed = False

    def paint(self, painter: QPainter, timeline: Timeline) -> None:
        times, values = self._outline(timeline, _columns(painter, timeline))
        finite = values[np.isfinite(values)]
        if self.gain:
            self.scale = self.gain * timeline.pixels_per_mm
        if not len(finite):
            return
        if self.gain:
            self._follow(finite)
        else:
            self._fit(finite.min(), finite.max())
        draw_curve(painter, self.area, *self._pixels(timeline, times, values), theme.colour("ink"))

    def reading(self, time: float) -> float | None:
        sample = round(time * self.envelope.lead.rate)
        values = self.envelope.samples(sample, sample + 1)
        return self._sign * values[0] if len(values) and np.isfinite(values[0]) else None

    def chart(self, timeline: Timeline) -> Chart:
        line = charts.Line(self.name, *self._outline(timeline, 20_000), tone="ink")
        y_label = f"{self.name} ({self.unit})" if self.unit else self.name
        return Chart("", "time (s)" if timeline.timed else "point", y_label, (line,))

    def _outline(self, timeline: Timeline, columns: int) -> tuple[Floats, Floats]:
        times, values = self.envelope.outline(timeline.start, timeline.stop, columns)
        return times, self._sign * values

    def _follow(self, values: Floats) -> None:
        """Keep the trace still while panning, and centre it again only when it wanders off."""
        ordered = np.sort(values)
        middle = (ordered[len(ordered) // 200] + ordered[-1 - len(ordered) // 200]) / 2
        if not self._placed or abs(middle - self.centre) * self.scale > 0.3 * self.area.height():
            self.centre, self._placed = float(middle), True


class CurveLane(Lane):
    """A chart whose x axis is the record's time. Values above `ceiling` are off the scale, and marked."""

    def __init__(self, name: str, unit: str, chart: Chart, ceiling: float = np.inf) -> None:
        super().__init__()
        self._ceiling = ceiling
        self.off_scale = np.empty(0)  # the times of such values in view
        self.name, self.unit, self._chart = name, unit, chart
        self._curves = [
            (layer, np.asarray(layer.x, float), np.asarray(layer.y, float))
            for layer in chart.layers
            if isinstance(layer, charts.Line | charts.Points)
        ]
        self._within = [(layer, x[~(y > ceiling)], y[~(y > ceiling)]) for layer, x, y in self._curves]
        self._above = np.concatenate([[], *(x[y > ceiling] for _, x, y in self._curves)])
        self._guides = [
            layer for layer in chart.layers if isinstance(layer, charts.Guide) and layer.axis == "y"
        ]

    def paint(self, painter: QPainter, timeline: Timeline) -> None:
        shown = [
            (layer, *thin_out(x, y, timeline.start, timeline.stop, _columns(painter, timeline)))
            for layer, x, y in self._within
        ]
        self._mark_off_scale(painter, timeline)
        levels = np.concatenate([[guide.position for guide in self._guides], *(y for _, _, y in shown)])
        levels = levels[np.isfinite(levels)]
        if not len(levels):
            return
        self._fit(levels.min(), levels.max())
        for guide in self._guides:
            y = self.y_of(guide.position)
            painter.setPen(hairline(theme.colour(guide.tone), Qt.PenStyle.DashLine))
            painter.drawLine(QLineF(self.area.left(), y, self.area.right(), y))
        for layer, times, values in shown:
            x, y_pixels = self._pixels(timeline, times, values)
            if isinstance(layer, charts.Points) and len(x) < 2 * timeline.width - 100:
                draw_dots(painter, x, y_pixels, theme.colour(layer.tone))
            else:
                draw_curve(painter, self.area, x, y_pixels, theme.colour(layer.tone))

    def _mark_off_scale(self, painter: QPainter, timeline: Timeline) -> None:
        self.off_scale = times = self._above[(self._above >= timeline.start) & (self._above <= timeline.stop)]
        xs, top = self._pixels(timeline, times, times)[0], self.area.top() + 1
        draw_arrows(painter, xs, top, theme.colour(1))
        painter.setPen(theme.colour(1))
        for x, time in zip(xs, times, strict=True) if len(times) <= 4 and self.area.height() > 40 else ():
            text = f"{self.reading(time):.3g} {self.unit}"
            painter.drawText(QPointF(x + 6, top + painter.fontMetrics().ascent()), text)

    def reading(self, time: float) -> float | None:
        for _, x, y in self._curves:
            after = int(np.searchsorted(x, time))
            near = [index for index in (after - 1, after) if 0 <= index < len(x)]
            if near and np.isfinite(value := y[min(near, key=lambda index: abs(x[index] - time))]):
                return float(value)
        return None

    def chart(self, timeline: Timeline) -> Chart:
        layers = []
        for layer, x, y in self._curves:
            visible = (x >= timeline.start) & (x <= timeline.stop)
            layers.append(replace(layer, x=x[visible], y=y[visible]))
        return replace(self._chart, title="", layers=(*layers, *self._guides))


def fitting_gain(lanes: Sequence[LeadLane], pixels_per_mm: float) -> int:
    """The standard 10 mm/mV, unless the leads need 5 to stay in their lanes."""
    fits = all(lane.envelope.spread * 10 * pixels_per_mm <= 1.1 * lane.area.height() for lane in lanes)
    return 10 if fits else 5


def reading_text(lane: Lane, time: float) -> str:
    value = lane.reading(time)
    return f"{lane.name} {'–' if value is None else number_text(value)} {lane.unit}".strip()
