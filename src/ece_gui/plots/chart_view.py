"""A chart of the core, drawn with pyqtgraph."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QMenu, QSizePolicy, QStackedLayout, QWidget

from ece_core.support.charts import Chart, View
from ece_gui import theme
from ece_gui.exporting import export_charts
from ece_gui.formatting import Clock
from ece_gui.jobs import JobRunner
from ece_gui.plots.axis import Axis
from ece_gui.plots.layers import LayersItem, extent_of, on_axis
from ece_gui.plots.legend import Legend
from ece_gui.widgets import OneLine, Text, action, column, holding, row

_REACH_PX = 14  # how near the pointer must come to a point


class Pointer(NamedTuple):
    """Where the mouse is, and how far it reaches, in data units."""

    x: float
    y: float
    x_reach: float
    y_reach: float

    def nearest(self, x: ArrayLike, y: ArrayLike) -> int | None:
        distances = np.hypot((np.asarray(x) - self.x) / self.x_reach, (np.asarray(y) - self.y) / self.y_reach)
        within = np.flatnonzero(distances <= 1)
        return int(within[distances[within].argmin()]) if len(within) else None


class ChartView(QWidget):
    """Drag to pan, wheel to zoom, right-click to export."""

    pointed = Signal(object)  # a Pointer, or None as it leaves
    picked = Signal(object)  # a Pointer, on a click
    panned = Signal(float, float)  # the ends of the x axis, as the user has moved them
    redrawn = Signal()

    def __init__(self, jobs: JobRunner, hint: str = "") -> None:
        super().__init__()
        self.chart: Chart | None = None
        self._jobs = jobs
        self.clock: Clock | None = None  # takes over an x axis of time, in seconds
        self.extent: View | None = None  # of the chart's layers
        self.x_extent: tuple[float, float] | None = None  # in its place, so that plots above each other agree
        self._frame: object = None
        self.pans_upright = True
        self._shows_all = False
        self._title = OneLine()
        self._title.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._legend = Legend()
        self.hint = Text(hint, muted=True)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.hint.setMargin(12)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self.hint)
        self._page = column(self._title, self._legend, margin=2)
        self._page.setSpacing(0)
        self._pages.addWidget(holding(self._page))
        self.setAutoFillBackground(True)
        self.setBackgroundRole(self.palette().ColorRole.Base)
        self.setMinimumSize(120, 80)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def hasHeightForWidth(self) -> bool:
        return False  # or a legend that wraps would take room from the plots around it

    @cached_property
    def plot(self) -> Any:
        """Made when first needed: it is slow to make, and most views are never opened."""
        plot = pg.PlotWidget(enableMenu=False, axisItems={side: Axis(side) for side in ("left", "bottom")})
        box = plot.getViewBox()
        self._layers = LayersItem()
        box.addItem(self._layers, ignoreBounds=True)
        box.setMouseEnabled(y=self.pans_upright)
        box.sigResized.connect(self._on_resize)
        box.sigRangeChangedManually.connect(self._on_pan)
        plot.hideButtons()
        plot.disableAutoRange()  # it would measure everything at each paint, and then paint again
        plot.setBackground(theme.background())
        plot.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        plot.getPlotItem().layout.setContentsMargins(2, 4, 8, 2)
        plot.scene().sigMouseMoved.connect(self._on_move)
        plot.scene().sigMouseClicked.connect(self._on_click)
        self._page.insertWidget(1, plot, 1)
        return plot

    def show_hint(self, text: str) -> None:
        self.chart = None
        self.hint.setText(text)
        self._pages.setCurrentIndex(0)

    def show_chart(self, chart: Chart, keep_view: bool = False) -> None:
        previous, self.chart = self.chart, chart
        self.plot.show()
        self._layers.show_chart(chart)
        self.extent = extent_of(chart)
        if self._frame != (frame := (_frame(chart), self.clock)):
            self._frame = frame
            self._set_axes(chart)
        self._title.say(chart.title)
        self._title.setVisible(bool(chart.title))
        self._legend.describe(chart.layers)
        self._pages.setCurrentIndex(1)
        if keep_view and previous:
            self._shows_all = False
        else:
            self.reset_view()
        self.redrawn.emit()

    def show_either(self, shown: Chart | str) -> None:
        """A chart, or the reason why there is none."""
        if isinstance(shown, Chart):
            self.show_chart(shown)
        else:
            self.show_hint(shown)

    def reset_view(self) -> None:
        self._shows_all = True
        if self.chart is not None and (extent := self.extent) is not None:
            padding = 0.04 if self.chart.view is None else 0
            margins = [padding * (high - low) for low, high in (extent[:2], extent[2:])]
            across = self.x_extent or (extent[0] - margins[0], extent[1] + margins[0])
            up = extent[2] - margins[1], extent[3] + margins[1]
            self.plot.getViewBox().setRange(xRange=across, yRange=up, padding=0)

    def export(self) -> None:
        if (chart := self.chart) is not None:
            export_charts(self, self._jobs, chart.title, lambda: [chart])

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self.chart is not None:
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.addAction(action(menu, "Export as PNG, SVG, PDF or CSV…", self.export))
            menu.addAction(action(menu, "Show all of the plot", self.reset_view))
            menu.popup(event.globalPos())

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and "plot" in vars(self):
            self.plot.setBackground(theme.background())
            if self.chart is not None:
                self._legend.describe(self.chart.layers)

    def resizeEvent(self, event: QEvent) -> None:
        """A legend takes a fifth of the height at most."""
        line = self._legend.fontMetrics().height() + 1
        self._legend.setMaximumHeight(line * max(1, self.height() // (5 * line)))

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit(None)

    def _set_axes(self, chart: Chart) -> None:
        clock = self.clock if chart.x_label.lower().startswith("time") else None
        self.plot.getAxis("bottom").describe(
            *(("", False, (), clock) if clock else (chart.x_label, chart.log_x, chart.x_ticks))
        )
        self.plot.getAxis("left").describe(chart.y_label, chart.log_y)
        for side in ("left", "bottom"):
            self.plot.showAxis(side, not chart.bare)
        self.plot.getViewBox().setAspectLocked(chart.equal_axes)

    def _pointer(self, scene_position: QPointF) -> Pointer:
        box = self.plot.getViewBox()
        at, (width, height) = box.mapSceneToView(scene_position), box.viewPixelSize()
        x, x_reach = _in_data_units(at.x(), _REACH_PX * width, bool(self.chart and self.chart.log_x))
        y, y_reach = _in_data_units(at.y(), _REACH_PX * height, bool(self.chart and self.chart.log_y))
        return Pointer(x, y, x_reach, y_reach)

    def place_of(self, x: float, y: float) -> QPoint:
        """Where a point of the chart is in `plot`."""
        assert self.chart is not None
        at = QPointF(float(on_axis(x, self.chart.log_x)), float(on_axis(y, self.chart.log_y)))
        return self.plot.mapFromScene(self.plot.getViewBox().mapViewToScene(at))

    def _on_resize(self) -> None:
        self.plot.getAxis("bottom").make_room()
        if self._shows_all:
            self.reset_view()

    def _on_pan(self) -> None:
        self._shows_all = False
        self.panned.emit(*self.plot.viewRange()[0])

    def show_between(self, left: float, right: float) -> None:
        if self.chart is not None:
            self._shows_all = False
            self.plot.setXRange(left, right, padding=0)

    def _on_move(self, scene_position: QPointF) -> None:
        if self.chart is not None:
            self.pointed.emit(self._pointer(scene_position))

    def _on_click(self, event: Any) -> None:
        if self.chart is not None and event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(self._pointer(event.scenePos()))


class ChartRow(QWidget):
    """As many charts side by side as there are."""

    def __init__(self, jobs: JobRunner, hint: str = "") -> None:
        super().__init__()
        self._jobs = jobs
        self.views = [ChartView(jobs, hint)]
        self._row = row(self.views[0], grow=self.views[0])
        self._row.setSpacing(1)
        self.setLayout(self._row)

    def show_hint(self, text: str) -> None:
        self.views[0].show_hint(text)
        for view in self.views[1:]:
            view.show_hint("")
            view.hide()

    def show_charts(self, shown: Sequence[Chart]) -> None:
        while len(self.views) < len(shown):
            self.views.append(ChartView(self._jobs))
            self._row.addWidget(self.views[-1], 1)
        for index, view in enumerate(self.views):
            view.setVisible(index < len(shown))
            if index < len(shown):
                view.show_chart(shown[index])


def _in_data_units(at: float, reach: float, is_log: bool) -> tuple[float, float]:
    if not is_log:
        return at, reach
    value = 10 ** min(at, 300)
    return value, value * (10 ** min(reach, 3) - 1)


def _frame(chart: Chart) -> tuple[object, ...]:
    return chart.x_label, chart.y_label, chart.log_x, chart.log_y, chart.equal_axes, chart.x_ticks, chart.bare
