"""The numbers, the removed intervals, and the report."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from ece_core.beats.clean import CAUSES
from ece_core.series.model import REMOVED
from ece_core.support.phrases import counted, percent
from ece_gui.bars import Views
from ece_gui.formatting import length_text
from ece_gui.model.variability import HRV_FEATURES
from ece_gui.model.workspace import Workspace
from ece_gui.panels.choices import AddRow
from ece_gui.panels.feature_list import FeatureList
from ece_gui.panels.feature_notes import FeatureNotes
from ece_gui.panels.lazy_table import LazyTable
from ece_gui.widgets import Notice, OneLine, button, column, holding, row
from ece_gui.wording import notes_text

_LISTED_NEXT = (
    "hrv_peaks",
    "breathing",
    "tinn",
    "stress_index",
    "prsa",
    "fragmentation",
    "asymmetry",
    "hrv_day",
    "turbulence",
)


class HrvSide(QWidget):
    beat_picked = Signal(float)

    def __init__(self, workspace: Workspace, report: Callable[[], object], add: Callable[[], object]) -> None:
        super().__init__()
        self._workspace, self._analysis = workspace, workspace.hrv
        self.stretch, self.kept = OneLine(bold=True), OneLine()
        self.notice = Notice(most_lines=4)
        self.retry_button = button("Compute again", self._analysis.resume)
        self.list = FeatureList(self._analysis, (*HRV_FEATURES, *_LISTED_NEXT))
        self.notes = FeatureNotes(self._analysis, self.list)
        self.removed = LazyTable("Removed intervals")
        self.removed.row_chosen.connect(self._pick)
        self.tabs = Views()
        self.tabs.addTab(holding(column(self.list, self.notes, grow=self.list)), "Numbers")
        self.tabs.addTab(self.removed, "Removed")
        self.report_button = button("Report…", report, "A PDF of these plots and numbers (Ctrl+P)")
        self.adding = AddRow(workspace, self._analysis, add)
        last = row(self.report_button, self.adding, grow=self.adding)
        layout = column(
            self.stretch, self.kept, self.notice, self.retry_button, self.tabs, last, grow=self.tabs, margin=4
        )
        layout.setSpacing(3)
        self.setLayout(layout)
        self._analysis.cut.connect(self._show_window)
        for signal in (self._analysis.chosen, self._analysis.computed, workspace.marks.changed):
            signal.connect(self._show_state)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.notes.fit_to(self.height() - 150)
        self.notice.limit_to(max(2, self.height() // 130))

    def _show_window(self) -> None:
        series, clock = self._analysis.series, self._workspace.clock
        if series is None:
            self.stretch.say("")
            self.kept.say("")
            self.removed.show_rows((), 0, lambda _: ())
            return
        (start, end), removed = series.span, series.removed
        self.stretch.say(f"{clock.stamp(start)} to {clock.stamp(end)} ({length_text(end - start)})")
        share = f" ({percent(series.shares.get(REMOVED, 0))} of the time)" if len(removed) else ""
        self.kept.say(f"{counted(len(series.values), 'interval')}; {len(removed) or 'none'} removed{share}")
        self.tabs.setTabText(1, f"Removed ({len(removed):,})")

        def cells(index: int) -> tuple[str, ...]:
            cause = str(removed.causes[index])
            return (
                clock.stamp(removed.times[index], 1),
                f"{1000 * removed.values[index]:.0f}",
                CAUSES.get(cause, cause),
            )

        self.removed.show_rows(("Time", "ms", "Cause"), len(removed), cells)

    def _show_state(self) -> None:
        analysis, series = self._analysis, self._analysis.series
        if analysis.dragging or (series is None and not analysis.problem):
            return
        obstacle = self._workspace.why_no_window(analysis)
        searching = (
            "These are the first five minutes; the search for the cleanest goes on." * analysis.is_searching
        )
        self.notice.say(
            notes_text([analysis.failure or obstacle, searching, *(series.notes if series else ())])
        )
        self.retry_button.setVisible(bool(analysis.failure))
        self.report_button.setEnabled(not obstacle)

    def _pick(self, index: int) -> None:
        if (series := self._analysis.series) is not None:
            self.beat_picked.emit(float(series.removed.times[index]))
