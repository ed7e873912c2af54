"""A feature by class, and one feature against another."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ece_core.study.classify.charts import RowChart, feature_chart, scatter_chart
from ece_core.study.dataset import Dataset
from ece_gui.bars import Bar
from ece_gui.jobs import JobRunner, failure_text
from ece_gui.plots.chart_view import ChartView, Pointer
from ece_gui.widgets import Choice, column, row

_KEYS = ("by class", "scatter")


class ExploreView(QWidget):
    title = "Features"
    row_opened = Signal(int)

    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self._jobs = jobs
        self._dataset: Dataset | None = None
        self.shown: dict[int, RowChart] = {}
        self.first, self.second = (Choice(picked=lambda _: self._draw()) for _ in range(2))
        self.views = [ChartView(jobs), ChartView(jobs)]
        for index, view in enumerate(self.views):
            view.picked.connect(partial(self._pick, index))
        for view in self.views:
            view.setToolTip("Click a point to see its window in the trace.")
        plots = row(*self.views)
        for view in self.views:
            plots.setStretchFactor(view, 1)
        self.setLayout(
            column(
                Bar(self.first.narrowed(14), ("against", self.second.narrowed(14))),
                plots,
                grow=plots,
                margin=4,
            )
        )

    def show_dataset(self, dataset: Dataset | None) -> None:
        self._dataset = dataset
        if dataset is not None:
            names = dataset.feature_names
            for default, choice in enumerate((self.first, self.second)):
                chosen = choice.value
                choice.offer((name, name) for name in names)
                choice.choose(chosen if chosen in names else names[min(default, len(names) - 1)])
        self._draw()

    def _draw(self) -> None:
        dataset, first, second = self._dataset, self.first.value, self.second.value
        self.shown = {}
        for index, (key, view) in enumerate(zip(_KEYS, self.views, strict=True)):
            self._jobs.drop(key)
            view.show_hint("The table's labelled rows show here.")
            if dataset is not None:
                work = (
                    partial(scatter_chart, dataset, second, first)
                    if index
                    else partial(feature_chart, dataset, first)
                )
                self._jobs.submit(key, work, partial(self._take, index), partial(self._failed, index))

    def _take(self, index: int, shown: RowChart) -> None:
        self.shown[index] = shown
        self.views[index].show_chart(shown.chart)

    def _failed(self, index: int, error: Exception) -> None:
        self.views[index].show_hint(failure_text(error))

    def _pick(self, index: int, pointer: Pointer) -> None:
        if index in self.shown and (table_row := self.shown[index].row_near(*pointer)) is not None:
            self.row_opened.emit(table_row)
