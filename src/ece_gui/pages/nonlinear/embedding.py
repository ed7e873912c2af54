"""Suggestions for the delay, the dimension and the Theiler window, each with its plot."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QAbstractItemView, QHeaderView

from ece_core.determinism.suggestions import Suggestion, suggest_embedding
from ece_core.series.model import Series
from ece_core.support.errors import EceError
from ece_gui.model.workspace import Workspace
from ece_gui.plots.chart_view import ChartView
from ece_gui.plots.live import LiveView
from ece_gui.widgets import Text, TextGrid, button, column, row

_SYMBOLS = {"delay": "delay", "dim": "dimension", "theiler": "window"}


class Embedding(LiveView):
    title = "Embedding"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.suggestions: list[Suggestion] = []
        self._current = 0
        self.list = TextGrid()
        self.list.horizontalHeader().hide()
        self.list.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.list.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.list.currentCellChanged.connect(self._show_one)
        self.view = ChartView(self.jobs)
        self._sentence = Text(muted=True)
        layout = row(left := column(self.list, self._sentence, grow=self.list, margin=3), self.view)
        layout.setStretchFactor(left, 4)
        layout.setStretchFactor(self.view, 5)
        self.setLayout(layout)

    def work_for(self, series: Series) -> Callable[[], Any]:
        return lambda: suggest_embedding(series)

    def show_result(self, result: list[Suggestion]) -> None:
        self.suggestions = result
        self.list.fill(
            ["Method", "Value"], [[each.name, "none" if each.value is None else ""] for each in result]
        )
        for index, each in enumerate(result):
            if each.value is not None:
                self.list.setCellWidget(
                    index, 1, button(f"Use {_SYMBOLS[each.sets]} = {each.value}", partial(self.apply, index))
                )
        header = self.list.horizontalHeader()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.list.setColumnWidth(1, self.fontMetrics().horizontalAdvance("Use dimension = 000"))
        self.list.setCurrentCell(min(self._current, len(result) - 1), 0)

    def show_hint(self, text: str) -> None:
        self.suggestions = []
        self.list.setRowCount(0)
        self._sentence.clear()
        self.view.show_hint(text)

    def apply(self, index: int) -> None:
        chosen, self._current = self.suggestions[index], index
        assert chosen.value is not None
        try:
            if chosen.sets == "theiler":
                self.analysis.set_theiler(chosen.value)
                self.jobs.said.emit(
                    f"The Theiler window is now {chosen.value} points, in the features and the check."
                )
            else:
                self.analysis.change(**{chosen.sets: chosen.value})
        except EceError as refusal:
            self.jobs.said.emit(str(refusal))

    def _show_one(self, index: int) -> None:
        if 0 <= index < len(self.suggestions):
            self._current = index
            self._sentence.setText(self.suggestions[index].sentence)
            self.view.show_chart(self.suggestions[index].chart)
