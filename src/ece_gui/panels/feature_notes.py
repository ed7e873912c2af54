"""What the chosen feature means, and why its value is missing or doubtful."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QWidget

from ece_core.report.values import number_text, reasons_for_missing
from ece_gui.bars import tool_button
from ece_gui.model.analysis import Analysis
from ece_gui.panels.feature_list import BRIEF_DETAIL, FeatureList, explanation
from ece_gui.widgets import OneLine, column, configured, row
from ece_gui.wording import in_app_words


class FeatureNotes(QWidget):
    def __init__(self, analysis: Analysis, features: FeatureList) -> None:
        super().__init__()
        self._analysis, self._features = analysis, features
        self.name = OneLine(bold=True)
        self.parameters_button = tool_button("Parameters…", features.edit_parameters)
        self.text = configured(
            QPlainTextEdit(), readOnly=True, frameShape=QFrame.Shape.NoFrame, tabChangesFocus=True
        )
        self.text.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.text.viewport().setAutoFillBackground(False)
        self.text.document().setDocumentMargin(1)
        layout = column(row(self.name, self.parameters_button, grow=self.name), self.text)
        layout.setSpacing(1)
        self.setLayout(layout)
        features.currentItemChanged.connect(self._explain)
        analysis.computed.connect(self._explain)
        self._explain()

    def fit_to(self, height: int) -> None:
        """In a low panel, the tooltips must do."""
        line = self.fontMetrics().lineSpacing()
        lines = min(8, (height // line - 22) // 4)
        self.text.setVisible(lines >= 3)
        self.text.setFixedHeight(max(lines, 2) * self.fontMetrics().height() + 3)

    def _explain(self) -> None:
        analysis, feature = self._analysis, self._features.current_feature
        if analysis.dragging:
            return
        outcome, given = analysis.outcomes.get(feature.id), analysis.parameters.get(feature.id, {})
        lines = [*reasons_for_missing(feature, outcome), outcome.note, outcome.detail] if outcome else []
        if outcome and 0 < len(outcome.detail) <= BRIEF_DETAIL and feature.columns[0].name in outcome.values:
            lines[-1] = f"{number_text(outcome.values[feature.columns[0].name])} ({outcome.detail})"
        lines.append(", ".join(f"{name} = {value}" for name, value in given.items()))
        lines.append(explanation(feature, analysis.series.unit if analysis.series else ""))
        if (text := in_app_words("\n".join(filter(None, lines)))) != self.text.toPlainText():
            self.text.setPlainText(text)
        self.name.say(feature.name)
        self.parameters_button.setEnabled(bool(feature.parameters))
