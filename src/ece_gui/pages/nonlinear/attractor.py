"""The attractor, and a pinned one beside it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QCheckBox

from ece_core.features.catalogue import FEATURES, resolve_parameters
from ece_core.features.geometry import sfi_grid
from ece_core.series.model import Series
from ece_core.series.portrait import COLOURINGS, attractor_chart
from ece_core.support.charts import Chart
from ece_core.support.errors import Undefined
from ece_gui.bars import Bar, tool_button
from ece_gui.model.workspace import Workspace
from ece_gui.plots.chart_view import ChartView, Pointer
from ece_gui.plots.live import LiveView
from ece_gui.widgets import STRETCH, Choice, column, configured, plain_tip, row


class Attractor(LiveView):
    title = "Attractor"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.colour = Choice(((name, key) for key, name in COLOURINGS.items()), lambda _: self.refresh())
        self.grid = configured(QCheckBox("Grid"), toolTip=plain_tip("The cells of the spatial filling index"))
        self.grid.toggled.connect(self.refresh)
        tip = "Keep this one on show, to compare it with another stretch or record (P)"
        self.pin_button = tool_button("Pin", workspace.toggle_pin, tip)
        self.view, self.pinned = ChartView(self.jobs), ChartView(self.jobs)
        self.view.pointed.connect(self._point)
        self.pinned.hide()
        plots = row(self.view, self.pinned)
        for view in (self.view, self.pinned):
            plots.setStretchFactor(view, 1)
        self.bar = Bar(STRETCH, self.pin_button, ("Colour", self.colour), self.grid, margin=0)
        self.setLayout(column(plots))
        workspace.pinned_changed.connect(self._show_pin)

    def depends_on(self) -> object:
        return (
            self.colour.value,
            self.grid.isChecked(),
            self.analysis.parameters.get("sfi"),
            self.workspace.pinned,
        )

    def work_for(self, series: Series) -> Callable[[], Any]:
        colour, pinned = self.colour.value, self.workspace.pinned
        given = self.analysis.parameters.get("sfi", {}) if self.grid.isChecked() else None
        captions = [self.workspace.caption(series), f"Pinned: {pinned.caption}"] if pinned else []

        def chart(each: Series) -> Chart | str:
            try:
                if given is None:
                    return attractor_chart(each, colour)
                parameters: dict[str, Any] = resolve_parameters(FEATURES["sfi"], given, each.selection.preset)
                return attractor_chart(each, colour, (sfi_grid(each, **parameters),))
            except Undefined as reason:
                return str(reason)

        def work() -> list[Chart | str]:
            return (
                [chart(series)]
                if pinned is None
                else _compared([chart(series), chart(pinned.series)], captions)
            )

        return work

    def show_result(self, result: list[Chart | str]) -> None:
        for view, shown in zip((self.view, self.pinned), result, strict=False):
            view.show_either(shown)

    def show_hint(self, text: str) -> None:
        self.view.show_hint(text)

    def _show_pin(self) -> None:
        self.pinned.setVisible(self.workspace.pinned is not None)
        self.pin_button.setText("Unpin" if self.workspace.pinned else "Pin")
        self.refresh()

    def _point(self, pointer: Pointer | None) -> None:
        series, moment = self.analysis.series, None
        if pointer is not None and series is not None:
            index = pointer.nearest(series.values[: -series.delay], series.values[series.delay :])
            moment = None if index is None else float(series.times[index])
        self.workspace.moment_marked.emit(moment)


def _compared(shown: list[Chart | str], captions: list[str]) -> list[Chart | str]:
    """Each under its caption, and on one scale where they have one unit."""
    charts = [each for each in shown if isinstance(each, Chart)]
    views = [each.view for each in charts if each.view and each.x_label == charts[0].x_label]
    scale: dict[str, Any] = {}
    if len(views) == 2:
        low, high = min(view[0] for view in views), max(view[1] for view in views)
        scale = {"view": (low, high, low, high)}
    return [
        replace(each, title=caption, **scale) if isinstance(each, Chart) else each
        for each, caption in zip(shown, captions, strict=True)
    ]
