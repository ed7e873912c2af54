"""Heart rate variability of the cleanest five minutes, or of any stretch."""

from pathlib import Path

from PySide6.QtWidgets import QLineEdit

from ece_core.records.model import Event
from ece_core.support.errors import EceError
from ece_gui.bars import Bar
from ece_gui.commands.tables import TableCommands
from ece_gui.exporting import write_pdf
from ece_gui.model.variability import CHOSEN, CLEANEST, FIVE_MINUTES, WHOLE
from ece_gui.model.workspace import Workspace
from ece_gui.pages.hrv.plots import HrvPlots
from ece_gui.pages.hrv.side import HrvSide
from ece_gui.pages.page import Page
from ece_gui.panels.choices import BeatsChoice, LeaveOut, cleaning_controls
from ece_gui.viewer.viewer import Viewer
from ece_gui.widgets import Choice, column, configured, holding, plain_tip

_SELECTION = "selection"
_MOST_EVENTS = 40
_LENGTHS = (("1 min", 60), ("2 min", 120), ("5 min", 300), ("10 min", 600), ("30 min", 1800), ("1 h", 3600))


class HrvPage(Page):
    title = "HRV"
    question = "What is the variability, and what was removed to get it?"
    trace_is_folded = True
    viewer_share = 0.3
    side_share = 0.22
    side_letters = (37, 50)

    def __init__(self, workspace: Workspace, viewer: Viewer, tables: TableCommands) -> None:
        super().__init__(workspace, viewer)
        self._analysis, self._tables = workspace.hrv, tables
        self.stretch = Choice(
            picked=self._choose, tip="Or drag the shaded stretch in the overview above"
        ).narrowed(13)
        self.cleaning, self.interpolate = cleaning_controls(self._analysis)
        self.leave_out, self.beats = LeaveOut(workspace), BeatsChoice(workspace)
        tip = plain_tip(
            "The shortest and longest interval to keep, such as 300ms-2s. Empty follows the rate."
        )
        self.limits = configured(QLineEdit(), placeholderText="auto", toolTip=tip, maximumWidth=90)
        self.limits.editingFinished.connect(self._set_limits)
        self.plots = HrvPlots(workspace)
        self.numbers = HrvSide(workspace, self.write_report, self.add_row)
        bar = Bar(
            self.stretch,
            ("Cleaning", self.cleaning),
            self.interpolate,
            ("Leave out", self.leave_out),
            ("Beats", self.beats),
            ("Limits", self.limits),
        )
        body = column(bar, self.plots, grow=self.plots)
        body.setSpacing(0)
        self.lay_out(holding(body), self.numbers)
        for part in (self.plots, self.numbers):
            part.beat_picked.connect(viewer.correct_beat)
        self.numbers.list.value_clicked.connect(self.plots.show_feature)
        self._analysis.chosen.connect(self._offer_stretches)

    def enter(self) -> None:
        self.workspace.attend(self._analysis)
        self.take_viewer()

    def add_row(self) -> None:
        if self.numbers.adding.label.hasFocus():
            self.numbers.list.setFocus()  # or Undo would be that of the class's text
        self._tables.add()

    def type_class(self) -> None:
        self.numbers.adding.type_class()

    def write_report(self) -> None:
        analysis = self._analysis
        series, obstacle = analysis.series, self.workspace.why_no_window(analysis)
        if obstacle or series is None:
            self.workspace.jobs.said.emit(obstacle)
            return
        chosen = [(item, analysis.parameters_of(item)) for item in analysis.features]
        chosen.sort(key=lambda pair: list(self.numbers.list.items).index(pair[0].id))  # as on the page

        def write(path: Path) -> object:
            from ece_core.report.hrv import write_hrv_report

            return write_hrv_report(path, series, chosen)

        write_pdf(self, self.workspace.jobs, f"{series.record.name}-hrv.pdf", write)

    def _set_limits(self) -> None:
        if self.limits.isModified():
            self.limits.setModified(False)
            try:
                self._analysis.change(rr_limits=self.limits.text().strip() or None)
            except EceError as refusal:
                self._offer_stretches()
                self.workspace.jobs.unhandled.emit(str(refusal))

    def _offer_stretches(self) -> None:
        analysis, clock = self._analysis, self.workspace.clock
        if not self.limits.isModified():
            self.limits.setText(analysis.selection.rr_limits or "")
        options: list[tuple[str, object]] = [
            ("Cleanest 5 minutes" if analysis.duration > FIVE_MINUTES else "All, under 5 minutes", CLEANEST),
            ("The Nonlinear page's selection", _SELECTION),
            ("Whole record", WHOLE),
            *([("Your stretch", CHOSEN)] if analysis.mode == CHOSEN else []),
            *(
                (f"{name} from the same start", length)
                for name, length in _LENGTHS
                if length < analysis.duration
            ),
            *(
                (f"{clock.stamp(event.start)} {event.name}", event)
                for event in analysis.events[:_MOST_EVENTS]
            ),
        ]
        self.stretch.offer(options)
        self.stretch.choose(analysis.mode)

    def _choose(self, choice: object) -> None:
        analysis, other = self._analysis, self.workspace.analysis
        if isinstance(choice, Event):
            later = (event.start for event in analysis.events if event.start > choice.start)
            analysis.move(choice.start, choice.end or next(later, analysis.duration))
        elif isinstance(choice, int):
            start = analysis.series.span[0] if analysis.series else 0.0
            analysis.move(start, start + choice)
        elif choice in (CLEANEST, WHOLE):
            analysis.choose(str(choice))
        elif choice == _SELECTION and other.span is not None:
            analysis.move(*other.span)
        elif choice == _SELECTION:
            self.workspace.jobs.said.emit(
                "There is no selection in this record yet: make one under Nonlinear."
            )
        self._offer_stretches()
