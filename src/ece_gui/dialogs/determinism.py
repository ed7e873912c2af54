"""The determinism check: its evidence as it comes, and a verdict to confirm or overrule."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from ece_core.determinism.charts import OVERLAYS, check_charts
from ece_core.determinism.check import refit
from ece_core.determinism.description import evidence_lines
from ece_core.determinism.model import VERDICTS, Check
from ece_core.determinism.picking import pick_check
from ece_core.series.model import Series
from ece_core.series.selection import SIGNAL
from ece_core.support.charts import Chart
from ece_core.support.errors import EceError
from ece_gui.bars import Bar
from ece_gui.dialogs.base import Dialog, TextDialog
from ece_gui.dialogs.check_form import CheckForm
from ece_gui.exporting import export_charts
from ece_gui.jobs import failure_text, partial_sender
from ece_gui.model.workspace import Workspace
from ece_gui.panels.progress import Progress
from ece_gui.plots.chart_view import ChartView, Pointer
from ece_gui.plots.stretch import StretchHandle
from ece_gui.widgets import STRETCH, Choice, Notice, OneLine, Text, button, column, configured, row
from ece_gui.wording import in_app_words, notes_text

_CHECK, _CHARTS = "check", "check charts"
_PLACES = ((0, 0, 1, 1), (1, 0, 1, 1), (0, 1, 1, 2), (1, 1, 1, 1), (1, 2, 1, 1))


class DeterminismDialog(Dialog):
    help_topic = "determinism.md"

    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, "Determinism", lasting=True)
        self._analysis, self._jobs = workspace.analysis, workspace.jobs
        self.check: Check | None = None
        self._asked_of: Series | None = None  # the selection, of which the check may have taken more
        self._chosen: tuple[str, ...] | None = None  # which of length and delay must stay; None is those set
        self._charts_are_behind = False
        self.form = CheckForm()
        self.form.edited.connect(self.run)
        self.dim = Choice(
            [("auto", None)],
            lambda _: self._draw(),
            "The d whose fitted stretch is shaded. A click on D2 against d chooses it too.",
        )
        self.overlays = {key: QCheckBox(name) for key, name in OVERLAYS.items()}
        for box in self.overlays.values():
            box.toggled.connect(lambda _: self._draw())
        self.views = [ChartView(self._jobs) for _ in _PLACES]
        grid = configured(QGridLayout(), spacing=2)
        for view, place in zip(self.views, _PLACES, strict=True):
            grid.addWidget(view, *place)
            grid.setRowStretch(place[0], 1)
            grid.setColumnStretch(place[1], 2 if place[1] else 3)
        self.views[1].plot.setXLink(self.views[0].plot)
        self.views[2].picked.connect(self._pick_dim)
        self.handles = [StretchHandle(view) for view in self.views[:2]]
        for handle in self.handles:
            handle.moved.connect(lambda low, high: self._refit((low, high)))
        self.automatic_button = button(
            "Automatic stretch",
            partial(self._refit, None),
            "Drag the shaded stretch to fit it by hand; this takes that back.",
        )
        self.sentence = Text(bold=True)
        self.warnings = Notice(most_lines=3)
        self.null = OneLine()
        self.picked = Text()
        self.pick_button = button(
            "Pick for me",
            partial(self._run_keeping, ()),
            "A window of enough beats, and a delay that suits it",
        )
        self.adopt_button = button("Make that the selection", self._adopt)
        self.exact_button = button("Check mine as it is", partial(self._run_keeping, ("points", "delay")))
        self.verdict = Choice(((name, name) for name in VERDICTS), lambda _: self._show_decision())
        self.run_button = button("Run again", self.run)
        self._results = [
            button("Numbers…", self._show_numbers),
            button("Export…", self._export),
            self.verdict,
        ]
        buttons = self.button_box("Confirm")
        self.setLayout(
            column(
                row(self.form, self.run_button, grow=self.form),
                row(self.picked, self.pick_button, self.adopt_button, self.exact_button, grow=self.picked),
                grid,
                Bar(
                    ("Show the fit in dimension", self.dim),
                    self.automatic_button,
                    STRETCH,
                    ("Compare with", *self.overlays.values()),
                    margin=0,
                ),
                self.warnings,
                self.null,
                self.sentence,
                row(
                    *self._results[:2],
                    configured(Progress(self._jobs, _CHECK), minimumWidth=260),
                    STRETCH,
                    "Verdict",
                    self.verdict,
                    buttons,
                ),
                grow=grid,
                margin=8,
            )
        )
        self.resize_within_screen(1200, 760)
        self._analysis.cut.connect(self._follow)

    def run(self) -> None:
        self._asked_of = series = self._analysis.series
        chosen = self._chosen
        self._clear("Checking…" if series else self._analysis.problem or "Waiting for the selection…")
        try:
            self._analysis.check_settings = settings = self.form.settings()
        except EceError as refusal:
            self._clear(str(refusal))
            return
        if series is not None:
            self._jobs.submit(
                _CHECK,
                lambda: pick_check(series, settings, chosen).run(partial_sender()),
                self._take,
                self._failed,
                title="Checking",
                partial=self._take,
            )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a setting runs the check again. Anywhere else it gives the verdict."""
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif not isinstance(self.focusWidget(), QLineEdit):
            self.accept_button.click()

    def accept(self) -> None:
        if self.check is not None and self.check.verdict is not None and not self._jobs.is_busy(_CHECK):
            self._analysis.judge(self._asked_of, self.check, self.verdict.value)
            super().accept()

    def showEvent(self, event: QShowEvent) -> None:
        if event.spontaneous():
            return
        self.form.show_settings(self._analysis.check_settings)
        self.setFocus()
        self._chosen, self._asked_of = None, self._analysis.series
        if self._analysis.determinism is None:
            self.run()
        else:
            self._take(self._analysis.determinism[0])
            self.verdict.choose(self._analysis.determinism[1])
            self._show_decision()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self._clear("")

    def _follow(self) -> None:
        if self.isVisible() and (self._asked_of is None or self._asked_of is not self._analysis.series):
            if self._analysis.dragging:
                self._asked_of = None
                self._clear("Waiting for the selection…")
            else:
                self.run()

    def _run_keeping(self, chosen: tuple[str, ...]) -> None:
        self._chosen = chosen
        self.run()

    def _adopt(self) -> None:
        if self.check is not None:
            self._chosen = ("points", "delay")
            self._analysis.select(self.check.series.selection)

    def _show_picks(self) -> None:
        check = self.check
        differs = check is not None and check.series is not self._asked_of
        self.picked.setText(check.picked or "The selection is checked as it is." if check else "")
        self.null.say(f"Null hypothesis: {check.null}" if check else "")
        for each in (self.adopt_button, self.exact_button):
            each.setVisible(differs)
        series = check.series if check else None
        is_grown = bool(series and self._asked_of and len(series.values) > len(self._asked_of.values))
        self.pick_button.setVisible(
            bool(series and series.kind == SIGNAL and self._chosen != () and not is_grown)
        )
        if series is not None:
            self.setWindowTitle(
                f"Determinism: {series.record.title}, {series.kind}, "
                f"{len(series.values):,} points from {series.place}, delay {series.delay}"
            )

    def _clear(self, text: str) -> None:
        self._jobs.drop(_CHECK)
        self._jobs.drop(_CHARTS)
        self.check = None
        for view in self.views:
            view.show_hint(text if view is self.views[2] else "")
        self.sentence.setText(text)
        self.warnings.say("")
        self._show_picks()
        self._show_decision()

    def _failed(self, error: Exception) -> None:
        self._clear(failure_text(error))

    def _take(self, check: Check) -> None:
        self.check = check
        self.sentence.setText(in_app_words(check.verdict.sentence) if check.verdict else "Checking…")
        self.warnings.say(notes_text(check.warnings))
        self._show_picks()
        dim = self.dim.value
        self.dim.offer(
            [("auto", None), *((str(each), each) for each in range(1, check.settings.max_dim + 1))]
        )
        self.dim.choose(dim if dim and dim <= check.settings.max_dim else None)
        self.verdict.choose(check.verdict and check.verdict.name)
        self._show_decision()
        self._draw()

    def _draw(self) -> None:
        self._charts_are_behind = self._jobs.is_busy(_CHARTS)
        if (check := self.check) is not None and not self._charts_are_behind:
            overlays, dim = [key for key, box in self.overlays.items() if box.isChecked()], self.dim.value
            self._jobs.submit(_CHARTS, lambda: check_charts(check, dim, overlays), self._show_charts)

    def _show_charts(self, charts: tuple[Chart, ...]) -> None:
        finished = self.check is not None and self.check.verdict is not None
        for handle in self.handles:
            handle.enabled = finished
        for view, chart in zip(self.views, charts, strict=True):
            if chart.layers:
                view.show_chart(chart)
            else:
                view.show_hint(f"{chart.title}: {'none for this window' if finished else 'on its way'}")
        self.views[0].reset_view()
        if self._charts_are_behind:
            self._draw()

    def _show_decision(self) -> None:
        check = self.check
        proposed = check.verdict.name if check and check.verdict else None
        for widget in (*self._results, self.accept_button):
            widget.setEnabled(proposed is not None)
        self.automatic_button.setEnabled(
            proposed is not None and check is not None and check.settings.stretch is not None
        )
        self.accept_button.setText("Confirm" if proposed in (None, self.verdict.value) else "Overrule")

    def _refit(self, stretch: tuple[float, float] | None) -> None:
        if (check := self.check) is not None and check.verdict is not None:
            self.accept_button.setEnabled(False)
            self._jobs.submit(
                _CHECK, lambda: refit(check, stretch), self._take, self._failed, title="Fitting"
            )

    def _pick_dim(self, pointer: Pointer) -> None:
        if 1 <= round(pointer.x) < self.dim.count():
            self.dim.choose(round(pointer.x))
            self._draw()

    def _show_numbers(self) -> None:
        if self.check is not None:
            TextDialog(self, "The check in numbers", "\n".join(evidence_lines(self.check))).show()

    def _export(self) -> None:
        shown = [view.chart for view in self.views if view.chart]
        export_charts(self, self._jobs, "determinism", lambda: shown, size=(5.5, 2.6))
