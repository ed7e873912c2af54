"""The tachogram with its removed beats, and under it the spectrum, the Poincaré plot and DFA."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QToolTip

from ece_core.beats.clean import CAUSES
from ece_core.series.model import Series
from ece_core.series.tachogram import tachogram_chart
from ece_core.support.charts import Chart
from ece_core.support.errors import Undefined
from ece_gui.model.workspace import Workspace
from ece_gui.plots.chart_view import ChartView, Pointer
from ece_gui.plots.live import LiveView, charts_of
from ece_gui.widgets import column, row

_SHOWN_FIRST = ("hrv_freq", "poincare", "dfa")


class HrvPlots(LiveView):
    title = "HRV plots"
    beat_picked = Signal(float)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, workspace.hrv)
        self._ids = list(_SHOWN_FIRST)
        self.tachogram = ChartView(self.jobs)
        self.tachogram.pointed.connect(self._point)
        self.tachogram.picked.connect(self._pick)
        self.tachogram.setCursor(Qt.CursorShape.PointingHandCursor)
        self.views = [ChartView(self.jobs) for _ in self._ids]
        below = row(*self.views)
        layout = column(self.tachogram, below)
        for box, parts in ((below, self.views), (layout, [self.tachogram])):
            box.setSpacing(1)
            for part in parts:
                box.setStretchFactor(part, 10)
        layout.setStretchFactor(below, 11)
        self.setLayout(layout)

    def show_feature(self, feature_id: str) -> None:
        """Another feature's plot takes the last place."""
        if feature_id not in self._ids[:-1]:
            self._ids[-1] = feature_id
            self.refresh()

    def depends_on(self) -> object:
        return [(name, self.analysis.parameters.get(name)) for name in self._ids]

    def work_for(self, series: Series) -> Callable[[], Any]:
        works = [charts_of(self.analysis, name, series) for name in self._ids]

        def work() -> list[Chart | str]:
            try:
                first: Chart | str = replace(tachogram_chart(series), title="")
            except Undefined as reason:
                first = str(reason)
            return [first, *(each if isinstance(each := work(), str) else each[0] for work in works)]

        return work

    def show_result(self, result: list[Chart | str]) -> None:
        self.tachogram.clock = self.workspace.clock
        for view, shown in zip((self.tachogram, *self.views), result, strict=True):
            view.show_either(shown)

    def show_hint(self, text: str) -> None:
        self.tachogram.show_hint(text)
        for view in self.views:
            view.show_hint("")

    def _removed_near(self, pointer: Pointer) -> int | None:
        """One that is off the scale is drawn at the top."""
        series, view = self.analysis.series, self.tachogram.extent
        if series is None or view is None:
            return None
        return pointer.nearest(series.removed.times, np.minimum(1000 * series.removed.values, view[3]))

    def _point(self, pointer: Pointer | None) -> None:
        series, index = self.analysis.series, pointer and self._removed_near(pointer)
        self.workspace.moment_marked.emit(pointer and pointer.x)
        if series is None or index is None:
            QToolTip.hideText()
            return
        removed, clock = series.removed, self.workspace.clock
        cause = CAUSES.get(str(removed.causes[index]), removed.causes[index])
        text = (
            f"{clock.stamp(removed.times[index], 1)}: {1000 * removed.values[index]:.0f} ms, removed {cause}"
        )
        QToolTip.showText(QCursor.pos(), text, self)

    def _pick(self, pointer: Pointer) -> None:
        series, index = self.analysis.series, self._removed_near(pointer)
        if series is not None:
            self.beat_picked.emit(pointer.x if index is None else float(series.removed.times[index]))
