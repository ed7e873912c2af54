"""Controls for the choices that several pages offer."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QInputDialog, QMenu, QPushButton, QWidget

from ece_core.beats.clean import STRENGTHS
from ece_core.beats.source import DEFAULT_DETECTOR
from ece_core.series.exclusion import EXCLUDABLE, parse_exclusions
from ece_core.support.errors import EceError
from ece_core.survey.model import STATE_LABELS, STATE_NAMES
from ece_gui.bars import add_switch, highlight
from ece_gui.model.analysis import Analysis
from ece_gui.model.workspace import Workspace
from ece_gui.widgets import Choice, action, button, configured, plain_tip, row

_DETECTOR_NAMES = {DEFAULT_DETECTOR: "Detected", "moving-average": "Detected by moving average"}


class LeaveOut(QPushButton):
    """The findings and times that no series holds."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._analysis = workspace, workspace.analysis
        self.choices = QMenu(self)
        self.choices.aboutToShow.connect(self._fill)
        self.setMenu(self.choices)
        self.setAccessibleName("Leave out")
        self.setToolTip(
            plain_tip("Findings and times to leave out of every window. What you mark as excluded always is.")
        )
        self._analysis.chosen.connect(self._show)
        self._show()

    def _show(self) -> None:
        states, times = parse_exclusions(self._analysis.selection.exclude)
        names = [*(STATE_LABELS[state] for state in states), *["times"] * bool(times)]
        self.setText(f"{names[0]} + {len(names) - 1}" if names[1:] else names[0] if names else "Nothing")

    def _fill(self) -> None:
        states, times = parse_exclusions(self._analysis.selection.exclude)
        spans = ["-".join(pair) for pair in times]
        self.choices.clear()
        for state in EXCLUDABLE:
            switch = partial(self._set, [*(set(states) ^ {state}), *spans])
            add_switch(self.choices, STATE_NAMES[state].capitalize(), state in states, switch)
        self.choices.addSeparator()
        ask = partial(self._ask_for_times, states, ", ".join(spans))
        self.choices.addAction(action(self.choices, f"Times: {', '.join(spans) or 'none'}…", ask))

    def _ask_for_times(self, states: tuple[str, ...], spans: str) -> None:
        question = "Stretches such as 10min-12min or 23:00-06:00, with commas between them"
        text, agreed = QInputDialog.getText(self, "Leave out", question, text=spans)
        if agreed:
            self._set([*states, text])

    def _set(self, items: list[str]) -> None:
        try:
            self._analysis.change(exclude=",".join(items) or None)
        except EceError as refusal:
            self._workspace.jobs.unhandled.emit(str(refusal))


def cleaning_controls(analysis: Analysis) -> tuple[Choice, QCheckBox]:
    """The strength of cleaning, and interpolation."""
    strength = Choice(
        ((name.capitalize(), name) for name in STRENGTHS),
        lambda name: analysis.change(cleaning=name),
        "How readily an interval is removed as not normal",
    )
    strength.setAccessibleName("Cleaning")
    tip = plain_tip("Fill short runs of removed intervals, where a protocol asks for that")
    interpolate = configured(QCheckBox("Interpolate"), toolTip=tip)
    interpolate.clicked.connect(lambda on: analysis.change(interpolate=on))

    def show() -> None:
        strength.choose(analysis.selection.cleaning)
        interpolate.setChecked(analysis.selection.interpolate)

    analysis.chosen.connect(show)
    show()
    return strength, interpolate


class AddRow(QWidget):
    """The class of the next row, and Add."""

    class_typed = Signal()

    def __init__(self, workspace: Workspace, analysis: Analysis, add: Callable[[], object]) -> None:
        super().__init__()
        self._workspace, self._analysis = workspace, analysis
        self.label = QComboBox(
            editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert, maxVisibleItems=15
        )
        self.label.setCompleter(None)  # type: ignore[arg-type]
        self.label.setMinimumWidth(90)
        self.label.setToolTip(
            plain_tip("Choose or type a class; Ctrl+1 to Ctrl+9 choose one. Empty gives ?.")
        )
        if (typed := self.label.lineEdit()) is not None:
            typed.returnPressed.connect(self.class_typed)
        self.button = button("Add", add)
        highlight(self.button)
        # Taking the focus would enter what is half typed before Add could learn that it is refused.
        self.button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setLayout(row("Class", self.label, self.button, grow=self.label))
        self._offer_classes()
        self.label.currentTextChanged.connect(workspace.choose_label)
        workspace.label_chosen.connect(self._show_label)
        workspace.table.changed.connect(self._offer_classes)
        for signal in (analysis.computed, workspace.marks.changed):
            signal.connect(self._enable)

    def type_class(self) -> None:
        self.label.setFocus(Qt.FocusReason.ShortcutFocusReason)  # which also selects the text

    def _show_label(self, label: str) -> None:
        if label != self.label.currentText().strip():
            self.label.setCurrentText(label)

    def _offer_classes(self) -> None:
        offered = [self.label.itemText(index) for index in range(self.label.count())]
        if offered != (classes := self._workspace.classes):
            self.label.blockSignals(True)
            self.label.clear()
            self.label.addItems(classes)
            self.label.setCurrentText(self._workspace.label)
            self.label.blockSignals(False)

    def _enable(self) -> None:
        if not self._analysis.dragging:
            obstacle = self._workspace.why_not_add(self._analysis)
            self.button.setEnabled(not obstacle)
            self.button.setToolTip(plain_tip(obstacle or "Append the row to the table (Ctrl+Enter)"))


class BeatsChoice(Choice):
    """An annotator or a detector."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(
            picked=lambda pair: workspace.analysis.change(annotator=pair[0], detector=pair[1]),
            tip="The record's own annotations, your saved edits (ece), or a detector",
        )
        self._workspace = workspace
        self.narrowed(7).setAccessibleName("Beats")
        workspace.marks.changed.connect(self._show)

    def _show(self) -> None:
        marks, selection = self._workspace.marks, self._workspace.analysis.selection
        options: list[tuple[str, object]] = [(name, (name, None)) for name in marks.annotators]
        if marks.record is not None and any(lead.is_ecg for lead in marks.record.leads):
            options += [(shown, (None, name)) for name, shown in _DETECTOR_NAMES.items()]
        self.offer(options)
        self.setEnabled(bool(options))
        beats = marks.first_beats if marks.beats is None else marks.beats
        origin = selection.annotator if beats is None else beats.origin
        if selection.detector or origin == "detected":
            self.choose(
                (None, selection.detector if selection.detector in _DETECTOR_NAMES else DEFAULT_DETECTOR)
            )
        else:
            self.choose((origin, None))
