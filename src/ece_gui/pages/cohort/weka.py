"""The table in real Weka."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ece_core.study.classify.export import export_folds
from ece_core.study.classify.text import weka_text
from ece_core.study.dataset import Dataset
from ece_core.study.weka.install import find_weka
from ece_core.study.weka.paper import run_weka_study
from ece_core.support.phrases import counted
from ece_gui.dialogs.base import fixed_width_text
from ece_gui.jobs import failure_text
from ece_gui.model.workspace import Workspace
from ece_gui.widgets import STRETCH, button, column, row

_KEY = "weka"


class WekaView(QWidget):
    title = "Weka"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._dataset: Dataset | None = None
        self.output = fixed_width_text(
            hint="Run Bogunović and Jović's set-up in Weka: feature selection, k-means, EM, J48 and BayesNet."
        )
        self.run_button = button("Run in Weka", self.run)
        folds = button(
            "Export folds…", self._export_folds, "Train and test files that keep each subject on one side"
        )
        self.setLayout(column(row(self.run_button, folds, STRETCH), self.output, margin=4))

    def show_dataset(self, dataset: Dataset | None) -> None:
        self._dataset = dataset
        self._workspace.jobs.drop(_KEY)
        self.output.clear()

    def run(self) -> None:
        if (dataset := self._dataset) is None:
            return
        setting = self._workspace.settings.weka or None

        def work() -> str:
            result = run_weka_study(dataset, find_weka(setting))
            return "\n".join([*result.warnings, weka_text(result)])

        self.output.setPlainText("Running Weka…")
        self._workspace.jobs.submit(_KEY, work, self.output.setPlainText, self._failed, title="Running Weka")

    def _export_folds(self) -> None:
        dataset = self._dataset
        if dataset is not None and (
            folder := QFileDialog.getExistingDirectory(self, "A folder for the folds")
        ):
            self._workspace.jobs.submit(
                "export",
                lambda: export_folds(dataset, Path(folder)),
                lambda folds: self.output.setPlainText(f"Wrote {counted(len(folds), 'fold')} into {folder}."),
                self._failed,
                in_turn=True,
            )

    def _failed(self, error: Exception) -> None:
        self.output.setPlainText(failure_text(error))
