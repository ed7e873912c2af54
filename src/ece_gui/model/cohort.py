"""The open records as a cohort: their subjects, their quality, the run and the comparison."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Signal

from ece_core.extraction.recipes.recipe import BY_FOLDER, Recipe
from ece_core.extraction.recipes.subjects import SubjectLine, Subjects, save_subjects
from ece_core.records.examples import COHORT
from ece_core.records.model import Hints
from ece_core.records.opening import open_record
from ece_core.series.presets import ECG, RR
from ece_core.series.record_quality import RecordQuality, record_quality
from ece_core.series.selection import Selection, with_preset
from ece_core.study.grouping import current_rows
from ece_core.support.errors import EceError, describe_error
from ece_core.support.folders import data_folder
from ece_core.support.phrases import counted
from ece_core.support.tasks import muted_progress, report_progress
from ece_core.tables.model import Table
from ece_gui.jobs import JobRunner, failure_text, send_partial
from ece_gui.model.history import History, Step
from ece_gui.model.library import Entry, Library
from ece_gui.model.table import TableStore
from ece_gui.model.variability import FIVE_MINUTES, Variability

if TYPE_CHECKING:
    from ece_core.study.cohort_run import CohortRun
    from ece_core.study.groups.compare import CompareSettings
    from ece_core.study.groups.comparison import Comparison
    from ece_core.study.study_file import StudyFile

HRV, HRV_WHOLE, FORM, STUDY = "hrv", "hrv-whole", "form", "study"
MEASURES = {
    HRV: "HRV, every 5 minutes",
    HRV_WHOLE: "HRV, each record whole",
    RR: "Nonlinear features of intervals",
    ECG: "Nonlinear features of the ECG",
    FORM: "As set on the Nonlinear page",
    STUDY: "As the study file says",
}
_NEED_LONGER_WINDOWS = ("hrv_sdann_ms", "hrv_sdnn_index_ms")  # five minutes never give these
RUN, _QUALITY, _COMPARE = "batch", "quality", "compare"


class Cohort(QObject):
    changed = Signal()  # subjects or settings
    assessed = Signal()
    ran = Signal()  # a run began or ended
    compared = Signal()
    opened = Signal()  # a study or the example, which its page should show

    def __init__(
        self,
        jobs: JobRunner,
        library: Library,
        store: TableStore,
        history: History,
        hrv: Variability,
        form: Callable[[], Recipe],
        batch: Callable[[], Recipe],
    ) -> None:
        super().__init__()
        self._jobs, self._library, self._store, self._history = jobs, library, store, history
        self._hrv, self._form, self._batch = hrv, form, batch
        self.chosen_measure: str | None = None
        self.paired = False
        self.adjust: tuple[str, ...] = ()
        self.study: StudyFile | None = None
        self.quality: dict[Entry, RecordQuality | str] = {}  # or why it cannot be read
        self.run_notes: list[str] = []
        self.failures: list[str] = []
        self.comparison: Comparison | None = None
        self.problem = ""
        self._compared_for: object = None
        self._last_due: Entry | None = None

    @property
    def measure(self) -> str:
        """Unless the user has chosen, five minutes where most records hold them."""
        lengths = [each.duration for each in self.quality.values() if isinstance(each, RecordQuality)]
        is_short = 2 * sum(length < FIVE_MINUTES for length in lengths) > len(lengths)
        return self.chosen_measure or (HRV_WHOLE if is_short else HRV)

    @property
    def is_running(self) -> bool:
        return self._jobs.is_busy(RUN)

    @property
    def is_comparing(self) -> bool:
        return self._jobs.is_busy(_COMPARE)

    @property
    def needs_a_run(self) -> bool:
        """A table of the user's own is reported as it is."""
        return bool(self._library.entries) and (self.owns_table or self._store.table is None)

    @property
    def table_is_temporary(self) -> bool:
        """Whether the open table is a run's, in the data folder. Rows added by hand do not belong there."""
        return self._store.path is not None and self._store.path.parent == _tables_folder()

    @property
    def owns_table(self) -> bool:
        """Whether the open table is one that a run made, rather than one of the user's own."""
        return self.table_is_temporary or bool(self.study and self._store.path == self.study.table)

    def line_of(self, entry: Entry) -> SubjectLine:
        """Until the user or the recipe says otherwise, a record's folder is its group."""
        if entry.line is not None:
            return entry.line
        recipe = {STUDY: self.study and self.study.recipe, FORM: self._batch()}.get(self.chosen_measure or "")
        has_classes = entry.is_example or bool(recipe and recipe.label_from not in (None, BY_FOLDER))
        return SubjectLine(None, None if has_classes else Path(entry.folder).name or None)

    def subjects(self) -> Subjects | None:
        """Of a table of the user's own, only what the user typed is laid over its classes."""
        entries = [entry for entry in self._library.entries if entry.line or self.owns_table]
        lines = [(entry.source, self.line_of(entry)) for entry in entries]
        return Subjects(Path("The list of records"), lines=lines) if lines else None

    def table(self) -> Table | None:
        """A run's table without the records that have been closed or replaced since."""
        table, sources = self._store.table, [entry.source for entry in self._library.entries]
        if table is None or not (self.owns_table and sources):
            return table
        return current_rows(table, sources)[0]

    def edit(self, lines: Mapping[Entry, SubjectLine | None], what: str = "a change of subjects") -> None:
        before = {entry: entry.line for entry in lines}

        def put(given: Mapping[Entry, SubjectLine | None]) -> None:
            for entry, line in given.items():
                entry.line = line
            self.changed.emit()

        if before != lines:
            put(lines)
            self._history.record(Step(what, lambda: put(before), lambda: put(lines)))

    def choose(self, **settings: object) -> None:
        for name, value in settings.items():
            setattr(self, name, value)
        self.changed.emit()

    def note_change(self, *entries: Entry) -> None:
        """Their rows and their quality no longer hold."""
        self.rest()
        for entry in entries:
            entry.is_changed = True
            self.quality.pop(entry, None)
        self.changed.emit()

    def load_subjects(self, path: Path, then: Callable[[], object] | None = None) -> None:
        entries = list(self._library.entries)

        def read() -> tuple[dict[Entry, SubjectLine | None], list[str]]:
            subjects = Subjects(path)
            lines = {entry: subjects.line_of(entry.source) for entry in entries}
            return lines, subjects.warnings(entry.source for entry in entries)

        def take(result: tuple[dict[Entry, SubjectLine | None], list[str]]) -> None:
            lines, self.run_notes = result
            gives_groups = any(line and line.label for line in lines.values())
            for entry, line in lines.items():
                lines[entry] = line or SubjectLine()  # or its folder would become a further group
                if not gives_groups:
                    lines[entry] = replace(line or SubjectLine(), label=self.line_of(entry).label)
            self.edit(lines, f"reading {path.name}")
            self.ran.emit()
            if then is not None:
                then()

        self._jobs.submit("subjects", read, take, title="Reading the subjects")

    def save_subjects(self, path: Path) -> None:
        lines = self.named_lines()
        said = f"Wrote {path}."
        self._jobs.submit(
            "export", lambda: save_subjects(path, lines), lambda _: self._jobs.said.emit(said), in_turn=True
        )

    def open_example(self) -> None:
        self._library.add([COHORT], lambda _: self.load_subjects(Path(COHORT)))
        self.opened.emit()

    def assess(self) -> None:
        """Look at each record that has not been looked at yet."""
        self.quality = {
            entry: self.quality[entry] for entry in self._library.entries if entry in self.quality
        }
        due = [
            (entry, entry.source, entry.hints) for entry in self._library.entries if entry not in self.quality
        ]
        selection = self._hrv.selection
        if not due or self.is_running or (self._jobs.is_busy(_QUALITY) and due[-1][0] is self._last_due):
            return
        self._last_due = due[-1][0]

        def work() -> None:
            for done, (entry, source, hints) in enumerate(due):
                report_progress(done / len(due), entry.name)
                try:
                    with muted_progress():
                        send_partial((entry, record_quality(open_record(source, hints), selection)))
                except (EceError, OSError) as error:
                    send_partial((entry, describe_error(error)))

        def take(result: tuple[Entry, RecordQuality | str]) -> None:
            self.quality[result[0]] = result[1]
            self.assessed.emit()

        self._jobs.submit(_QUALITY, work, title="Checking the records", partial=take)

    def rest(self) -> None:
        self._jobs.drop(_QUALITY)

    def recipe(self) -> Recipe:
        measure, hrv = self.measure, self._hrv.recipe()
        if measure == STUDY and self.study is not None:
            recipe = self.study.recipe
        elif measure == FORM:
            recipe = self._form()
            points = recipe.selection.points
            step = recipe.step or (None if points == "all" else points)
            recipe = replace(recipe, selection=replace(recipe.selection, start=0), step=step)
        elif measure in (RR, ECG):
            selection = with_preset(Selection(exclude=hrv.selection.exclude), measure)
            recipe = Recipe(selection, step=selection.points if measure == RR else "60s")
        else:
            points = "all" if measure == HRV_WHOLE else "300s"
            # The annotator and the lead of the record on show need not exist in the others.
            selection = replace(
                hrv.selection, start=0, points=points, lead=None, annotator=None, rhythm_annotator=None
            )
            recipe = replace(hrv, selection=selection, step=None if measure == HRV_WHOLE else points)
        label_from = None if recipe.label_from == BY_FOLDER else recipe.label_from  # the grid has the folders
        return replace(recipe, hints=Hints(), label=None, label_from=label_from, subjects=None)

    def table_path(self) -> Path:
        """The same recipe on the same folders finds its table again."""
        if self.study is not None and self.measure == STUDY:
            return self.study.table
        key = repr((self.recipe(), sorted({entry.folder for entry in self._library.entries})))
        return _tables_folder() / f"cohort-{hashlib.sha256(key.encode()).hexdigest()[:8]}.arff"

    def run(self, then: Callable[[], object] | None = None) -> None:
        """Records that are done are skipped, so a cancelled run goes on where it was."""
        entries = list(self._library.entries)
        if self.is_running or not entries:
            return
        recipe, path = self.recipe(), self.table_path()
        records = [(entry.source, entry.hints, self.line_of(entry)) for entry in entries]
        changed = [entry for entry in entries if entry.is_changed]
        stale = {entry.source for entry in changed}
        study = self.study if self.measure == STUDY else None

        def work() -> "CohortRun":
            from ece_core.study.cohort_run import forget_rows, run_cohort
            from ece_core.study.study_table import start_table

            set_aside = start_table(path, study.full_recipe) if study else None
            for table in {path, *_tables_folder().glob("*.arff")}:  # those of other measures too
                forget_rows(table, stale)
            result = run_cohort(records, recipe, path)
            result.warnings += [set_aside] if set_aside else []
            return result

        def finished(result: "CohortRun") -> None:
            for entry in changed:
                entry.is_changed = False
            self.failures, self.run_notes = result.failures, [*result.failures, *result.warnings]
            added = f"Added {counted(result.rows, 'row')}."
            self._jobs.said.emit(f"{added} Run again to go on from here." if result.cancelled else added)
            self._store.open(path, None if result.cancelled else then)
            self.ran.emit()

        def failed(error: Exception) -> None:
            self.run_notes = [failure_text(error)]
            self.ran.emit()

        self.rest()
        self.run_notes, self.failures = [], []
        self._jobs.submit(RUN, work, finished, failed, title="Running")
        self.ran.emit()

    def settings_maker(self) -> "Callable[[], CompareSettings]":
        """The comparison's settings as they are now. Call it in a job, as its import is slow."""
        base = self.study.comparison if self.study and self.measure == STUDY else None
        given: dict[str, Any] = {"paired": self.paired, "adjust": self.adjust}
        if self.measure == HRV and "hrv_time" in self._hrv.ticked and self._store.path == self.table_path():
            given["ignore"] = _NEED_LONGER_WINDOWS

        def make() -> "CompareSettings":
            from ece_core.study.groups.compare import CompareSettings

            return replace(base or CompareSettings(), **given)

        return make

    def compare(self, then: Callable[["Comparison"], object] | None = None) -> None:
        table, subjects, settings = self.table(), self.subjects(), (self.paired, self.adjust)
        wanted = (self._store.snapshot, subjects and subjects.lines, settings)
        if then is None and _same(wanted, self._compared_for):
            return
        self._compared_for, self.comparison, self.problem = wanted, None, ""
        self._jobs.drop(_COMPARE)
        make_settings = self.settings_maker()

        def work() -> "Comparison":
            from ece_core.study.groups.compare import compare_table

            assert table is not None
            comparison = compare_table(table, make_settings(), subjects)
            comparison.covariates  # noqa: B018 - it reads every row, which the GUI thread must not
            return comparison

        def take(comparison: "Comparison") -> None:
            self.comparison = comparison
            self.compared.emit()
            if then is not None:
                then(comparison)

        def failed(error: Exception) -> None:
            self.problem = failure_text(error)
            self.compared.emit()
            if then is not None:
                self._jobs.said.emit(f"There is no comparison. {self.problem}")

        if table is not None and table.rows:
            self._jobs.submit(_COMPARE, work, take, failed, title="Comparing")
        elif then is not None:
            self._jobs.said.emit("There are no rows to compare.")
        self.compared.emit()

    def named_lines(self) -> list[tuple[str, SubjectLine]]:
        return [(entry.short_path, self.line_of(entry)) for entry in self._library.entries]


def _same(wanted: tuple[object, ...], known: object) -> bool:
    return isinstance(known, tuple) and wanted[0] is known[0] and wanted[1:] == known[1:]


def _tables_folder() -> Path:
    return data_folder() / "cohorts"
