"""Classifying the table's rows. Importing this takes a second, for scikit-learn."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ece_core.study.classify.text import describe_dataset
from ece_core.study.dataset import Dataset
from ece_core.study.loading import Roles, load_dataset
from ece_core.tables.model import Table
from ece_gui.bars import Views
from ece_gui.jobs import failure_text
from ece_gui.model.workspace import Workspace
from ece_gui.pages.cohort.explore import ExplorePage
from ece_gui.pages.cohort.models import ModelsPage, StructurePage
from ece_gui.pages.cohort.weka import WekaPage
from ece_gui.widgets import Choice, Notice, OneLine, ask_save_path, column, row
from ece_gui.wording import in_app_words

_KEY = "dataset"


class StudyView(QWidget):
    row_opened = Signal(int, object)  # and its table

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._loaded_for: object = ()
        self._table: Table | None = None
        self.dataset: Dataset | None = None
        self.summary = OneLine()
        self.warnings = Notice(most_lines=2)
        self.group = Choice(
            picked=lambda _: self.load(), tip="Rows that agree in this stay on one side of every split"
        )
        self.explore = ExplorePage(workspace.jobs)
        self.explore.row_opened.connect(lambda index: self.row_opened.emit(index, self._table))
        self.models = ModelsPage(workspace.jobs, self.save_model)
        self.structure = StructurePage(workspace.jobs)
        self.models.studied.connect(self.structure.show_study)
        self.weka = WekaPage(workspace)
        self.tabs = Views(self.models, self.explore, self.structure, self.weka)
        header = row(self.summary, "Keep together", self.group.narrowed(10), grow=self.summary)
        layout = column(header, self.warnings, self.tabs, grow=self.tabs, margin=2)
        layout.setSpacing(2)
        self.setLayout(layout)

    def load(self) -> None:
        cohort, group = self._workspace.cohort, self.group.value
        table, subjects, snapshot = cohort.table(), cohort.subjects(), self._workspace.table.snapshot
        if self._loaded_for == (
            wanted := (snapshot.path, snapshot.stamp, subjects and subjects.lines, group)
        ):
            return
        self._loaded_for, self._table = wanted, table
        names = [each.name for each in table.columns[:-1]] if table else []
        self.group.offer([("each subject", None), *((f"equal {name}", name) for name in names)])
        self.group.choose(group := group if group in names else None)
        self._workspace.jobs.drop(_KEY)
        self._take(None)
        if table is None:
            self.summary.say("Run the cohort, or open a table, to classify its rows.")
            return
        self._workspace.jobs.submit(
            _KEY,
            lambda: load_dataset(table, Roles(group=group), subjects),
            self._take,
            self._failed,
            title="Reading the table",
        )

    def save_model(self) -> None:
        table, subjects, jobs = self._table, self._workspace.cohort.subjects(), self._workspace.jobs
        if table is None or not (
            path := ask_save_path(self, "Save a model", "model.json", {"json": "Model"})
        ):
            return

        def work(path: Path = path) -> None:
            from ece_core.study.classify.trained import save_model, train_model

            save_model(train_model(table, subjects=subjects), path)

        said = f"Wrote {path}. The command ece predict applies it to new records."
        jobs.submit("train", work, lambda _: jobs.said.emit(said), title="Training")

    def _failed(self, error: Exception) -> None:
        self.summary.say("")
        self.warnings.say(in_app_words(failure_text(error)))

    def _take(self, dataset: Dataset | None) -> None:
        self.dataset = dataset
        self.summary.say(describe_dataset(dataset) if dataset else "Reading the table…")
        self.warnings.say(in_app_words("\n".join(dataset.warnings)) if dataset else "")
        for page in (self.explore, self.models, self.structure, self.weka):
            page.setEnabled(dataset is not None)
            page.show_dataset(dataset)
