"""Applying what is set up to all open records."""

from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QFileDialog, QFormLayout, QLineEdit, QWidget

from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.recipes.recipe import BY_FOLDER, BY_RHYTHM, BY_STRETCH, Recipe
from ece_core.series.filters import describe_filters
from ece_core.support.errors import EceError
from ece_core.support.phrases import counted
from ece_gui.dialogs.base import Dialog
from ece_gui.widgets import STRETCH, Choice, Notice, Text, button, column, configured, row

_FROM_FILE = "file"


class BatchDialog(Dialog):
    """Its answer is `recipe`, to run or, if `only_save`, to save."""

    def __init__(
        self, parent: QWidget, recipe: Recipe, label: str, check: CheckSettings, record_count: int
    ) -> None:
        super().__init__(parent, "Apply to all records")
        self.recipe, self._label, self._check = recipe, label, check
        self.only_save = False
        selection = recipe.selection
        sliding = recipe.step or ("" if selection.points == "all" else selection.points)
        self.start = QLineEdit("0")
        self.step = QLineEdit(str(sliding), placeholderText="one window a record")
        self.classes = Choice(
            [
                (f"One for all: {label or '?'}", None),
                ("The rhythm annotations", BY_RHYTHM),
                ("Each record's folder", BY_FOLDER),
                *[("The name of each stretch", BY_STRETCH)] * bool(recipe.stretches),
                ("A label file", _FROM_FILE),
            ],
            lambda _: self._show_choices(),
        )
        from_file = recipe.label_from not in (None, BY_RHYTHM, BY_FOLDER, BY_STRETCH)
        self.classes.choose(_FROM_FILE if from_file else recipe.label_from)
        self.label_file = QLineEdit(
            recipe.label_from if from_file else "", placeholderText="a record and its class on each line"
        )
        self._browse = button("Choose…", self._choose_file)
        self.keep_mixed = configured(
            QCheckBox("Keep windows of mixed rhythm, under their longest one"), checked=recipe.keep_mixed
        )
        self.checks = configured(
            QCheckBox("Check each window for determinism (slower)"), checked=recipe.check is not None
        )
        form = QFormLayout()
        form.addRow("Start", self.start)
        form.addRow("Step, in points or as 30s", self.step)
        form.addRow("Class from", self.classes)
        form.addRow("Label file", row(self.label_file, self._browse))
        form.addRow(self.keep_mixed)
        form.addRow(self.checks)
        self.summary = Text(_summary(recipe, record_count))
        self.problem = Notice()
        buttons = row(button("Save as a recipe…", self._save), STRETCH, self.button_box("Run"))
        self.setLayout(column(self.summary, form, self.problem, STRETCH, buttons, margin=10))
        self.setMinimumWidth(600)
        self._show_choices()

    def accept(self) -> None:
        label_from = (
            self.label_file.text().strip() if self.classes.value == _FROM_FILE else self.classes.value
        )
        try:
            if label_from == "":
                raise EceError("Choose the label file.")
            self.recipe = replace(
                self.recipe,
                selection=replace(self.recipe.selection, start=self.start.text()),
                step=self.step.text().strip() or None,
                label=None if label_from else self._label or None,
                label_from=label_from,
                keep_mixed=self.keep_mixed.isChecked() and label_from == BY_RHYTHM,
                check=self._check if self.checks.isChecked() else None,
            )
        except EceError as refusal:
            self.problem.say(str(refusal))
            self.only_save = False
            return
        super().accept()

    def _save(self) -> None:
        self.only_save = True
        self.accept()

    def _show_choices(self) -> None:
        for widget in (self.label_file, self._browse):
            widget.setEnabled(self.classes.value == _FROM_FILE)
        self.keep_mixed.setEnabled(self.classes.value == BY_RHYTHM)

    def _choose_file(self) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self, "The label file", "", "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"
        )
        if name:
            self.label_file.setText(name)


def _summary(recipe: Recipe, record_count: int) -> str:
    selection = recipe.selection
    lead = "each record's first ECG lead" if selection.lead is None else f"lead {selection.lead}"
    beats = "each record's own, or else detected"
    if selection.annotator or selection.detector:
        beats = (
            f"annotator {selection.annotator}" if selection.annotator else f"detector {selection.detector}"
        )
    filters = describe_filters(selection.baseline_filter, selection.mains_filter)
    return (
        f"{counted(record_count, 'record')}: the {selection.series or 'default'} series of {lead}, "
        f"length {selection.points}, dimension {selection.dim}, delay {selection.delay}.\n"
        f"Beats: {beats}. Filters: {filters or 'none'}. Preset: {selection.preset or 'none'}.\n"
        f"Features: {', '.join(recipe.features or ())}.\n"
        "Windows that the table holds already are skipped, so a stopped run goes on where it was."
    )
