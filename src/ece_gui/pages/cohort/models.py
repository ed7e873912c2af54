"""The classifiers' scores, and the table's structure: ranking and clusters."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QScrollArea, QSpinBox, QWidget

from ece_core.study.classify import text
from ece_core.study.classify.charts import ranking_chart, roc_chart
from ece_core.study.classify.evaluation import Study, StudySettings, run_study
from ece_core.study.dataset import Dataset
from ece_gui.bars import Bar
from ece_gui.jobs import JobRunner, failure_text
from ece_gui.plots.chart_view import ChartView
from ece_gui.widgets import Choice, Notice, OneLine, TextGrid, button, column, configured, holding, row

_KEY = "study"
_HINT = "Press Classify to cross-validate the classifiers, rank the features and cluster the rows."


class _Titled(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title, self.table = OneLine(), TextGrid()
        self.table.setMinimumHeight(40)
        self.setLayout(column(self.title, self.table))

    def fill(self, content: text.TitledTable | None) -> None:
        self.setVisible(content is not None)
        if content is not None:
            self.title.say(content.title)
            self.table.fill(content.header, content.rows)


class ModelsView(QWidget):
    title = "Classifiers"
    studied = Signal(object)

    def __init__(self, jobs: JobRunner, save_model: Callable[[], object]) -> None:
        super().__init__()
        self._jobs = jobs
        self._dataset: Dataset | None = None
        self.study: Study | None = None
        self.run_button = button("Classify", self.run)
        self.save_button = button("Save a model…", save_model, "Train on all rows, to classify new records")
        self.select = configured(
            QSpinBox(), specialValueText="all", toolTip="Keep only the best features, chosen inside each fold"
        )
        self.headline = Notice(most_lines=3, tone=0)
        self.scores, self.subject_scores, self.confusion = _Titled(), _Titled(), _Titled()
        self.scores.table.currentCellChanged.connect(self._show_model)
        self.split = Choice([("by subject", False), ("by row", True)], lambda _: self._show_model())
        self.roc_class = Choice(picked=lambda _: self._show_roc())
        self.roc = ChartView(jobs)
        bar = Bar(
            self.run_button,
            self.save_button,
            ("Features", self.select),
            ("Matrix", self.split),
            ("ROC of", self.roc_class.narrowed(6)),
            margin=0,
        )
        tables = column(self.scores, self.subject_scores, self.confusion)
        for table, share in ((self.scores, 3), (self.subject_scores, 3), (self.confusion, 2)):
            tables.setStretchFactor(table, share)
        # In a low view the tables scroll together, rather than show a row each.
        scrolled = configured(QScrollArea(), widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
        scrolled.setWidget(configured(holding(tables), minimumHeight=27 * self.fontMetrics().height()))
        body = row(scrolled, self.roc)
        body.setStretchFactor(scrolled, 3)
        body.setStretchFactor(self.roc, 2)
        self.setLayout(column(bar, self.headline, body, grow=body, margin=4))

    def show_dataset(self, dataset: Dataset | None) -> None:
        self._dataset = dataset
        self._jobs.drop(_KEY)
        if dataset is not None:
            self.select.setMaximum(len(dataset.features))
            self.roc_class.offer((name, name) for name in dataset.classes)
            self.roc_class.choose(dataset.classes[-1])
        self._take(None)

    def settings(self) -> StudySettings:
        return StudySettings(select=self.select.value() or None)

    def run(self) -> None:
        if (dataset := self._dataset) is not None:
            settings = self.settings()
            self._take(None)
            self.roc.show_hint("Cross-validating…")
            self._jobs.submit(
                _KEY,
                lambda: run_study(dataset, settings),
                self._take,
                lambda error: self.roc.show_hint(failure_text(error)),
                title="Studying",
            )

    def _take(self, study: Study | None) -> None:
        self.study = study
        self.headline.say(text.headline_sentence(study) if study else "")
        self.scores.fill(text.score_table(study) if study else None)
        self.subject_scores.fill(text.subject_score_table(study) if study else None)
        if study is not None:
            self.split.setEnabled(study.headline.unseen_rows is not None)
            self.split.choose(study.headline.unseen_rows is None)
            self.scores.table.setCurrentCell(study.models.index(study.headline), 0)
        self._show_model()
        self._show_roc()
        self.studied.emit(study)

    def _show_model(self) -> None:
        study, index = self.study, max(0, self.scores.table.currentRow())
        self.confusion.fill(
            text.confusion_table(study.dataset, study.models[index], self.split.value) if study else None
        )

    def _show_roc(self) -> None:
        if self.study is None:
            self.roc.show_hint(_HINT)
        else:
            self.roc.show_chart(roc_chart(self.study, self.roc_class.value))


class StructureView(QWidget):
    title = "Ranking and clusters"

    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self._study: Study | None = None
        self.chart = ChartView(jobs)
        self.ranking, self.clusters, self.matrix = _Titled(), _Titled(), _Titled()
        self.clusters.table.currentCellChanged.connect(self._show_matrix)
        left, right = column(self.chart, self.ranking), column(self.clusters, self.matrix)
        left.setStretchFactor(self.chart, 3)
        left.setStretchFactor(self.ranking, 2)
        layout = row(left, right, margin=4)
        layout.setStretchFactor(left, 3)
        layout.setStretchFactor(right, 2)
        self.setLayout(layout)

    def show_dataset(self, dataset: Dataset | None) -> None:
        self.show_study(None)

    def show_study(self, study: Study | None) -> None:
        self._study = study
        if study is None:
            self.chart.show_hint(
                "Press Classify under Classifiers: the ranking and the clusters then show here."
            )
        else:
            self.chart.show_chart(ranking_chart(study.ranking))
        self.ranking.fill(text.ranking_table(study.ranking) if study else None)
        self.clusters.fill(text.cluster_table(study.clusterings) if study else None)
        self._show_matrix()

    def _show_matrix(self) -> None:
        study, index = self._study, max(0, self.clusters.table.currentRow())
        self.matrix.fill(
            text.cluster_matrix(study.dataset, study.clusterings[index])
            if study and study.clusterings
            else None
        )
