"""The papers' workflow: select, see the attractor, check determinism, Add."""

from functools import cached_property, partial
from pathlib import Path

from PySide6.QtWidgets import QStackedWidget

from ece_gui.bars import FlatTabs
from ece_gui.commands.tables import TableCommands
from ece_gui.dialogs.base import bring_up
from ece_gui.dialogs.determinism import DeterminismDialog
from ece_gui.exporting import write_pdf
from ece_gui.menus import RECORD, Menus
from ece_gui.model.workspace import Workspace
from ece_gui.pages.nonlinear.attractor import Attractor
from ece_gui.pages.nonlinear.attractor_3d import Attractor3D
from ece_gui.pages.nonlinear.beat_fit import BeatFit
from ece_gui.pages.nonlinear.embedding import Embedding
from ece_gui.pages.nonlinear.evidence import Evidence
from ece_gui.pages.nonlinear.side import NonlinearSide
from ece_gui.pages.page import Page
from ece_gui.plots.live import FeaturePair
from ece_gui.viewer.viewer import Viewer
from ece_gui.widgets import column, holding, row


class NonlinearPage(Page):
    title = "Nonlinear"
    question = "What is the shape of this stretch, and is it more than noise?"
    viewer_share = 0.31
    side_share = 0.31

    def __init__(self, workspace: Workspace, viewer: Viewer, tables: TableCommands) -> None:
        super().__init__(workspace, viewer)
        self._tables = tables
        self.attractor = Attractor(workspace)
        self.attractor_3d = Attractor3D(workspace, self.attractor.colour)
        self.recurrence = FeaturePair(workspace, "Recurrence", ("ctm", "rqa"))
        self.embedding = Embedding(workspace)
        self.evidence = Evidence(workspace)
        self.beat_fit = BeatFit(workspace)
        self.tabs, self.views = FlatTabs(), QStackedWidget()
        for view in (
            self.attractor,
            self.attractor_3d,
            self.recurrence,
            self.embedding,
            self.evidence,
            self.beat_fit,
        ):
            self.tabs.addTab(view.title)
            self.views.addWidget(view)
        self.views.setMinimumSize(200, 100)
        self.tabs.currentChanged.connect(self._show_view)
        self.views.currentChanged.connect(self.tabs.setCurrentIndex)
        self.features = NonlinearSide(workspace, self.check_determinism, self.add_row)
        self.form = self.features.form
        body = column(
            row(self.tabs, self.attractor.bar, grow=self.attractor.bar), self.views, grow=self.views
        )
        body.setSpacing(0)
        self.lay_out(holding(body), self.features)
        self.features.adding.class_typed.connect(viewer.strip.setFocus)
        self.features.list.value_clicked.connect(self.show_evidence)
        self.beat_fit.stepped.connect(viewer.go_to)

    @cached_property
    def determinism(self) -> DeterminismDialog:
        return DeterminismDialog(self, self.workspace)

    def add_commands(self, menus: Menus) -> None:
        add = partial(menus.add, "Analyse", needs=RECORD)
        add("Check determinism…", self.check_determinism, "Ctrl+D")
        add("Pin the selection, or unpin it", self._pin, "P")
        bands = menus.add("Analyse", "Compute the surrogates' bands unasked", self._toggle_bands)
        bands.setCheckable(True)
        bands.setChecked(self.workspace.settings.surrogate_bands)

    def commit_typing(self) -> bool:
        return self.form.commit_typing()

    def check_determinism(self) -> None:
        self.wanted.emit()
        bring_up(self.determinism)

    def add_row(self) -> None:
        if self.commit_typing():
            if self.features.adding.label.hasFocus() or self.features.adding.button.hasFocus():
                self.viewer.strip.setFocus()  # or the key for the next window would be typed into the class
            self._tables.add()

    def type_class(self) -> None:
        self.features.adding.type_class()

    def show_evidence(self, feature_id: str) -> None:
        self.evidence.show_feature(feature_id)
        self.views.setCurrentWidget(self.evidence)

    def write_report(self) -> None:
        analysis = self.workspace.analysis
        series, obstacle = analysis.series, self.workspace.why_no_window(analysis)
        if obstacle or series is None:
            self.workspace.jobs.said.emit(obstacle)
            return
        chosen = [(item, analysis.parameters_of(item)) for item in analysis.features]
        check, verdict = analysis.determinism or (analysis.check_settings, None)

        def write(path: Path) -> object:
            from ece_core.report.nonlinear import write_report

            return write_report(path, series, chosen, check, verdict)

        write_pdf(self, self.workspace.jobs, f"{series.record.name}-report.pdf", write)

    def _show_view(self, index: int) -> None:
        self.views.setCurrentIndex(index)
        self.attractor.bar.setVisible(self.views.currentWidget() in (self.attractor, self.attractor_3d))
        for control in (self.attractor.pin_button, self.attractor.grid):
            control.setEnabled(self.views.currentWidget() is self.attractor)

    def _pin(self) -> None:
        self.wanted.emit()
        self.views.setCurrentWidget(self.attractor)
        self.workspace.toggle_pin()

    def _toggle_bands(self) -> None:
        self.workspace.settings.surrogate_bands ^= True
        self.workspace.analysis.compute()
