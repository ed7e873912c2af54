"""All of the app's state, and how it comes back at the next start."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from ece_core.determinism.model import DETERMINISTIC
from ece_core.extraction.provenance.origin import has_ids, recipe_of_table
from ece_core.extraction.recipes.recipe import Recipe, load_recipe, save_recipe
from ece_core.extraction.rows import SHARED_SELECTION, determinism_entry, make_row, table_layout
from ece_core.features.declaration import Outcome
from ece_core.records.examples import COHORT
from ece_core.series.carry import carried_over
from ece_core.series.model import Series
from ece_core.series.selection import SIGNAL, Selection
from ece_core.series.source import with_count
from ece_core.support.errors import EceError
from ece_core.support.folders import data_folder
from ece_core.tables.model import Layout, Row, Table
from ece_gui.formatting import Clock
from ece_gui.jobs import JobRunner, failure_text
from ece_gui.model.analysis import Analysis
from ece_gui.model.cohort import Cohort
from ece_gui.model.findings import Findings
from ece_gui.model.history import History
from ece_gui.model.library import Entry, Library
from ece_gui.model.marks import BeatMarks
from ece_gui.model.settings import Settings, save_settings, settings_text
from ece_gui.model.study_file import StudyFileStore, names_a_study
from ece_gui.model.surrogates import Surrogates
from ece_gui.model.table import RowMaker, TableStore
from ece_gui.model.variability import CHOSEN, SHARED, Variability

_SAVE_AFTER_MS = 1000


PAPERS_CLASSES = (
    "normal",
    "atrial",
    "supraventricular",
    "ventricular",
    "fusion",
    "nodal premature",
    "heart failure",
)


@dataclass(frozen=True, eq=False)
class Pinned:
    series: Series
    outcomes: Mapping[str, Outcome]
    caption: str


class Workspace(QObject):
    moment_marked = Signal(object)  # a time in the record that a plot points at, or None
    label_chosen = Signal(str)
    attended = Signal()  # `active` changed
    window_opened = Signal(object)  # the Analysis in which a row's window is about to show
    pinned_changed = Signal()
    snap_changed = Signal()

    def __init__(self, settings: Settings | None = None) -> None:
        super().__init__()
        self.settings = settings or Settings()
        self.jobs = JobRunner()
        self.history = History()
        self.library = Library(self.jobs)
        self.analysis = Analysis(self.jobs)
        self.hrv = Variability(self.jobs)
        self.active: Analysis = self.analysis  # the one whose selection the viewer shows
        self.surrogates = Surrogates(self.jobs, self.analysis, self.settings)
        self.marks = BeatMarks(self.jobs, self.analysis, self.history)
        self.findings = Findings(self.jobs, self.analysis, self.history)
        self.table = TableStore(self.jobs, self.history)
        self.cohort = Cohort(
            self.jobs,
            self.library,
            self.table,
            self.history,
            self.hrv,
            lambda: self.recipe(self.analysis),
            lambda: self.batch,
        )
        self.study_file = StudyFileStore(self.jobs, self.library, self.table, self.cohort)
        self.label = PAPERS_CLASSES[0]  # the class of the next row
        self.batch = Recipe()
        self.pinned: Pinned | None = None
        self._opened_with: Selection | None = None
        self._table_selection: Selection | None = None
        self.history.said.connect(self.jobs.said)
        self.library.leaving.connect(self._remember_selection)
        self.library.switched.connect(self._show_record)
        self.analysis.chosen.connect(self._share)
        self.table.changed.connect(self._follow_table)
        self.marks.saved.connect(self._changed_on_disk)
        self.marks.saved.connect(lambda _: self.findings.refresh())
        self.findings.marked.connect(self._changed_on_disk)
        # Saved soon after each change, so that a crash loses no more than a second.
        self._saving = QTimer(self, singleShot=True, interval=_SAVE_AFTER_MS)
        self._saving.timeout.connect(self.save)
        for signal in (self.library.listed, self.analysis.chosen, self.table.changed, self.cohort.changed):
            signal.connect(self._saving.start)

    @property
    def clock(self) -> Clock:
        return Clock(self.library.record.clock_start if self.library.record else None)

    @property
    def classes(self) -> list[str]:
        return list(
            dict.fromkeys([*PAPERS_CLASSES, *map(str, self.settings.classes), *self.table.snapshot.classes])
        )

    def choose_label(self, label: str) -> None:
        self.label = label.strip()
        self.label_chosen.emit(self.label)

    def choose_class(self, index: int) -> None:
        if index < len(classes := self.classes):
            self.choose_label(classes[index])

    def attend(self, analysis: Analysis | None) -> None:
        """Only the window of the page on show is computed."""
        self.active = analysis or self.analysis
        for each in (self.analysis, self.hrv):
            if each.is_awake != (each is analysis):
                each.wake(each is analysis)
        self.attended.emit()

    def caption(self, series: Series) -> str:
        clock, is_timed = Clock(series.record.clock_start), series.fs or series.kind != SIGNAL
        return f"{series.record.name}, from {clock.stamp(series.span[0]) if is_timed else series.start}"

    def toggle_pin(self) -> None:
        series = self.analysis.series
        if self.pinned is None and (series is None or not self.analysis.is_complete):
            self.jobs.said.emit("The values are not ready yet.")
            return
        pins = self.pinned is None and series is not None
        self.pinned = (
            Pinned(series, dict(self.analysis.outcomes), self.caption(series)) if pins and series else None
        )
        self.pinned_changed.emit()

    def snap_to_table(self, snapping: bool) -> None:
        self.analysis.snapping = self.hrv.snapping = snapping
        if self.analysis.snaps:
            self.analysis.change(points=self.analysis.table_length)
        self.snap_changed.emit()

    def show_window(self, source: str, recipe: Recipe) -> None:
        """Go to a row's window: on the HRV page if that is what the row holds."""
        is_hrv = recipe.selection.series == "nn" and "hrv_time" in (recipe.features or ())
        self.attend(self.hrv if is_hrv else self.analysis)
        self.window_opened.emit(self.active)
        self.library.show_source(source, recipe)

    def open(self, inputs: list[str]) -> None:
        """Open records, a table, a recipe or a study, as their names suggest."""
        records = []
        for given in inputs:
            if Path(given).suffix.lower() == ".arff":
                self.table.open(Path(given))
            elif Path(given).suffix.lower() == ".toml":
                self.load_recipe(Path(given))
            elif given == COHORT:
                self.cohort.open_example()
            else:
                records.append(given)
        if records:
            self.library.add(records)
        for given in records[:3]:
            self.settings.remember(given if given.startswith("example:") else str(Path(given).absolute()))

    def load_recipe(self, path: Path) -> None:
        def adopt(recipe: Recipe | None) -> None:
            if recipe is None:
                self.study_file.open(path)
                return
            self.batch = recipe
            self.analysis.adopt(recipe)
            self.choose_label(recipe.label or self.label)

        self.jobs.submit("recipe", lambda: None if names_a_study(path) else load_recipe(path), adopt)

    def recipe(self, analysis: Analysis | None = None) -> Recipe:
        """The form, with the step and the labelling of the last recipe that was loaded or run."""
        batch = self.batch
        label = None if batch.label_from else self.label or None
        return replace(
            (analysis or self.active).recipe(),
            step=batch.step,
            label=label,
            label_from=batch.label_from,
            keep_mixed=batch.keep_mixed,
            subjects=batch.subjects,
            stretches=batch.stretches,
            check=batch.check,
        )

    def why_not_add(self, analysis: Analysis) -> str:
        """What stands in the way of a row for the selection, if anything."""
        if analysis.series is not None and not analysis.features:
            return "Tick at least one feature."
        if analysis.series is not None and not analysis.is_complete:
            return analysis.failure or "The values are not ready yet."
        return self.why_no_window(analysis)

    def why_no_window(self, analysis: Analysis) -> str:
        """What keeps the selection from being what the viewer shows, if anything."""
        if analysis.series is None:
            return analysis.problem or "There is no window yet."
        uses_beats = analysis.series.kind != SIGNAL or any(item.needs_ecg for item in analysis.features)
        if uses_beats and self.marks.has_unsaved_edits:
            return "The values do not follow the beat edits until those are saved. Save or discard them."
        return ""

    def verdict_warning(self) -> str:
        if self.active.determinism is None or (verdict := self.active.determinism[1]) == DETERMINISTIC:
            return ""
        return f"The verdict is {verdict}: these values describe the window, but are no evidence of chaos."

    def row_maker(self) -> RowMaker:
        """The row as it stands now, whatever is selected by the time that it is written."""
        analysis, label = self.active, self.label or None
        series, recipe, determinism = analysis.series, analysis.recipe(), analysis.determinism
        assert series is not None
        outcomes = {item.id: analysis.outcomes[item.id] for item in analysis.features}

        def make(table: Table | None) -> tuple[Layout, Row]:
            layout = table_layout(replace(recipe, ids=has_ids(table)), series.kind, series.is_ecg)
            counted, entry = with_count(series), None
            if determinism:
                check, verdict = determinism
                if check.series.start is None:  # a check of beats keeps the row's window
                    check = replace(check, series=replace(check.series, start=counted.start))
                entry = determinism_entry(check, verdict)
            return layout, make_row(counted, outcomes, label, entry)

        return make

    def restore(self, show_record: bool = True) -> None:
        """Bring back the records, the form and the table."""
        settings = self.settings
        try:
            entries = [Entry.restored(each) for each in settings.records]
        except (LookupError, TypeError, AttributeError, ValueError):
            entries = []
        try:
            recipe = load_recipe(_form_path())
        except (EceError, OSError):
            recipe = None
        self.library.extend(entries)
        if recipe is not None:
            self.analysis.adopt(recipe)
        if entries and show_record:
            current = entries[settings.current % len(entries)]
            current.selection = recipe.selection if recipe else current.selection
            self.library.show(current)
        if settings.table:
            self.table.open(Path(settings.table))
        self.table.deliver_waiting()

    def save(self) -> None:
        library, settings, analysis = self.library, self.settings, self.analysis
        self._remember_selection()
        settings.records = [entry.stored() for entry in library.entries]
        settings.current = library.entries.index(library.current) if library.current in library.entries else 0
        settings.table = str(self.table.path or "")
        text = settings_text(settings)
        form = Recipe(
            analysis.selection,
            features=tuple(analysis.ticked) or None,
            parameters=analysis.parameters,
            z_scores=analysis.z_scores,
        )

        def write() -> None:
            save_settings(text)
            save_recipe(form, _form_path())

        self.jobs.submit("settings", write, failed=self._not_saved, in_turn=True)

    def close(self) -> None:
        self._saving.stop()
        self.surrogates.stop()
        self.table.stop()
        self.save()
        self.jobs.shut_down()

    def _remember_selection(self) -> None:
        """A record that was only looked at goes on taking the settings of the one before."""
        entry, selection = self.library.current, self.analysis.selection
        if entry is not None and self.library.record is not None:
            entry.selection = selection if entry.selection or selection != self._opened_with else None
            entry.stretch = self.hrv.stretch if self.hrv.mode == CHOSEN else None

    def _show_record(self) -> None:
        library, analysis = self.library, self.analysis
        record, entry = library.record, library.current
        recipe = library.recipe if record else None
        selection = entry.selection if record and entry else None
        is_hrv = recipe is not None and self.active is self.hrv
        if recipe is not None and is_hrv and record is not None:
            shared = {name: getattr(recipe.selection, name) for name in SHARED}
            selection = replace(selection or carried_over(analysis.selection, record), **shared)
        elif selection is not None and self._fits_the_table(selection):
            selection = replace(
                selection, **{name: getattr(analysis.selection, name) for name in SHARED_SELECTION}
            )
        self.hrv.record = None  # so that it does not follow the shared choices on the record before
        if recipe is not None and not is_hrv:
            analysis.record, analysis.source, analysis.span = record, None, None
            analysis.adopt(recipe)
        else:
            analysis.show_record(record, selection)
        self._opened_with = None if recipe else analysis.selection
        self.hrv.show_beats_of(record, library.duration, analysis.selection, entry.stretch if entry else None)
        if recipe is not None and is_hrv:
            self.hrv.adopt(recipe)

    def _fits_the_table(self, remembered: Selection) -> bool:
        """Whether the form has the table's settings, and a remembered selection can take them."""
        analysis, wanted = self.analysis, self._table_selection
        return (
            wanted is not None
            and analysis.snapping
            and remembered.series in (analysis.selection.series, wanted.series)
            and all(getattr(analysis.selection, name) == getattr(wanted, name) for name in SHARED_SELECTION)
        )

    def _share(self) -> None:
        if not self.analysis.dragging:
            self.hrv.share(self.analysis.selection)

    def _follow_table(self) -> None:
        table, wanted = self.table.table, None
        if table is not None and table.settings and not self.cohort.table_is_temporary:
            with suppress(EceError):
                wanted = recipe_of_table(table).selection
        self._table_selection = wanted
        self.analysis.table_shape = self.hrv.table_shape = (
            (str(wanted.series), wanted.points) if wanted else None
        )
        self.snap_changed.emit()

    def _changed_on_disk(self, source: str) -> None:
        if (entry := self.library.entry_of(source)) is not None:
            self.cohort.note_change(entry)
        if entry is self.library.current:
            self.analysis.reread()
            self.hrv.reread()

    def _not_saved(self, error: Exception) -> None:
        self.jobs.said.emit(f"The settings are not saved: {failure_text(error)}")


def _form_path() -> Path:
    return data_folder() / "form.toml"
