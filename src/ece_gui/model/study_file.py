"""The cohort as the study file that `ece run` runs."""

from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from ece_core.extraction.recipes.subjects import save_subjects
from ece_core.records.model import Hints
from ece_core.records.opening import find_records
from ece_core.tables.model import Layout
from ece_core.tables.writing import write_table
from ece_gui.jobs import JobRunner
from ece_gui.model.cohort import STUDY, Cohort
from ece_gui.model.library import Entry, Library
from ece_gui.model.table import TableStore

if TYPE_CHECKING:
    from ece_core.study.study_file import StudyFile


def names_a_study(path: Path) -> bool:
    from ece_core.study.study_file import is_study_file

    return is_study_file(path)


class StudyFileStore:
    def __init__(self, jobs: JobRunner, library: Library, store: TableStore, cohort: Cohort) -> None:
        self._jobs, self._library, self._store, self._cohort = jobs, library, store, cohort
        self.path: Path | None = None

    def open(self, path: Path) -> None:
        """Its records take the place of the open ones."""

        def read() -> "StudyFile":
            from ece_core.study.study_file import load_study_file

            return load_study_file(path)

        def take(study: "StudyFile") -> None:
            def listed(entries: list[Entry]) -> None:
                for entry in entries:
                    entry.hints, entry.is_previewed, entry.line = study.recipe.hints, True, None
                self._library.close(set(self._library.entries) - set(entries))
                self._adopt(path, study)
                if subjects := study.full_recipe.subjects:
                    self._cohort.load_subjects(Path(subjects))

            self._library.add(study.inputs, listed)
            self._cohort.opened.emit()

        self._jobs.submit("study file", read, take, in_turn=True)

    def save(self, path: Path) -> None:
        """The subjects, and the rows that are done, go beside it."""
        cohort, entries = self._cohort, self._library.entries
        readings = {entry.hints for entry in entries} - {Hints()}
        if len(readings) > 1:
            self._jobs.unhandled.emit(
                "A study file reads all of its records in one way, and these are read in several."
            )
            return
        recipe = replace(cohort.recipe(), hints=next(iter(readings), Hints()))
        sources, lines = [entry.source for entry in entries], cohort.named_lines()
        make_settings, before = cohort.settings_maker(), cohort.study
        table = cohort.table() if self._store.path == cohort.table_path() else None
        is_same = before is not None and path == self.path and cohort.measure == STUDY

        def write() -> "StudyFile":
            from ece_core.study.study_file import StudyFile, save_study_file
            from ece_core.study.study_table import start_table

            subjects = path.with_name(f"{path.stem}-subjects.csv")
            rows = before.table if before and is_same else _free_name(path.with_suffix(".arff"))
            report = before.report if before and is_same else path.with_suffix(".pdf")
            comparison = make_settings()
            save_subjects(subjects, lines)
            study = StudyFile(
                _as_folders(sources),
                recipe,
                subjects,
                comparison,
                rows,
                report,
                before.figures if before else None,
            )
            start_table(rows, study.full_recipe)
            if table is not None and table.rows and not is_same:
                write_table(rows, Layout(table.columns, table.settings or {}), table.rows)
            save_study_file(study, path)
            return study

        def saved(study: "StudyFile") -> None:
            self._adopt(path, study)
            self._jobs.said.emit(f"Wrote {path}. The command ece run runs it too.")

        self._jobs.submit("study file", write, saved, title="Saving the study", in_turn=True)

    def _adopt(self, path: Path, study: "StudyFile") -> None:
        self.path, settings = path, study.comparison
        self._cohort.choose(
            study=study, chosen_measure=STUDY, paired=settings.paired, adjust=tuple(settings.adjust)
        )
        self._store.open(study.table)


def _as_folders(sources: list[str]) -> tuple[str, ...]:
    """A folder stands for its records where none of them is left out."""
    by_folder: dict[Path, list[str]] = {}
    for source in sources:
        by_folder.setdefault(Path(source).parent, []).append(source)
    inputs: list[str] = []
    for folder, own in by_folder.items():
        inputs += (
            [str(folder)] if folder.is_absolute() and set(find_records([str(folder)])) == set(own) else own
        )
    return tuple(inputs)


def _free_name(path: Path) -> Path:
    """No table is ever replaced."""
    names = (path.with_stem(f"{path.stem}-{number}") if number > 1 else path for number in count(1))
    return next(name for name in names if not name.exists())
