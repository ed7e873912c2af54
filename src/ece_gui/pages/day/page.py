"""A whole recording by the clock: its rate, its findings, its hours and its beats."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter

from ece_gui.bars import Views
from ece_gui.exporting import export_charts, write_pdf
from ece_gui.menus import RECORD, Menus
from ece_gui.model.workspace import Workspace
from ece_gui.pages.day.groups import BeatGroups
from ece_gui.pages.day.hours import Hours
from ece_gui.pages.day.rhythm import RhythmView
from ece_gui.pages.day.side import DaySide
from ece_gui.pages.day.summary import DaySummary
from ece_gui.pages.day.trend import TrendView
from ece_gui.pages.page import Page
from ece_gui.plots.chart_view import ChartView
from ece_gui.viewer.viewer import Viewer
from ece_gui.widgets import configured

_LOW_PX = 560  # a lower page starts with the trace folded


class DayPage(Page):
    title = "Day"
    question = "What happened in this recording, and when?"
    viewer_share = 0.3
    side_share = 0.25
    side_letters = (38, 56)

    def __init__(self, workspace: Workspace, viewer: Viewer) -> None:
        super().__init__(workspace, viewer)
        self._was_entered = False
        self.summary = DaySummary(workspace)
        self.rate, self.ectopy = ChartView(workspace.jobs), ChartView(workspace.jobs)
        self.trend = TrendView(workspace)
        self.hours = Hours(self.summary)
        self.groups = BeatGroups(workspace)
        self.rhythm = RhythmView(workspace)
        self.views = Views(self.trend, self.hours, self.groups, self.rhythm)
        self.views.insertTab(2, self.ectopy, "Ectopy")
        self.findings = DaySide(workspace, viewer, self.summary, self.write_report)
        body = configured(QSplitter(Qt.Orientation.Vertical), childrenCollapsible=False)
        for part in (self.rate, self.views):
            body.addWidget(part)
        body.setSizes([420, 580])
        self.lay_out(body, self.findings)
        for view in (self.rate, self.ectopy):
            view.picked.connect(lambda pointer: self._go_to(pointer.x))
            view.setCursor(Qt.CursorShape.PointingHandCursor)
        for view, other in permutations((self.rate, self.ectopy, self.trend.view), 2):
            view.pans_upright = False
            view.panned.connect(other.show_between)
        for signal in (self.hours.hour_chosen, self.trend.moment_picked, self.groups.beat_picked):
            signal.connect(self._go_to)
        self.summary.changed.connect(self._show_charts)
        workspace.findings.changed.connect(self._follow)

    def enter(self) -> None:
        if not self._was_entered:
            self._was_entered, self.trace_is_folded = True, self.window().height() < _LOW_PX
        super().enter()
        if self.workspace.findings.problem:
            self.workspace.findings.refresh()
        self._follow(entering=True)

    def add_commands(self, menus: Menus) -> None:
        menus.add("Analyse", "Find ventricular arrhythmia", self.find_rhythms, "Ctrl+R", needs=RECORD)

    def find_rhythms(self) -> None:
        self.wanted.emit()
        self.views.setCurrentWidget(self.rhythm)
        self.rhythm.find_episodes()

    def export_plots(self) -> None:
        if self.rhythm.isVisible() and (result := self.rhythm.result):
            export_charts(self, self.workspace.jobs, "rhythm", lambda: result.charts)
        else:
            super().export_plots()

    def write_report(self) -> None:
        if (results := self.summary.results) is None or not self.summary.is_current:
            self.workspace.jobs.said.emit(self.summary.problem or "The survey is not complete yet.")
            return
        if self.workspace.marks.has_unsaved_edits:
            self.workspace.jobs.said.emit("Save or discard the beat edits first.")
            return

        def write(path: Path) -> list[str]:
            from ece_core.report.day import write_day_report

            return write_day_report(path, results.summary)

        write_pdf(self, self.workspace.jobs, f"{results.summary.survey.record.name}-day.pdf", write)

    def _follow(self, entering: bool = False) -> None:
        if entering or self.isVisible():
            self.summary.follow()
            self.findings.show_findings()

    def _go_to(self, moment: float) -> None:
        self.viewer.fold(False)
        self.viewer.go_to(moment)

    def _show_charts(self) -> None:
        results, early = self.summary.results, self.workspace.findings.early_rate
        self.rate.clock = self.ectopy.clock = self.workspace.clock
        self.rate.x_extent = self.ectopy.x_extent = (0, self.workspace.library.duration)
        waiting = self.summary.problem or "Surveying…"
        if chart := results.rate if results else None if self.summary.problem else early:
            self.rate.show_chart(replace(chart, title="", y_label="Heart rate (/min)"))
        else:
            self.rate.show_hint(waiting)
        if results and results.ectopy:
            self.ectopy.show_chart(results.ectopy)
        else:
            self.ectopy.show_hint("The beats have no classes." if results else waiting)
