"""What is drawn along the record besides its leads: beats, their edits, rhythms and curves."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import cast

from PySide6.QtCore import QObject, Signal

from ece_core.beats.edit.editor import BeatEditor
from ece_core.beats.source import beat_annotators, find_beats
from ece_core.records.lookup import EDITED_ANNOTATOR, duration, find_lead, rhythm_episodes
from ece_core.records.model import Beats, Episode, Record
from ece_core.series.by_beat import BeatSeries, beat_series
from ece_core.series.selection import Selection
from ece_core.support.arrays import Labels
from ece_core.support.charts import Chart
from ece_core.support.errors import EceError
from ece_gui.jobs import JobRunner, failure_text, send_partial
from ece_gui.model.analysis import Analysis
from ece_gui.model.history import History, Step

_FIRST_S = 1200.0


@dataclass(frozen=True, eq=False)
class Curve:
    """A chart along the record, with a name short enough for a lane."""

    name: str
    unit: str
    chart: Chart

    @classmethod
    def of(cls, chart: Chart) -> "Curve":
        name, _, unit = chart.y_label.partition(" (")
        return cls(name, unit.removesuffix(")"), chart)


@dataclass
class _Found:
    lead: int | None = None
    editor: BeatEditor | None = None
    restored_edits: int = 0
    episodes: list[Episode] = field(default_factory=list)
    annotators: list[str] = field(default_factory=list)


class BeatMarks(QObject):
    changed = Signal()
    saved = Signal(str)  # the edited beats changed on disk, for this source
    revisited = Signal(float)  # the time of an edit that was undone or redone

    def __init__(self, jobs: JobRunner, analysis: Analysis, history: History) -> None:
        super().__init__()
        self._jobs, self._analysis, self._history = jobs, analysis, history
        self._loaded_for: tuple[object, ...] = ()
        self._found = _Found()
        self.record: Record | None = None
        self.problem = ""
        self.rr: BeatSeries | None = None
        self.classifying = False
        self.predicted: Labels | None = None
        self.found_episodes: list[Episode] | None = None
        self.curves: dict[str, list[Curve]] = {}  # by the view that made them
        self.saving = False
        self.first_beats: Beats | None = None  # to look at, while a long record's are being found
        analysis.chosen.connect(self._follow)

    @property
    def editor(self) -> BeatEditor | None:
        return self._found.editor

    @property
    def beats(self) -> Beats | None:
        return self.editor.beats if self.editor else None

    @property
    def lead(self) -> int | None:
        return self._found.lead

    @property
    def episodes(self) -> list[Episode]:
        return self._found.episodes

    @property
    def annotators(self) -> list[str]:
        return self._found.annotators

    @property
    def has_unsaved_edits(self) -> bool:
        return self.editor is not None and self.editor.dirty

    @property
    def passes_over_saved_edits(self) -> bool:
        beats = self.beats
        return beats is not None and beats.origin != EDITED_ANNOTATOR and EDITED_ANNOTATOR in self.annotators

    @property
    def is_finding(self) -> bool:
        return self._jobs.is_busy("marks") or self._jobs.is_busy("intervals")

    def edit(self, change: Callable[[BeatEditor], object], what: str = "a beat's edit") -> None:
        if (editor := self.editor) is None or self.saving:
            return
        before = editor.beats
        try:
            change(editor)
        except EceError as refusal:
            self._jobs.said.emit(str(refusal))
        if editor.beats is not before:
            self._history.record(self._step(editor, what))
            self._derive()

    def discard_edits(self) -> None:
        if (editor := self.editor) is not None and not self.saving:
            editor.discard()
            self._history.forget(editor)
            self._derive()

    def save_edits(self) -> None:
        """Write the edits, and from then on compute on the edited beats."""
        editor, record = self.editor, self.record
        if editor is None or not editor.dirty or self.saving:
            return

        def saved(path: object) -> None:
            self.saving = False
            self._jobs.said.emit(f"Saved the edited beats as {path}.")
            if record is self.record:
                self._found.annotators = list(dict.fromkeys([*self.annotators, EDITED_ANNOTATOR]))
                selection = replace(self._analysis.selection, annotator=EDITED_ANNOTATOR, detector=None)
                self._loaded_for = _beat_choices(record, selection)  # the editor stays, and so does its undo
                self._analysis.source = None
                self._analysis.change(annotator=EDITED_ANNOTATOR, detector=None)
                self.changed.emit()
            self.saved.emit(editor.record.source)

        def failed(error: Exception) -> None:
            self.saving = False
            self._jobs.unhandled.emit(failure_text(error))

        self.saving = True
        self._jobs.submit("save edits", editor.save, saved, failed, title="Saving the edits", in_turn=True)

    def classify(self, wanted: bool) -> None:
        self.classifying = wanted
        self._derive()

    def show_curves(self, owner: str, curves: list[Curve]) -> None:
        self.curves[owner] = curves
        self.changed.emit()

    def _step(self, editor: BeatEditor, what: str) -> Step:
        def take(move: Callable[[], float | None]) -> None:
            if self.saving:
                self._history.put_back(step)
            elif (time := move()) is not None:
                self._derive()
                self.revisited.emit(time)

        step = Step(what, lambda: take(editor.undo), lambda: take(editor.redo), editor)
        return step

    def _follow(self) -> None:
        record, selection = self._analysis.record, self._analysis.selection
        if self._loaded_for == (choices := _beat_choices(record, selection)):
            return
        if record is not self.record:
            self.found_episodes, self.curves = None, {}
        if self.editor is not None:
            self._history.forget(self.editor)
        self._loaded_for, self.record, self._found, self.problem = choices, record, _Found(), ""
        self.first_beats = None
        self._jobs.drop("marks")
        if record is not None:
            self._jobs.submit(
                "marks",
                lambda: _find(record, selection),
                self._take,
                self._failed,
                title="Finding the beats",
                partial=self._take_first,
            )
        self._derive()

    def _take(self, found: _Found) -> None:
        self._found = found
        for _ in range(found.restored_edits if found.editor else 0):
            self._history.record(self._step(cast(BeatEditor, found.editor), "a beat's edit"))
        self._derive()

    def _take_first(self, beats: Beats) -> None:
        self.first_beats = beats
        self.changed.emit()

    def _failed(self, error: Exception) -> None:
        self.problem = f"No beats are shown. {failure_text(error)}"
        self.changed.emit()

    def _derive(self) -> None:
        """Follow the beats with their intervals and, if wanted, their predicted classes."""
        record, lead, beats = self.record, self.lead, self.beats
        self.predicted = None
        self._jobs.drop("intervals")
        self._jobs.drop("classify")
        if record is None or beats is None:
            self.rr = None
        else:
            self._jobs.submit("intervals", lambda: beat_series(record, lead, beats, "rr"), self._take_rr)
            if self.classifying and lead is not None:
                self._jobs.submit(
                    "classify",
                    lambda: _classify(record, lead, beats),
                    self._take_predicted,
                    title="Classifying the beats",
                )
        self.changed.emit()

    def _take_rr(self, rr: BeatSeries) -> None:
        self.rr = rr
        self.changed.emit()

    def _take_predicted(self, labels: Labels) -> None:
        self.predicted = labels
        self.changed.emit()


def _beat_choices(record: Record | None, selection: Selection) -> tuple[object, ...]:
    return record, selection.lead, selection.annotator, selection.detector, selection.rhythm_annotator


def _find(record: Record, selection: Selection) -> _Found:
    found = _Found(
        annotators=beat_annotators(record), episodes=rhythm_episodes(record, selection.rhythm_annotator)
    )
    if record.leads and record.leads[lead := find_lead(record, selection.lead)].is_ecg:
        found.lead = lead
    if found.lead is not None or found.annotators:
        named = None if selection.lead is None else found.lead
        if duration(record) > 2 * _FIRST_S:
            send_partial(find_beats(record, named, selection.annotator, selection.detector, (0, _FIRST_S)))
        found.editor = BeatEditor(
            record, found.lead, find_beats(record, named, selection.annotator, selection.detector)
        )
        found.restored_edits = found.editor.edit_count
    return found


def _classify(record: Record, lead: int, beats: Beats) -> Labels:
    from ece_core.beats.classify import classify_beats

    return classify_beats(record, lead, beats)
