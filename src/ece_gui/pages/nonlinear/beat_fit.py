"""One beat with its LWM waves, their sum and the residual."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import Signal

from ece_core.beats.lwm.view import BeatView, view_beat
from ece_core.report.values import number_text
from ece_core.series.model import Series
from ece_gui.model.workspace import Workspace
from ece_gui.plots.chart_view import ChartRow
from ece_gui.plots.live import LiveView
from ece_gui.widgets import OneLine, TextGrid, button, column, plain_tip, row


class BeatFit(LiveView):
    title = "Beat fit"
    stepped = Signal(float)  # to the beat at this time

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.index = 0
        self._offset = 0  # from the selection's first beat
        self._window_start = 0.0
        self.heading = OneLine()
        self.charts = ChartRow(self.jobs)
        self.readings = TextGrid()
        self.readings.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 33))
        self.previous = button("‹ Previous beat", lambda: self.step(-1))
        self.next = button("Next beat ›", lambda: self.step(1))
        plots = column(
            row(self.previous, self.next, self.heading, grow=self.heading, margin=2),
            self.charts,
            grow=self.charts,
        )
        self.setLayout(row(plots, self.readings, grow=plots))
        workspace.marks.changed.connect(self.refresh)

    def step(self, by: int) -> None:
        beats = self.workspace.marks.beats
        if beats is not None and 0 <= self.index + by < len(beats):
            self._offset += by
            self.refresh()
            self.stepped.emit(float(beats.samples[self.index] / beats.fs))

    def depends_on(self) -> object:
        return self.workspace.marks.beats, self._offset

    def work_for(self, series: Series) -> Callable[[], Any]:
        marks = self.workspace.marks
        beats, lead = marks.beats, marks.lead
        if beats is None or lead is None or not len(beats):
            reason = "Finding the beats…" if marks.is_finding else "A beat fit needs an ECG lead with beats."
            return lambda: reason
        if series.times[0] != self._window_start:
            self._window_start, self._offset = series.times[0], 0
        first = int(np.searchsorted(beats.times, self._window_start))
        self.index = index = max(0, min(first + self._offset, len(beats) - 1))
        return lambda: view_beat(series.record, lead, beats, index, series.selection.lead is not None)

    def show_result(self, result: BeatView | str) -> None:
        if isinstance(result, str):
            self.show_hint(result)
            return
        self.heading.say(result.title)
        rows = [
            [each.label, "?" if each.value is None else f"{number_text(each.value)} {each.unit}"]
            for each in result.readings
        ]
        self.readings.fill(["Measure", "Value"], rows)
        for index, each in enumerate(result.readings):
            if cell := self.readings.item(index, 1):
                cell.setToolTip(plain_tip(each.reason))
        if result.charts:
            self.charts.show_charts(result.charts)
        else:
            self.charts.show_hint(f"No fit: {result.failure.rstrip('.')}. Try the next beat.")

    def show_hint(self, text: str) -> None:
        self.heading.say("")
        self.readings.fill(["Measure", "Value"], [])
        self.charts.show_hint(text)
