"""What the survey finds in the record on show, and the user's marks."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Signal

from ece_core.records.lookup import duration, find_lead
from ece_core.records.model import Record
from ece_core.series.selection import Selection
from ece_core.support.charts import Chart
from ece_core.support.tasks import muted_progress, report_progress
from ece_core.survey.early_rate import early_rate_chart
from ece_core.survey.findings import Survey, survey_of
from ece_core.survey.marks import Marks, marked, read_marks, save_marks
from ece_core.survey.model import EXCLUDED, OTHER, STATE_NAMES, USER, Finding
from ece_gui.jobs import JobRunner, failure_text, send_partial
from ece_gui.model.analysis import Analysis
from ece_gui.model.history import History, Step

_KEY = "survey"
_FIRST_S, _PART_S = 1800.0, 7200.0  # a long record's findings come in parts


def survey_for(record: Record, chosen: Selection) -> Survey:
    lead = None if chosen.lead is None else find_lead(record, chosen.lead)
    return survey_of(record, lead, chosen.annotator, chosen.detector, chosen.rhythm_annotator)


class Findings(QObject):
    changed = Signal()
    marked = Signal(str)  # the user's marks changed on disk, for this source

    def __init__(self, jobs: JobRunner, analysis: Analysis, history: History) -> None:
        super().__init__()
        self._jobs, self._analysis, self._history = jobs, analysis, history
        self._loaded_for: tuple[object, ...] = ()
        self.survey: Survey | None = None  # once it is whole
        self.found: list[Finding] = []  # in order of time; of no finding, only what the user marked so
        self.notes: tuple[str, ...] = ()
        self.early_rate: Chart | None = None  # while a long record is surveyed
        self.problem = ""
        analysis.chosen.connect(self._follow)

    @property
    def is_surveying(self) -> bool:
        return self._jobs.is_busy(_KEY)

    def at(self, moment: float) -> Finding | None:
        return next((item for item in self.found if item.start <= moment < item.end), None)

    def next_after(self, moment: float, by: int, state: str | None = None) -> Finding | None:
        ahead = (item for item in self.found[::by] if by * (item.start - moment) > 1e-6)
        return next((item for item in ahead if state in (None, item.state)), None)

    def mark(self, start: float, end: float, state: str | None) -> None:
        """Lay a state over a stretch and save it. None takes the user's marks off the stretch."""
        if (record := self._analysis.record) is None:
            return
        what = {None: "taking marks off", EXCLUDED: "excluding a stretch"}.get(state, "correcting a finding")

        def save(change: Callable[[Marks], Marks], done: Callable[[Marks, Marks], object] | None) -> None:
            def work() -> tuple[Marks, Marks]:
                save_marks(record, after := change(before := read_marks(record)))
                return before, after

            def saved(both: tuple[Marks, Marks]) -> None:
                if done is not None:
                    done(*both)
                self.refresh()
                self.marked.emit(record.source)

            self._jobs.submit("marks of the user", work, saved, in_turn=True)

        def note(before: Marks, after: Marks) -> None:
            if before != after:
                undo, redo = (lambda: save(lambda _: before, None)), (lambda: save(lambda _: after, None))
                self._history.record(Step(f"{what} in {record.name}", undo, redo))
            said = f"Marked as {STATE_NAMES[state]}" if state else "Your marks are off that stretch"
            said = "The stretch is excluded" if state == EXCLUDED else said
            self._jobs.said.emit(f"{said}. It is saved, and counts for the commands too.")

        save(lambda marks: marked(marks, max(start, 0.0), end, state), note)

    def refresh(self) -> None:
        record, chosen = self._analysis.record, self._analysis.selection
        in_parts = not self.found  # after a mark all is known already, and parts would only flicker
        self.survey, self.problem = None, ""
        self._jobs.drop(_KEY)
        if record is not None:

            def work() -> tuple[Survey, list[Finding]]:
                survey = survey_for(record, chosen)
                reached, end = _FIRST_S, duration(record)
                while in_parts and reached + _FIRST_S < end:
                    with muted_progress():
                        send_partial((survey.between(0, reached), early_rate_chart(survey, reached)))
                    report_progress(reached / end)
                    reached += _PART_S
                return survey, survey.whole()

            self._jobs.submit(
                _KEY, work, self._take, self._failed, title="Surveying", partial=self._take_part
            )
        self.changed.emit()

    def _follow(self) -> None:
        record, chosen = self._analysis.record, self._analysis.selection
        choices = (record, chosen.lead, chosen.annotator, chosen.detector, chosen.rhythm_annotator)
        if choices != self._loaded_for:
            self._loaded_for, self.found, self.notes, self.early_rate = choices, [], (), None
            self.refresh()

    def _take_part(self, part: tuple[list[Finding], Chart | None]) -> None:
        findings, self.early_rate = part
        self.found = [item for item in findings if item.state != OTHER or item.source == USER]
        self.changed.emit()

    def _take(self, result: tuple[Survey, list[Finding]]) -> None:
        self.survey, self.notes = result[0], result[0].notes
        self._take_part((result[1], None))

    def _failed(self, error: Exception) -> None:
        self.problem = f"The survey is not complete. {failure_text(error)}"
        self.changed.emit()
