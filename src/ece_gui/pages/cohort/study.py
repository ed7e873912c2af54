"""Classifying the table's rows. Importing this takes a second."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from ece_core.study.classify.predict import model_cautions
from ece_core.study.classify.text import describe_dataset
from ece_core.study.classify.trained import save_model, train_model
from ece_core.study.dataset import Dataset
from ece_core.study.loading import Roles, load_dataset, quality_columns
from ece_core.tables.model import Table
from ece_gui.bars import Views
from ece_gui.dialogs.base import TextDialog
from ece_gui.jobs import failure_text
from ece_gui.model.workspace import Workspace
from ece_gui.pages.cohort.explore import ExploreView
from ece_gui.pages.cohort.models import ModelsView, StructureView
from ece_gui.pages.cohort.weka import WekaView
from ece_gui.widgets import Choice, Notice, OneLine, ask_save_path, column, plain_tip, row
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
        self.with_quality = QCheckBox("Use quality")
        self.with_quality.setToolTip(plain_tip("Also learn from the shares of AF, noise and removed time"))
        self.with_quality.clicked.connect(lambda _: self.load())
        self.explore = ExploreView(workspace.jobs)
        self.explore.row_opened.connect(lambda index: self.row_opened.emit(index, self._table))
        self.models = ModelsView(workspace.jobs, self.save_model)
        self.structure = StructureView(workspace.jobs)
        self.models.studied.connect(self.structure.show_study)
        self.weka = WekaView(workspace)
        self.tabs = Views(self.models, self.explore, self.structure, self.weka)
        header = row(
            self.summary, self.with_quality, "Keep together", self.group.narrowed(10), grow=self.summary
        )
        layout = column(header, self.warnings, self.tabs, grow=self.tabs, margin=2)
        layout.setSpacing(2)
        self.setLayout(layout)

    def load(self) -> None:
        cohort, group = self._workspace.cohort, self.group.value
        table, subjects, snapshot = cohort.table(), cohort.subjects(), self._workspace.table.snapshot
        if self._loaded_for == (
            wanted := (snapshot.path, snapshot.stamp, subjects and subjects.lines, self._roles())
        ):
            return
        self._loaded_for, self._table = wanted, table
        names = [each.name for each in table.columns[:-1]] if table else []
        self.group.offer([("each subject", None), *((f"equal {name}", name) for name in names)])
        self.group.choose(group if group in names else None)
        self.with_quality.setVisible(table is not None and bool(quality_columns(table)))
        roles = self._roles()
        self._workspace.jobs.drop(_KEY)
        self._take(None)
        if table is None:
            self.summary.say("Run the cohort, or open a table, to classify its rows.")
            return
        self._workspace.jobs.submit(
            _KEY,
            lambda: load_dataset(table, roles, subjects),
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

        roles, settings = self._roles(), self.models.settings()

        def work(path: Path = path) -> str:
            model = train_model(table, subjects, roles=roles, settings=settings)
            save_model(model, path)
            return "\n\n".join([model.score["sentence"], *model.warnings, *model_cautions(model)])

        def saved(text: str) -> None:
            advice = "To classify new records, open them and choose Analyse, Apply a model to all records."
            TextDialog(self, "The model", f"Wrote {path}. {advice}\n\n{in_app_words(text)}", wrap=True).show()

        jobs.submit("train", work, saved, title="Training")

    def _roles(self) -> Roles:
        return Roles(group=self.group.value, with_quality=self.with_quality.isChecked())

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
