"""Applying a trained model to the open records, and its answers."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFileDialog, QWidget

from ece_gui.dialogs.base import Dialog
from ece_gui.exporting import TABLE_KINDS, write_file
from ece_gui.model.workspace import Workspace
from ece_gui.panels.lazy_table import LazyTable
from ece_gui.widgets import STRETCH, Notice, Text, ask_save_path, button, column, row
from ece_gui.wording import in_app_words

if TYPE_CHECKING:
    from ece_core.study.classify.text import TitledTable


@dataclass(frozen=True)
class _Answers:
    score: str
    table: "TitledTable"
    warnings: list[str]
    save: Callable[[Path], None]


def apply_model(parent: QWidget, workspace: Workspace) -> None:
    """Ask for a model, and classify each open record with it."""
    sources = [(entry.source, entry.hints) for entry in workspace.library.entries]
    if not sources:
        workspace.jobs.said.emit("Open the records to classify first.")
        return
    name, _ = QFileDialog.getOpenFileName(parent, "The model to apply", "", "Models (*.json);;All files (*)")

    def work() -> _Answers:
        from ece_core.study.classify.predict import predict_records, records_table, save_predictions
        from ece_core.study.classify.trained import load_model

        model = load_model(Path(name))
        found, warnings = predict_records(model, sources)
        return _Answers(
            model.score["sentence"],
            records_table(found),
            warnings,
            lambda path: save_predictions(path, found),
        )

    def show(answers: _Answers) -> None:
        PredictionsDialog(parent, workspace, Path(name).name, answers).show()

    if name:
        workspace.jobs.submit("predict", work, show, title="Applying the model")


class PredictionsDialog(Dialog):
    help_topic = "study.md"

    def __init__(self, parent: QWidget, workspace: Workspace, model_name: str, answers: _Answers) -> None:
        super().__init__(parent, f"The answers of {model_name}")
        self._jobs, self._answers = workspace.jobs, answers
        score, self.warnings = Notice(tone=0), Notice(most_lines=5)
        self.table = LazyTable("Predictions")
        self.table.horizontalHeader().setResizeContentsPrecision(1000)  # a cut name would hide its !
        self.table.fill(answers.table.header, answers.table.rows)
        self.save_button = button("Save the windows…", self._save, "A table with the answer for each window")
        self.save_button.setEnabled(bool(answers.table.rows))
        last = row(
            self.save_button, Text("Not for diagnosis.", muted=True, wrap=False), STRETCH, self.button_box()
        )
        parts = score, Text(answers.table.title), self.table, self.warnings, last
        self.setLayout(column(*parts, grow=self.table, margin=10))
        score.say(f"The model's score. {answers.score}")
        self.warnings.say(in_app_words("\n".join(answers.warnings)))
        self.resize_within_screen(760, 560)

    def _save(self) -> None:
        if path := ask_save_path(self, "Save the predictions", "predicted.csv", TABLE_KINDS):
            write_file(self._jobs, path, self._answers.save)
