"""What the strip and the overview hold: which lanes, bands and beats."""

import numpy as np
from PySide6.QtCore import QObject, Signal

from ece_core.records.model import Record, distinct_symbols
from ece_core.series.envelope import Envelope
from ece_core.series.filters import check_filters
from ece_core.series.notes import LONGEST_PLAUSIBLE_RR_S
from ece_core.series.selection import INTERVAL_SERIES
from ece_core.support.charts import Chart, Points
from ece_core.support.errors import EceError
from ece_core.support.tasks import muted_progress, report_progress
from ece_gui import theme
from ece_gui.formatting import Clock
from ece_gui.jobs import failure_text, send_partial
from ece_gui.model.workspace import Workspace
from ece_gui.theme import UNCLASSIFIED
from ece_gui.viewer.beat_row import BeatRow
from ece_gui.viewer.controls import Controls
from ece_gui.viewer.lanes import CurveLane, Lane, LeadLane
from ece_gui.viewer.overview import Overview
from ece_gui.viewer.sheet import sheet_rows, standard_leads
from ece_gui.viewer.strip import LEAST_LANE_PX, LEAST_LEAD_PX, Strip

RR_LANE = "RR"
_SHEET_ROW_PX, _LEAST_SHEET_PX = 64, 4 * LEAST_LEAD_PX


class Contents(QObject):
    shown = Signal()

    def __init__(self, workspace: Workspace, strip: Strip, overview: Overview, controls: Controls) -> None:
        super().__init__()
        self._workspace, self._strip, self._overview, self._controls = workspace, strip, overview, controls
        self.envelopes: list[Envelope] = []
        self.problem = ""
        self._curve_names: list[str] = []
        self._rr_lanes: tuple[object, list[Lane]] = None, []
        strip.resized.connect(self._fit_lanes)

    def load_traces(self) -> None:
        record, jobs = self._workspace.library.record, self._workspace.jobs
        baseline, mains = self._controls.baseline, self._controls.mains
        jobs.drop("traces")
        self.problem = ""
        if record is None:
            return
        try:
            for lead in (index for index, each in enumerate(record.leads) if each.is_ecg):
                check_filters(record, lead, baseline, mains)
        except EceError as refusal:
            jobs.said.emit(str(refusal))
            self._controls.set_filters(False, None, False)
            return
        jobs.submit(
            "traces",
            lambda: _prepare(record, baseline, mains),
            self._take_traces,
            self._traces_failed,
            title="Reading the traces",
            partial=self._take_traces,
        )

    def least_height(self, is_roomy: bool) -> int:
        curves, choice = len(self._curve_names), self._controls.shows_sheet
        if self._sheet_places() and (is_roomy if choice is None else choice):
            return 4 * _SHEET_ROW_PX + LEAST_LANE_PX * curves
        return (
            LEAST_LEAD_PX * min(len(self.envelopes) or 1, 2 if curves or is_roomy else 1)
            + LEAST_LANE_PX * curves
        )

    def show(self) -> None:
        marks, strip, controls = self._workspace.marks, self._strip, self._controls
        curves = [
            CurveLane(each.name, each.unit, each.chart) for group in marks.curves.values() for each in group
        ]
        strip.timeline.clock = self._workspace.clock if controls.shows_clock else Clock()
        is_plain = all(theme.rhythm_tone(each.rhythm) == theme.NORMAL_TONE for each in marks.episodes)
        found = [] if marks.found_episodes is None else [marks.found_episodes]
        strip.bands = [("Rhythm", marks.episodes)] if marks.episodes and (found or not is_plain) else []
        strip.bands += [("Found", episodes) for episodes in found]
        strip.findings = self._workspace.findings.found
        self._show_beats()
        added = [lane.name for lane in curves if lane.name not in self._curve_names]
        self._curve_names = [lane.name for lane in curves]
        strip.lanes, strip.gain_choice = [*self._record_lanes(), *curves], controls.gain.value
        strip.message = self._why_no_lanes()
        if len(added) == 1:  # scrolling to several would hide the trace that they explain
            strip.keep_in_view(added[0])
        else:
            strip.arrange()
        first_lead = LeadLane(0, self.envelopes[0], False) if self.envelopes else None
        self._overview.show_record(self._rr_lane(1) or first_lead, list(found), strip.findings)
        self.shown.emit()

    def _take_traces(self, envelopes: list[Envelope]) -> None:
        self.envelopes = envelopes
        self.show()

    def _traces_failed(self, error: Exception) -> None:
        self.problem = f"The traces are not all drawn. {failure_text(error)}"
        self.show()

    def _sheet_places(self) -> dict[str, int] | None:
        return standard_leads([envelope.lead for envelope in self.envelopes])

    def _wanted(self) -> tuple[bool, bool]:
        """Whether to show the twelve-lead sheet and the intervals. Unless the user says, room decides."""
        controls, analysis = self._controls, self._workspace.analysis
        room = self._strip.height() - self._strip.frame_height - LEAST_LANE_PX * len(self._curve_names)
        sheet = room >= _LEAST_SHEET_PX if controls.shows_sheet is None else controls.shows_sheet
        sheet = sheet and self._sheet_places() is not None
        rows = 4 if sheet else len(self.envelopes) - len(controls.hidden)
        is_selected = analysis is self._workspace.active and analysis.kind in INTERVAL_SERIES
        has_room = room >= rows * _SHEET_ROW_PX + LEAST_LANE_PX
        return sheet, is_selected or has_room if controls.shows_rr is None else controls.shows_rr

    def _fit_lanes(self) -> None:
        if self._wanted() != (self._controls.sheet_is_shown, self._controls.rr_is_shown):
            self.show()

    def _record_lanes(self) -> list[Lane]:
        """The leads and intervals that are not hidden. One lane always stays."""
        controls, selected = self._controls, self._strip.selected_lead
        controls.sheet_is_shown, controls.rr_is_shown = self._wanted()
        leads = [
            LeadLane(index, envelope, (index, envelope.lead.name) in controls.inverted)
            for index, envelope in enumerate(self.envelopes)
        ]
        lanes: list[Lane] = [
            lane for lane in leads if (lane.index, lane.envelope.lead.name) not in controls.hidden
        ]
        if controls.sheet_is_shown and (places := self._sheet_places()):
            is_named = self._workspace.analysis.selection.lead is not None
            rhythm = leads[
                selected if is_named and selected is not None and selected < len(leads) else places["II"]
            ]
            lanes = [*sheet_rows(leads, places), LeadLane(rhythm.index, rhythm.envelope, rhythm.is_inverted)]
        if (controls.rr_is_shown or not lanes) and (intervals := self._rr_lane(0)):
            lanes.append(intervals)
        return lanes or list(leads[:1])

    def _rr_lane(self, which: int) -> Lane | None:
        """The strip and the overview each have their own."""
        rr = self._workspace.marks.rr
        if rr is None or not len(rr.values):
            return None
        if self._rr_lanes[0] is not rr:
            chart = Chart("RR intervals", "time (s)", "RR (s)", (Points(RR_LANE, rr.times, rr.values),))
            self._rr_lanes = rr, [CurveLane(RR_LANE, "s", chart, LONGEST_PLAUSIBLE_RR_S) for _ in range(2)]
        return self._rr_lanes[1][which]

    def _why_no_lanes(self) -> str:
        library = self._workspace.library
        if library.record is None:
            return (library.current and library.current.problem) or "Reading…"
        if library.record.leads or self._workspace.marks.is_finding:
            return self.problem or "Reading…"
        return "There is nothing to draw: the record holds no signal, and fewer than two beats."

    def _show_beats(self) -> None:
        marks, rows = self._workspace.marks, []
        if (beats := marks.first_beats if marks.beats is None else marks.beats) is not None:
            name = "Detected" if beats.origin == "detected" else f"Beats ({beats.origin})"
            unclassified = np.where(beats.labels == "N", UNCLASSIFIED, beats.labels)
            rows.append(BeatRow(name, beats, beats.labels if beats.labelled else unclassified))
            rows += [BeatRow("Predicted", beats, marks.predicted)] if marks.predicted is not None else []
            labels = beats.labels if beats.labelled or marks.predicted is None else marks.predicted
            self._controls.offer_beat_types(sorted(distinct_symbols(labels)))
        self._strip.beat_rows = rows


def _prepare(record: Record, baseline: bool, mains: int | None) -> list[Envelope]:
    """Hand over the traces as soon as their beginning can be drawn, then make the wide views ready."""
    envelopes = [
        Envelope(record, index, baseline and lead.is_ecg, mains if lead.is_ecg else None)
        for index, lead in enumerate(record.leads)
    ]
    for envelope in envelopes:
        envelope.spread  # noqa: B018 - reads the beginning here, so that the GUI thread need not
    send_partial(envelopes)
    for done, envelope in enumerate(envelopes):
        report_progress(done / len(envelopes), envelope.lead.name)
        with muted_progress():
            envelope.build()
    return envelopes
