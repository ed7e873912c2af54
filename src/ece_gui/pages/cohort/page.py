"""From folders of records to a group report."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QLineEdit, QMenu, QStackedWidget, QWidget

from ece_core.support.phrases import counted
from ece_gui.bars import Bar, Views, highlight, menu_button
from ece_gui.commands.records import RecordCommands
from ece_gui.commands.tables import TableCommands
from ece_gui.dialogs.predictions import apply_model
from ece_gui.exporting import say_written
from ece_gui.menus import RECORD, ROWS, Menus
from ece_gui.model.cohort import MEASURES, RUN, STUDY
from ece_gui.model.workspace import Workspace
from ece_gui.pages.cohort.compare import CompareView
from ece_gui.pages.cohort.grid import SubjectGrid
from ece_gui.pages.page import Page
from ece_gui.panels.progress import Progress
from ece_gui.viewer.viewer import Viewer
from ece_gui.widgets import (
    STRETCH,
    Choice,
    Notice,
    OneLine,
    Text,
    action,
    ask_save_path,
    button,
    column,
    configured,
    holding,
    row,
)
from ece_gui.wording import in_app_words

if TYPE_CHECKING:
    from ece_core.study.groups.comparison import Comparison
    from ece_gui.pages.cohort.study import StudyView

_EMPTY = (
    "Drop folders of recordings here.\n\nEach folder becomes a group, and you can change that afterwards."
)
_REPORT_KINDS = {"pdf": "Report", "csv": "Table of results", "svg": "Figure", "png": "Image"}
_SHEETS = {"csv": "CSV table", "xlsx": "Excel workbook"}


class CohortPage(Page):
    title = "Cohort"
    question = "Do my groups differ?"
    has_viewer = False
    side_share = 0.57
    side_letters = (50, 400)

    def __init__(
        self, workspace: Workspace, viewer: Viewer, records: RecordCommands, tables: TableCommands
    ) -> None:
        super().__init__(workspace, viewer)
        self._cohort, self._records, self._tables = workspace.cohort, records, tables
        self.study: StudyView | None = None
        self.compare = CompareView(workspace)
        self.compare.row_opened.connect(tables.return_to_row)
        self._study_slot = holding(column())
        self.views = Views(self.compare)
        self.views.addTab(self._study_slot, "Classify")
        self.views.currentChanged.connect(self._follow)
        self.lay_out(self._records_part(), self.views)
        cohort, library = self._cohort, workspace.library
        for signal in (library.listed, cohort.changed, cohort.ran, workspace.table.changed):
            signal.connect(self._follow)
        cohort.assessed.connect(self._show_state)
        cohort.opened.connect(self.wanted)

    def enter(self) -> None:
        self.workspace.attend(None)

    def showEvent(self, event: object) -> None:
        self._follow()

    def hideEvent(self, event: object) -> None:
        self._cohort.rest()

    def add_commands(self, menus: Menus) -> None:
        menus.add("File", "Open a study…", self.open_study)
        menus.add("File", "Save the study…", self.save_study)
        menus["File"].addSeparator()
        menus.add("Analyse", "Apply a model to all records…", self.apply_model, needs=RECORD)
        menus.add("Table", "Study the table", self._study_the_table, "Ctrl+U", needs=ROWS)

    def add_folder(self) -> None:
        self.wanted.emit()
        self._records.open_folder()

    def apply_model(self) -> None:
        apply_model(self, self.workspace)

    def open_study(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Open a study", "", "Studies (*.toml)")[0]:
            self.workspace.study_file.open(Path(name))

    def save_study(self) -> None:
        suggested = self.workspace.study_file.path or "study.toml"
        if not self.workspace.library.entries:
            self.workspace.jobs.said.emit("A study needs records: add their folders first.")
        elif path := ask_save_path(self, "Save the study", suggested, {"toml": "Study"}):
            self.workspace.study_file.save(path)

    def write_report(self) -> None:
        """What has not been run yet is run first."""
        cohort, jobs = self._cohort, self.workspace.jobs
        if cohort.is_running or not (self.workspace.library.entries or self.workspace.table.table):
            jobs.said.emit(
                "Wait for the run to end." if cohort.is_running else "Add folders of records first."
            )
            return
        suggested = cohort.study.report if cohort.study else "report.pdf"
        if not (path := ask_save_path(self, "Save the report", suggested, _REPORT_KINDS)):
            return

        def write(comparison: "Comparison") -> None:
            failures = list(cohort.failures)

            def work() -> list[str]:
                from ece_core.report.comparison import save_comparison

                return save_comparison(path, comparison, failures)

            jobs.submit(f"report {path}", work, partial(say_written, jobs, path), title="Writing the report")

        if cohort.needs_a_run:
            cohort.run(lambda: cohort.compare(write))
        else:
            cohort.compare(write)

    def _records_part(self) -> QWidget:
        workspace, cohort = self.workspace, self._cohort
        self.grid = SubjectGrid(workspace)
        self.grid.doubleClicked.connect(self._open_cell)
        self.grid.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for text, run in (
            ("Open the recording", lambda: self._open_cell(self.grid.currentIndex().siblingAtColumn(0))),
            ("Read as…", self._read_as),
            ("Leave out of the cohort", lambda: workspace.library.close(self.grid.chosen())),
        ):
            self.grid.addAction(action(self.grid, text, run))
        self.add_button = button("Add a folder…", self.add_folder)
        self.files = QMenu(self)
        for text, run in (
            ("Read a subjects file…", self._load_subjects),
            ("Save the subjects…", self._save_subjects),
            ("Add a column, such as age…", self._add_column),
            ("Open a study…", self.open_study),
            ("Save the study…", self.save_study),
            ("Apply a model…", self.apply_model),
        ):
            self.files.addAction(action(self.files, text, run))
        self.filter = configured(
            QLineEdit(), placeholderText="Filter…", clearButtonEnabled=True, maximumWidth=110
        )
        self.filter.textChanged.connect(self.grid.filter_by)
        hint = configured(Text(_EMPTY, muted=True), alignment=Qt.AlignmentFlag.AlignCenter)
        self.example_button = button("Try a synthetic cohort", cohort.open_example)
        self._listing = QStackedWidget()
        self._listing.addWidget(
            holding(column(STRETCH, hint, row(STRETCH, self.example_button, STRETCH), STRETCH))
        )
        self._listing.addWidget(self.grid)
        self.counts, self.notice = OneLine(muted=True), Notice(most_lines=3)
        self.measure = Choice(
            picked=lambda name: cohort.choose(chosen_measure=name), tip="What to measure"
        ).narrowed(12)
        self.run_button = button("Run", cohort.run, "Measure every record. What is done already is skipped.")
        highlight(self.run_button)
        self.report_button = button("Report…", self.write_report, "The study's PDF, table or figure (Ctrl+P)")
        self.progress = Progress(workspace.jobs, RUN)
        self.progress.setMinimumWidth(0)
        parts = (
            Bar(
                self.add_button, menu_button("Subjects and study", self.files), STRETCH, self.filter, margin=0
            ),
            self._listing,
            self.counts,
            self.notice,
            self.progress,
            row(self.measure, self.run_button, self.report_button, grow=self.measure),
        )
        return holding(column(*parts, grow=self._listing, margin=4))

    def _follow(self) -> None:
        if not self.isVisible():
            return
        self._show_state()
        self._cohort.assess()
        if self.views.currentWidget() is self.compare:
            self._cohort.compare()
        elif self.study is not None:
            self.study.load()
        else:  # importing the classifiers takes a second, which the GUI thread cannot spare
            load = partial(import_module, "ece_core.study.classify.predict")
            self.workspace.jobs.submit("import", load, self._build_study, title="Opening the classifiers")

    def _build_study(self, _: object) -> None:
        from ece_gui.pages.cohort.study import StudyView

        self.study = StudyView(self.workspace)
        self.study.row_opened.connect(self._tables.return_to_row)
        if (layout := self._study_slot.layout()) is not None:
            layout.addWidget(self.study)
        self.study.load()

    def _show_state(self) -> None:
        cohort, library = self._cohort, self.workspace.library
        self._listing.setCurrentIndex(int(bool(library.entries)))
        self.measure.offer((text, name) for name, text in MEASURES.items() if name != STUDY or cohort.study)
        self.measure.choose(cohort.measure)
        self.run_button.setEnabled(bool(library.entries) and not cohort.is_running)
        self.report_button.setEnabled(
            bool(library.entries or self.workspace.table.table) and not cohort.is_running
        )
        groups: dict[str, set[str]] = {}
        for entry in library.entries:
            line = cohort.line_of(entry)
            groups.setdefault(line.label or "no group", set()).add(line.subject or entry.source)
        sizes = ", ".join(f"{name} {len(subjects)}" for name, subjects in groups.items())
        self.counts.say(f"{counted(len(library.entries), 'record')}. Subjects: {sizes}." if groups else "")
        passed_over = [f"Passed over {each}" for each in library.passed_over] if library.entries else []
        self.notice.say(in_app_words("\n".join([*cohort.run_notes, *passed_over])))

    def _study_the_table(self) -> None:
        self.views.setCurrentWidget(self._study_slot)
        self.wanted.emit()

    def _open_cell(self, index: QModelIndex) -> None:
        if index.isValid() and index.column() not in self.grid.cells.editable:
            self.workspace.library.show(self.grid.cells.entries[index.row()])
            self.workspace.window_opened.emit(self.workspace.hrv)

    def _read_as(self) -> None:
        if chosen := self.grid.chosen():
            self._records.ask_how_to_read(chosen[0])

    def _load_subjects(self) -> None:
        kinds = "Subjects (*.csv *.tsv *.txt *.xlsx);;All files (*)"
        if name := QFileDialog.getOpenFileName(self, "The subjects file", "", kinds)[0]:
            self._cohort.load_subjects(Path(name))

    def _save_subjects(self) -> None:
        if path := ask_save_path(self, "Save the subjects", "subjects.csv", _SHEETS):
            self._cohort.save_subjects(path)

    def _add_column(self) -> None:
        name, agreed = QInputDialog.getText(self, "Add a column", "Its name, such as age")
        if agreed and name.strip():
            self.grid.add_column(name.strip())
