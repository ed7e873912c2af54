"""The comparison: its results, and each feature with every subject as a point."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QSplitter, QWidget

from ece_gui.bars import Bar, tool_button
from ece_gui.dialogs.base import TextDialog
from ece_gui.model.workspace import Workspace
from ece_gui.panels.lazy_table import LazyTable
from ece_gui.plots.chart_view import ChartView, Pointer
from ece_gui.widgets import STRETCH, Choice, Notice, column, configured, plain_tip
from ece_gui.wording import in_app_words

if TYPE_CHECKING:
    from ece_core.study.groups.charts import SubjectChart

_HINT = "Press Run: each record is measured, and the groups are compared with the subject as the unit."


def _deciding_first(cells: Sequence[str]) -> list[str]:
    """So that a narrow view still shows what decides."""
    feature, *medians, effect, p_value, p_adjusted = cells
    return [feature, p_adjusted, effect, *medians, p_value]


class CompareView(QWidget):
    title = "Compare"
    row_opened = Signal(int, object)  # and its table

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._cohort = cohort = workspace.cohort
        self._feature = ""
        self.shown: SubjectChart | None = None
        self.paired = configured(QCheckBox("Paired"), toolTip=plain_tip("Each subject is in every group"))
        self.paired.clicked.connect(lambda on: cohort.choose(paired=on))
        self.adjust = Choice(
            picked=lambda names: cohort.choose(adjust=names), tip="A covariate, such as age"
        ).narrowed(10)
        self.details_button = tool_button(
            "In full…", self._show_details, "With post-hoc tests and all warnings"
        )
        self.headline = Notice(most_lines=3, tone=0)
        self.warnings = Notice(most_lines=2)
        self.results = LazyTable("Results")
        self.results.row_chosen.connect(self._show_feature)
        self.view = ChartView(workspace.jobs, _HINT)
        self.view.picked.connect(self._pick)
        self.view.setToolTip("Click a point to open that subject's recording.")
        self._parts = configured(QSplitter(Qt.Orientation.Vertical), childrenCollapsible=False)
        for part in (self.results, self.view):
            self._parts.addWidget(part)
        self._parts.setSizes([450, 550])
        bar = Bar(self.paired, ("Allow for", self.adjust), STRETCH, self.details_button)
        layout = column(bar, self.headline, self.warnings, self._parts, grow=self._parts)
        layout.setSpacing(2)
        self.setLayout(layout)
        cohort.compared.connect(self._show)
        self._show()

    def _show(self) -> None:
        cohort, comparison = self._cohort, self._cohort.comparison
        self.paired.setChecked(cohort.paired)
        covariates = [(name, (name,)) for name in (comparison.covariates if comparison else ())]
        current = [(" and ".join(cohort.adjust), cohort.adjust)] * bool(cohort.adjust)
        self.adjust.offer(dict.fromkeys([("nothing", ()), *covariates, *current]))
        self.adjust.choose(cohort.adjust)
        self.details_button.setEnabled(comparison is not None)
        self.results.setVisible(comparison is not None)
        self.shown = None
        if comparison is None:
            self.headline.say("")
            self.warnings.say("")
            self.view.show_hint(
                in_app_words(cohort.problem) or ("Comparing…" if cohort.is_comparing else _HINT)
            )
            return
        from ece_core.study.groups.output import comparison_headline, results_table

        self.headline.say(comparison_headline(comparison))
        self.warnings.say(in_app_words("\n".join(comparison.warnings)))
        table = results_table(comparison)
        self.results.fill(_deciding_first(table.header), [_deciding_first(cells) for cells in table.rows])
        names = [result.feature for result in comparison.features]
        strongest = min(comparison.features, key=lambda result: result.tested.p_value if result.tested else 2)
        self.results.selectRow(names.index(self._feature if self._feature in names else strongest.feature))

    def _show_feature(self, index: int) -> None:
        from ece_core.study.groups.charts import subject_chart

        if (comparison := self._cohort.comparison) is not None:
            self._feature = comparison.features[index].feature
            self.shown = subject_chart(comparison, self._feature)
            self.view.show_chart(self.shown.chart)

    def _pick(self, pointer: Pointer) -> None:
        if self.shown is not None and (index := self.shown.row_near(*pointer)) is not None:
            self.row_opened.emit(index, self.shown.table)

    def _show_details(self) -> None:
        from ece_core.study.groups.output import comparison_text

        if (comparison := self._cohort.comparison) is not None:
            lines = [comparison_text(comparison), "", *comparison.warnings]
            TextDialog(self, "The comparison", "\n".join(lines)).show()
