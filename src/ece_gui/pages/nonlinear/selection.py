"""The selection, in words."""

from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCheckBox, QFormLayout, QFrame, QGridLayout, QLabel, QLineEdit, QWidget

from ece_core.series.carry import lead_choice
from ece_core.series.presets import ECE2007, ECG, PRESET_MEANINGS, RR
from ece_core.series.selection import INTERVAL_SERIES, SERIES_KINDS, SIGNAL
from ece_core.series.source import SeriesSource
from ece_core.support.errors import EceError
from ece_gui.bars import highlight, tool_button
from ece_gui.model.workspace import Workspace
from ece_gui.panels.choices import BeatsChoice, LeaveOut, cleaning_controls
from ece_gui.widgets import STRETCH, Choice, Notice, button, column, configured, plain_tip, row
from ece_gui.wording import SERIES_NAMES, in_app_words, notes_text

_PRESET_NAMES = {ECG: "ECG", RR: "RR", ECE2007: "2007 paper"}
_TYPED = {
    "start": ("Start", "The first point, from 0, or a time such as 300s, 5min or 23:00"),
    "points": ("Length (N)", "The number of points, a time such as 30s, or all"),
    "dim": ("Dimension (d)", "How many successive values make one point of the attractor"),
    "delay": (
        "Delay (T)",
        "How many points lie between those values, or auto. The Embedding view suggests one.",
    ),
    "resample": ("Resample (Hz)", "One rate for all records makes their values comparable. Empty leaves it."),
}
_ENOUGH_POINTS = 300


class _Field(QLineEdit):
    """Leaves the keys for the next window to the menu, and Undo too unless there is typing to undo."""

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            is_undo = (
                event.key() in (Qt.Key.Key_Z, Qt.Key.Key_Y)
                and event.modifiers() & Qt.KeyboardModifier.ControlModifier
            )
            if event.text() in ("[", "]") or (is_undo and not self.isModified()):
                return False
        return super().event(event)


class SelectionForm(QWidget):
    help_topic = "app.md#the-selection"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._analysis = workspace, workspace.analysis
        self.presets = {
            name: tool_button(text, partial(self._choose_preset, name), f"{name}: {PRESET_MEANINGS[name]}")
            for name, text in _PRESET_NAMES.items()
        }
        self.lead = Choice(picked=self._choose_lead).narrowed(3)
        self.series = Choice(
            picked=lambda kind: self._change(series=kind), tip="The samples of the lead, or one value a beat"
        ).narrowed(8)
        self.fields = {
            name: configured(_Field(), toolTip=plain_tip(tip)) for name, (_, tip) in _TYPED.items()
        }
        self.fields["resample"].setPlaceholderText("as recorded")
        for field in self.fields.values():
            field.editingFinished.connect(self.commit_typing)
        self.more_button = tool_button(
            "More ▾", self._show_more, "Beats, cleaning, resampling, what to leave out"
        )
        self.more = self._more_choices()
        self.snap = QCheckBox()
        self.snap.setToolTip(plain_tip("A selection that you draw takes this length, so that its row fits."))
        self.snap.clicked.connect(workspace.snap_to_table)
        self.problem = Notice(most_lines=4)
        self.fit_button = button("", lambda: self._change(**self._remedy))
        self._remedy: dict[str, Any] = {}
        self.fit_button.hide()
        grid = configured(QGridLayout(), spacing=3)
        for index, name in enumerate(("start", "points", "dim", "delay")):
            label, field = QLabel(_TYPED[name][0]), self.fields[name]
            label.setBuddy(field)
            configured(field, accessibleName=label.text(), minimumWidth=44)
            grid.addWidget(label, index % 2, 2 * (index // 2))
            grid.addWidget(field, index % 2, 2 * (index // 2) + 1)
            grid.setColumnStretch(2 * (index // 2) + 1, 1 if index > 1 else 2)
        layout = column(
            row("Preset", *self.presets.values(), STRETCH, self.more_button),
            row("Series", self.series, "Lead", self.lead, grow=self.series),
            grid,
            self.snap,
            self.problem,
            self.fit_button,
        )
        layout.setSpacing(3)
        self.setLayout(layout)
        self._analysis.chosen.connect(self._show)
        self._analysis.cut.connect(self._show_window)
        workspace.snap_changed.connect(self._show)
        self._show()

    def commit_typing(self) -> bool:
        """Take what is typed but not yet entered, so that a key acts on it. False if it is refused."""
        typed: dict[str, Any] = {
            name: field.text().strip().lower() for name, field in self.fields.items() if field.isModified()
        }
        for name in typed:
            self.fields[name].setModified(False)
        if typed.get("resample") == "":
            typed["resample"] = None
        return not typed or self._change(**typed)

    def _more_choices(self) -> QFrame:
        self.beats, self.leave_out = BeatsChoice(self._workspace), LeaveOut(self._workspace)
        self.cleaning, self.interpolate = cleaning_controls(self._analysis)
        self.z_scores = QCheckBox("Add z-scores to the table")
        self.z_scores.clicked.connect(self._analysis.set_z_scores)
        form = QFormLayout()
        form.addRow("Beats", self.beats)
        form.addRow("Leave out", self.leave_out)
        form.addRow(_TYPED["resample"][0], self.fields["resample"])
        form.addRow("Cleaning of NN", row(self.cleaning, self.interpolate))
        form.addRow(self.z_scores)
        return configured(QFrame(self, Qt.WindowType.Popup), frameShape=QFrame.Shape.StyledPanel, layout=form)

    def _show_more(self) -> None:
        self.more.adjustSize()
        corner = self.more_button.mapToGlobal(self.more_button.rect().bottomRight())
        self.more.move(corner.x() - self.more.width(), corner.y())
        self.more.show()

    def _change(self, **choices: Any) -> bool:
        try:
            self._analysis.change(**choices)
        except EceError as refusal:
            self._show()
            self.problem.say(in_app_words(str(refusal)))
            return False
        self._show_window()
        return True

    def _choose_preset(self, name: str) -> None:
        self._analysis.use_preset(None if name == self._analysis.selection.preset else name)

    def _choose_lead(self, lead: int) -> None:
        if self._analysis.record is not None:
            self._change(lead=lead_choice(self._analysis.record, lead))

    def _show(self) -> None:
        analysis = self._analysis
        record, selection, opened = analysis.record, analysis.selection, analysis.source or analysis.series
        for name, field in self.fields.items():
            value = getattr(selection, name)
            if not field.isModified() and (name in ("start", "points") or not analysis.dragging):
                field.setText(
                    "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
                )
        if analysis.dragging:
            return
        self.setEnabled(record is not None)
        if record is not None:
            has_ecg = any(lead.is_ecg for lead in record.leads)
            kinds = (SIGNAL,) * bool(record.leads) + INTERVAL_SERIES * bool(record.annotators)
            self.series.offer((SERIES_NAMES[kind], kind) for kind in (SERIES_KINDS if has_ecg else kinds))
            self.lead.offer((lead.name, index) for index, lead in enumerate(record.leads))
            self.lead.setEnabled(bool(record.leads))
            self.presets[ECG].setEnabled(has_ecg)
            self.presets[RR].setEnabled(has_ecg or bool(record.annotators))
        elif self._workspace.library.current is None or self._workspace.library.current.problem:
            self.lead.offer(())
            self.series.offer(())
        if opened is not None:
            self.lead.choose(opened.lead)
        self.series.choose(analysis.kind)
        for name, preset in self.presets.items():
            highlight(preset, name == selection.preset)
        for control in (self.cleaning, self.interpolate):
            control.setEnabled(analysis.kind == "nn")
        self.z_scores.setChecked(analysis.z_scores)
        changed = [
            selection.exclude,
            selection.resample,
            selection.detector,
            selection.interpolate,
            analysis.z_scores,
        ]
        count = sum(map(bool, changed)) + (selection.cleaning != "standard")
        self.more_button.setText(f"More ({count}) ▾" if count else "More ▾")
        length = analysis.table_length
        self.snap.setVisible(length is not None)
        self.snap.setText(f"Snap to the table's length, {length}")
        self.snap.setChecked(analysis.snaps)

    def _show_window(self) -> None:
        analysis, series = self._analysis, self._analysis.series
        if series is None and not analysis.problem and analysis.record is not None:
            return  # the next window is on its way; changing the layout for that moment would flicker
        notes = list(series.notes) if series else []
        if series and analysis.selection.delay == "auto":
            notes.append(f"The delay comes to {series.delay}.")
        self.problem.say(notes_text([analysis.problem] if analysis.problem else notes))
        source, points, text = analysis.source, analysis.selection.points, ""
        if source is not None and source.length and analysis.problem and not _fits(source):
            text, self._remedy = f"Use all {source.length:,} points", {"start": 0, "points": "all"}
            if isinstance(points, int) and points <= source.length:
                text, self._remedy = "Use the last whole window", {"start": source.length - points}
        elif (
            source
            and series
            and len(series.values) < _ENOUGH_POINTS / 3
            and source.length > len(series.values)
        ):
            count = min(_ENOUGH_POINTS, source.length)
            text = f"Only {len(series.values)} points: lengthen to {count}"
            self._remedy = {"start": min(source.bounds()[0], source.length - count), "points": count}
        self.fit_button.setText(text)
        self.fit_button.setVisible(bool(text))


def _fits(source: SeriesSource) -> bool:
    try:
        source.bounds()
    except EceError:
        return False
    return True
