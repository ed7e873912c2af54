"""The viewer: the strip, its overview and its controls, kept in step with the workspace."""

from dataclasses import replace

from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, Signal
from PySide6.QtWidgets import QInputDialog, QMenu, QWidget

from ece_core.records.lookup import EDITED_ANNOTATOR
from ece_core.series.carry import lead_choice
from ece_core.series.filters import describe_filters
from ece_core.series.selection import INTERVAL_SERIES
from ece_core.survey.model import STATE_LABELS, STATE_NAMES, Finding
from ece_gui.exporting import export_charts
from ece_gui.formatting import length_text
from ece_gui.model.workspace import Workspace
from ece_gui.viewer.beat_tool import BeatTool
from ece_gui.viewer.contents import RR_LANE, Contents
from ece_gui.viewer.controls import Controls
from ece_gui.viewer.edit_bar import EditBar
from ece_gui.viewer.lanes import reading_text
from ece_gui.viewer.legend import FindingsLegend
from ece_gui.viewer.mark_tool import MarkTool, fill_with_states
from ece_gui.viewer.overview import Overview
from ece_gui.viewer.strip import Strip
from ece_gui.viewer.timeline import Timeline
from ece_gui.viewer.tools import Calipers, SelectTool
from ece_gui.widgets import Notice, OneLine, Text, action, column
from ece_gui.wording import in_app_words

_ROOMY_PX = 170


class Viewer(QWidget):
    shape_changed = Signal()  # it was folded, or wants another height
    finding_shown = Signal(object)
    help_topic = "app.md#reading-an-ecg"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._revealed: object = None  # the window that the strip was last panned to
        self._scrolled_to: object = None  # and the series whose lane it was scrolled to
        self._shape: object = None
        self._finding: Finding | None = None  # the last one gone to
        self.is_folded = False
        self.timeline = Timeline()
        self.strip = Strip(self.timeline)
        self.overview = Overview(self.timeline)
        self.controls = Controls(workspace, self.timeline)
        self.contents = Contents(workspace, self.strip, self.overview, self.controls)
        self.calipers = Calipers(self.strip)
        self.beat_tool = BeatTool(self.strip, workspace.marks)
        self.mark_tool = MarkTool(self.strip, workspace.findings)
        select_tool = SelectTool(self.strip, workspace, self._choose_lead)
        self._tools = (select_tool, self.calipers, self.beat_tool, self.mark_tool)
        self.notice = Notice(most_lines=1)
        # The main window places these three.
        self.legend = FindingsLegend(workspace, self.go_to_finding, lambda: self.fold(not self.is_folded))
        self.readout = OneLine(muted=True)
        self.filter_state = Text(bold=True, wrap=False)
        self.edit_bar = EditBar(workspace, lambda: self.go_to_suspicious(1))
        layout = column(self.notice, self.overview, self.controls, self.edit_bar, self.strip, grow=self.strip)
        layout.setSpacing(1)
        self.setLayout(layout)
        self._connect()
        self.choose_tool(0)

    def fold(self, folded: bool) -> None:
        """Folded, it shows the overview alone."""
        self.is_folded, self.overview.has_view = folded, not folded
        self.controls.setVisible(not folded)
        self.strip.setVisible(not folded)
        self.legend.fold_button.setText(f"Trace {'▾' if folded else '▴'}")
        self.overview.update()
        self._show_readout(None)
        self._show_notice()

    def height_for(self, offered: float) -> float:
        """The height offered, or more where twelve leads or added curves need it."""
        bars = (self.notice, self.overview, self.controls, self.edit_bar)
        around = sum(
            min(max(bar.sizeHint().height(), bar.minimumHeight()), bar.maximumHeight()) + 1
            for bar in bars
            if not bar.isHidden()
        )
        least = (
            around + self.strip.frame_height + self.contents.least_height(is_roomy=offered > _ROOMY_PX) + 2
        )
        return max(offered if self.contents.envelopes else 0.8 * offered, least)

    def take_tool(self, index: int) -> None:
        self.fold(False)
        self.choose_tool(index)

    def correct_beat(self, moment: float) -> None:
        """Show the beat nearest to a moment, ready to be moved, deleted or relabelled."""
        self.take_tool(self._tools.index(self.beat_tool))
        self._zoom_in_on_beats()
        self.go_to(moment)
        if (editor := self._workspace.marks.editor) and (index := editor.nearest(moment)) is not None:
            self.beat_tool.go_to(index)

    def go_to_finding(self, by: int, state: str | None = None) -> None:
        timeline, findings = self.timeline, self._workspace.findings
        last = self._finding
        in_view = last is not None and timeline.start <= last.start <= timeline.stop
        moment = last.start if last and in_view else timeline.start - 1e-3 if by > 0 else timeline.stop
        if finding := findings.next_after(moment, by, state) or (state and findings.next_after(-1, 1, state)):
            self.show_finding(finding)
        else:
            further = (
                "The survey is still running." if findings.is_surveying else "There is no further finding."
            )
            self._workspace.jobs.said.emit(further)

    def show_finding(self, finding: Finding) -> None:
        self._finding, timeline = finding, self.timeline
        self.fold(False)
        timeline.pan_to(finding.start - max(timeline.span / 4, (timeline.span - finding.seconds) / 2))
        self._workspace.jobs.said.emit(
            f"{timeline.text(finding.start, 0)}, for {length_text(finding.seconds)}: "
            f"{STATE_NAMES[finding.state]} ({finding.source})."
        )
        self.finding_shown.emit(finding)

    def ask_for_time(self) -> None:
        timeline = self.timeline
        question = "A time, such as 90, 1:30 or 5min" if timeline.timed else "A point"
        if timeline.clock.start is not None:
            question = "A time of day, such as 23:15, or a time from the start, such as 5min"
        text, agreed = QInputDialog.getText(self, "Go to", question)
        moment = timeline.clock.moment_of(text)
        if agreed and (moment is None or moment > timeline.duration):
            ends = " and ".join(timeline.text(end, 0) for end in (0, timeline.duration))
            self._workspace.jobs.said.emit(f"'{text}' is not between {ends}.")
        elif agreed and moment is not None:
            self.fold(False)
            self.go_to(moment)

    def choose_tool(self, index: int) -> None:
        self.controls.tools.button(index).setChecked(True)
        self.calipers.clear()
        self.strip.tool = self._tools[index]
        self.strip.setFocus()
        self._show_readout(None)
        self.contents.show()

    def go_to_beat(self, by: int) -> None:
        if not self.beat_tool.go_to_label(self.controls.beat_type.value, by):
            self._workspace.jobs.said.emit("There is no further beat of that kind.")

    def go_to_suspicious(self, by: int) -> None:
        if not self.beat_tool.go_to_suspicious(by):
            self._workspace.jobs.said.emit("There is no further suspicious interval.")

    def go_to(self, moment: float) -> None:
        self.timeline.centre_on(moment)
        self.mark(moment)

    def mark(self, moment: float | None) -> None:
        self.strip.moment = moment
        self.strip.viewport().update()

    def show_selection(self) -> None:
        if self.strip.selection is not None:
            start, stop = self.strip.selection
            self.timeline.show(start - (stop - start) / 10, stop + (stop - start) / 10)

    def export(self) -> None:
        record, shown = (
            self._workspace.library.record,
            [lane.chart(self.timeline) for lane in self.strip.all_lanes],
        )
        if record is not None and shown:
            filters = describe_filters(self.controls.baseline, self.controls.mains)
            filtered = filters and any(lead.is_ecg for lead in record.leads)
            shown[0] = replace(shown[0], title=f"{record.title}, {filters}" if filtered else record.title)
            export_charts(self, self._workspace.jobs, record.name, lambda: shown, size=(7.2, 1.7))

    def showEvent(self, event: QEvent) -> None:
        self._show_readout(None)
        self._show_filter_state()

    def hideEvent(self, event: QEvent) -> None:
        self.readout.say("")
        self.filter_state.clear()

    def _connect(self) -> None:
        workspace, controls = self._workspace, self.controls
        workspace.library.switched.connect(self._show_record)
        workspace.library.checked.connect(self._show_notice)
        for signal in (workspace.analysis.cut, workspace.hrv.cut, workspace.attended):
            signal.connect(self._show_selection)
        workspace.findings.changed.connect(self.contents.show)
        workspace.marks.revisited.connect(self.beat_tool.revisit)
        self.contents.shown.connect(self._show_notice)
        self.contents.shown.connect(self._show_filter_state)
        controls.filters_changed.connect(self._show_filter_state)
        for signal in (workspace.analysis.chosen, workspace.attended):
            signal.connect(self._show_filter_state)
        workspace.marks.changed.connect(self.contents.show)
        workspace.moment_marked.connect(self.mark)
        controls.tool_chosen.connect(self.choose_tool)
        controls.display_changed.connect(self.contents.show)
        controls.filters_changed.connect(self.contents.load_traces)
        controls.beat_stepped.connect(self.go_to_beat)
        self.overview.selection_dragged.connect(lambda start: workspace.active.drag(start))
        self.overview.selection_dropped.connect(lambda: workspace.active.drop())
        self.strip.gain_set.connect(controls.show_gain)
        self.strip.hovered.connect(self._show_readout)
        self.strip.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.strip.customContextMenuRequested.connect(self._show_menu)

    def _show_record(self) -> None:
        library = self._workspace.library
        record = library.record
        self._revealed = self._scrolled_to = self._finding = None
        self.contents.envelopes = []
        self.strip.moment = self.strip.selection = self.overview.selection = None
        self.calipers.clear()
        self.beat_tool.choose(None)
        self.controls.setEnabled(record is not None)
        if record is not None:
            timed = all(lead.fs is not None for lead in record.leads)
            self.timeline.reset(library.duration, timed=timed, has_traces=bool(record.leads))
        self.contents.load_traces()
        self.contents.show()

    def _zoom_in_on_beats(self) -> None:
        if self.contents.envelopes:
            self.timeline.set_speed(self.timeline.speed or 25)
        elif self.timeline.span > 60:
            self.timeline.show(0, 40)

    def _show_notice(self) -> None:
        record, marks = self._workspace.library.record, self._workspace.marks
        sentences = [*(record.warnings if record else ()), self.contents.problem, marks.problem]
        sentences += [*self._workspace.findings.notes, self._workspace.findings.problem]
        if record is not None:
            # A list of intervals has plainly been read rightly or not, and lacks no signal.
            if record.leads or not record.inferred:
                sentences += [f"Inferred {what}: {taken}." for what, taken in record.inferred.items()]
                sentences.append(record.no_signal_reason)
        elif self.is_folded:
            sentences.append(self.strip.message)
        if marks.passes_over_saved_edits:
            sentences.append(
                f"This record's saved beat edits are not in use: choose {EDITED_ANNOTATOR} under Beats."
            )
        sentences.append(marks.editor.journal_problem if marks.editor else "")
        self.notice.say(in_app_words(" ".join(filter(None, sentences))))
        editing = self.strip.tool is self.beat_tool and not self.is_folded
        self.edit_bar.setVisible(editing or marks.has_unsaved_edits)
        shape = (
            self.is_folded,
            self.edit_bar.isHidden(),
            self.notice.isHidden(),
            self.height_for(_ROOMY_PX + 1),
            self.height_for(0),
            self.parent(),
        )
        if shape != self._shape:
            self._shape = shape
            self.shape_changed.emit()

    def _show_filter_state(self) -> None:
        self.filter_state.setText(self.controls.filter_sentence() if self.isVisible() else "")

    def _show_selection(self) -> None:
        analysis = self._workspace.active
        series = analysis.series
        if series is None and not analysis.problem:
            return
        self.overview.selection = span = series.span if series else None
        if not (analysis.dragging and self.strip.underMouse()):
            self.strip.selection = span
        if series is not None and span is not None:
            if self._scrolled_to != (series.lead, series.kind):
                self._scrolled_to, self.strip.selected_lead = (series.lead, series.kind), series.lead
                self.contents.show()
                by_beat = series.kind in INTERVAL_SERIES and analysis is self._workspace.analysis
                self.strip.keep_in_view(RR_LANE if by_beat else "")
            place = (analysis.selection.start, series.lead, series.kind)
            if place != self._revealed and not analysis.dragging:
                self.timeline.reveal(*span)
            self._revealed = place
        self.strip.viewport().update()
        self.overview.update()

    def _show_readout(self, at: QPointF | None) -> None:
        if at is None or not self.strip.lanes or at.x() < self.strip.body.left():
            self.readout.say(self.strip.tool.hint if self.strip.isVisible() else "")
            return
        moment, under = self.timeline.time_at(at.x()), self.strip.lane_at(at)
        lanes = self.strip.all_lanes if len(self.strip.all_lanes) <= 4 or under is None else [under]
        self.readout.say(
            "     ".join([self.timeline.text(moment), *(reading_text(lane, moment) for lane in lanes)])
        )

    def _choose_lead(self, lead: int, moment: float) -> None:
        analysis = self._workspace.analysis
        if analysis.record is not None:
            analysis.change(lead=lead_choice(analysis.record, lead))
            self._workspace.active.move(moment)

    def _show_menu(self, at: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if self.strip.tool is self.beat_tool:
            self.beat_tool.fill_menu(menu, QPointF(at))
            menu.addSeparator()
        moment = self.timeline.time_at(at.x())
        findings = self._workspace.findings
        if finding := findings.at(moment):
            correcting = menu.addMenu(f"Correct this finding ({STATE_LABELS[finding.state]}) to")
            fill_with_states(correcting, findings, finding.start, finding.end)
        if self.strip.selection is not None:
            fill_with_states(menu.addMenu("Mark the selection as"), findings, *self.strip.selection)
        menu.addAction(action(menu, "Start the selection here", lambda: self._workspace.active.move(moment)))
        menu.addAction(action(menu, "Zoom to the selection", self.show_selection))
        menu.addAction(action(menu, "Export as PNG, SVG, PDF or CSV…", self.export))
        menu.popup(self.strip.viewport().mapToGlobal(at))
