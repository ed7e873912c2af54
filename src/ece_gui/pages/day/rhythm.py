"""Ventricular arrhythmia along the record: the episodes found, beside the reference."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from ece_core.records.model import Episode
from ece_core.rhythm import export
from ece_core.rhythm.analysis import CAUTION, METHODS, RhythmAnalysis, analyse_rhythm
from ece_core.rhythm.episodes import MEANINGS
from ece_core.rhythm.published import Thresholds
from ece_core.support.errors import EceError
from ece_gui.bars import Bar
from ece_gui.exporting import write_file
from ece_gui.jobs import failure_text
from ece_gui.model.marks import Curve
from ece_gui.model.workspace import Workspace
from ece_gui.widgets import (
    Choice,
    Text,
    TextGrid,
    ask_save_path,
    button,
    column,
    configured,
    plain_tip,
)

_KEY = "rhythm"
_CUT_NAMES = {"pe_slope": "PE slope", "rd_flutter": "RD, VFL", "rd_sinus": "RD, SR", "mf_area": "Area"}
_HINT = "Press Find to divide the selection's lead into episodes."


class RhythmView(QWidget):
    title = "VT and VF"
    help_topic = "rhythm.md"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.result: RhythmAnalysis | None = None
        self._asked_for: tuple[object, ...] = ()
        self.method = Choice([(name.capitalize(), name) for name in METHODS], lambda _: self._clear())
        self.find_button = button("Find", self.find_episodes)
        self.cuts = {
            item.name: configured(QLineEdit(f"{item.default:g}"), toolTip=plain_tip(item.metadata["help"]))
            for item in fields(Thresholds)
        }
        self.shows_curves = configured(QCheckBox("Curves under the trace"), checked=True)
        self.shows_curves.toggled.connect(self._show_in_viewer)
        self.status = configured(Text(_HINT, muted=True), maximumHeight=2 * self.fontMetrics().lineSpacing())
        self.list = configured(TextGrid(), minimumHeight=40)
        self.list.currentCellChanged.connect(self._select)
        self.list.cellClicked.connect(self._select)
        self._exports = [
            button("Export CSV…", self.export_table),
            button("Export annotations…", self.export_annotations),
        ]
        cuts = [(_CUT_NAMES[name], field) for name, field in self.cuts.items()]
        for field in self.cuts.values():
            field.setMaximumWidth(self.fontMetrics().horizontalAdvance("-0.00000"))
            field.returnPressed.connect(self.find_episodes)
        self.setLayout(
            column(
                Bar(self.find_button, self.method, self.shows_curves, *self._exports, *cuts, margin=0),
                self.list,
                self.status,
                grow=self.list,
                margin=4,
            )
        )
        workspace.marks.changed.connect(self._follow)
        self._clear()

    def find_episodes(self) -> None:
        record, lead, method = (
            self._workspace.analysis.record,
            self._workspace.analysis.selection.lead,
            self.method.value,
        )
        if record is None:
            return
        self._clear()
        try:
            thresholds = Thresholds(
                **{name: float(field.text().replace(",", ".")) for name, field in self.cuts.items()}
            )
        except ValueError as refusal:
            self.status.setText(
                str(refusal) if isinstance(refusal, EceError) else "Each cut must be a number."
            )
            return
        self.status.setText("Looking for ventricular arrhythmia…")
        self._workspace.jobs.submit(
            _KEY,
            lambda: analyse_rhythm(record, lead, method, thresholds),
            self._take,
            lambda error: self.status.setText(failure_text(error)),
            title="Finding rhythms",
        )

    def export_table(self) -> None:
        self._export("-rhythm.csv", {"csv": "CSV table"}, export.export_table)

    def export_annotations(self) -> None:
        self._export(
            f".{export.ANNOTATOR}", {export.ANNOTATOR: "WFDB annotations"}, export.export_annotations
        )

    def _export(
        self, ending: str, kinds: dict[str, str], write: Callable[[RhythmAnalysis, Path], None]
    ) -> None:
        result, jobs = self.result, self._workspace.jobs
        if result and (
            path := ask_save_path(self, "Export the episodes", result.record.name + ending, kinds)
        ):
            write_file(jobs, path, partial(write, result))

    def _follow(self) -> None:
        analysis = self._workspace.analysis
        if self._asked_for != (subject := (analysis.record, analysis.selection.lead)):
            self._asked_for = subject
            self._clear()

    def _clear(self) -> None:
        self._workspace.jobs.drop(_KEY)
        self._take(None)

    def _take(self, result: RhythmAnalysis | None) -> None:
        self.result = result
        rows = [self._cells(episode) for episode in (result.episodes if result else ())]
        self.list.fill(["Start", "Length", "Found", "Reference", "Meaning"], rows)
        self.status.setText(
            " ".join(["Click an episode to make it the selection.", CAUTION, *result.notes])
            if result
            else _HINT
        )
        for each in self._exports:
            each.setEnabled(result is not None)
        self._show_in_viewer()

    def _cells(self, episode: Episode) -> list[str]:
        overlapping = (
            each.rhythm
            for each in self._workspace.marks.episodes
            if each.start < episode.end and each.end > episode.start
        )
        length = f"{episode.end - episode.start:.0f} s"
        return [
            self._workspace.clock.stamp(episode.start),
            length,
            episode.rhythm,
            ", ".join(list(dict.fromkeys(overlapping))[:5]),
            MEANINGS[episode.rhythm],
        ]

    def _show_in_viewer(self) -> None:
        marks, result = self._workspace.marks, self.result
        marks.found_episodes = list(result.episodes) if result else None
        charts = result.charts if result and self.shows_curves.isChecked() else ()
        marks.show_curves(_KEY, [Curve.of(chart) for chart in charts])

    def _select(self, index: int) -> None:
        if self.result is not None and 0 <= index < len(self.result.episodes):
            episode = self.result.episodes[index]
            self._workspace.analysis.move(episode.start, episode.end)
