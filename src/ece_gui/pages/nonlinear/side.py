"""The panel at the side: the selection, the features, the verdict, the class and Add."""

from collections.abc import Callable

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from ece_core.extraction.rows import determinism_entry
from ece_gui.model.workspace import Workspace
from ece_gui.pages.nonlinear.selection import SelectionForm
from ece_gui.panels.choices import AddRow
from ece_gui.panels.feature_list import FeatureList
from ece_gui.panels.feature_notes import FeatureNotes
from ece_gui.widgets import Notice, OneLine, button, column, row


class NonlinearSide(QWidget):
    def __init__(self, workspace: Workspace, check: Callable[[], object], add: Callable[[], object]) -> None:
        super().__init__()
        self._workspace, self._analysis = workspace, workspace.analysis
        self.form = SelectionForm(workspace)
        self.list = FeatureList(self._analysis, (), workspace.surrogates)
        self.notes = FeatureNotes(self._analysis, self.list)
        self.bands_button = button("Compute the surrogates' bands", workspace.surrogates.compute)
        self.check_button = button("Check determinism…", check, "Is it more than noise? (Ctrl+D)")
        self.verdict = OneLine(muted=True)
        self.warning = Notice(most_lines=2)
        self.retry_button = button("Compute again", self._analysis.resume)
        self.adding = AddRow(workspace, self._analysis, add)
        layout = column(
            self.form,
            self.list,
            self.bands_button,
            self.notes,
            self.warning,
            self.retry_button,
            row(self.check_button, self.verdict, grow=self.verdict),
            self.adding,
            grow=self.list,
            margin=4,
        )
        layout.setSpacing(3)
        self.setLayout(layout)
        for signal in (self._analysis.computed, workspace.marks.changed, workspace.surrogates.changed):
            signal.connect(self._show_state)
        workspace.pinned_changed.connect(
            lambda: self.list.show_pinned(workspace.pinned.outcomes if workspace.pinned else None)
        )
        self._show_state()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.notes.fit_to(self.height())
        self.form.problem.limit_to(max(2, self.height() // 150))

    def _show_state(self) -> None:
        analysis, workspace = self._analysis, self._workspace
        if analysis.dragging:
            return
        self.check_button.setEnabled(analysis.series is not None)
        if analysis.determinism is None:
            self.verdict.say("not checked")
        else:
            check, verdict = analysis.determinism
            self.verdict.say(f"{verdict}, {determinism_entry(check, verdict)['decision']}")
        obstacle = workspace.why_not_add(analysis) if analysis.is_complete else ""
        self.warning.say(analysis.failure or obstacle or workspace.verdict_warning())
        self.retry_button.setVisible(bool(analysis.failure))
        if analysis.is_complete or analysis.problem:
            surrogates = workspace.surrogates
            self.bands_button.setVisible(
                analysis.is_complete and bool(surrogates.missing()) and not surrogates.is_due
            )
        elif analysis.record is None:
            self.bands_button.hide()
