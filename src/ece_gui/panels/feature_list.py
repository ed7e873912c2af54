"""The features to tick, with their values: each on its surrogates' band, or beside a pinned one."""

from collections.abc import Iterable, Mapping

import numpy as np
from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeWidget,
    QTreeWidgetItem,
)

from ece_core.features.catalogue import FEATURES
from ece_core.features.declaration import Column, Feature, Outcome
from ece_core.features.z_scores import SUFFIX
from ece_core.report.values import number_text
from ece_gui import theme
from ece_gui.dialogs.manual import anchor_of
from ece_gui.dialogs.parameters import ParametersDialog
from ece_gui.model.analysis import Analysis
from ece_gui.model.surrogates import Surrogates
from ece_gui.widgets import configured, plain_tip
from ece_gui.wording import in_app_words

NAME, VALUE, PINNED, BAND = range(4)
BRIEF_DETAIL = 12  # letters; such a detail stands beside the name
_ID = _Z = Qt.ItemDataRole.UserRole
_PENDING = "…"
_DRAG_PATIENCE_MS = 100  # while dragging, values that are replaced this soon are not blanked first
_BAND_Z, _FARTHEST_Z = 2.0, 6.0
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def explanation(feature: Feature, series_unit: str) -> str:
    units = ", ".join(dict.fromkeys(filter(None, (each.unit_for(series_unit) for each in feature.columns))))
    unit = f" Unit: {units}." if units else ""
    return f"{feature.meaning}{unit} It needs {feature.least_points} points. Source: {feature.source}."


class _OnBand(QStyledItemDelegate):
    """A value as a dot, on the band of two standard deviations around its surrogates' mean."""

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().paint(painter, option, index)
        if (z := index.data(_Z)) is None:
            return
        area = QRectF(option.rect).adjusted(9, 0, -6, 0)
        middle, scale = area.center(), area.width() / 2 / _FARTHEST_Z
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(QRectF(area.left(), middle.y() - 0.5, area.width(), 1), theme.colour("muted", 0.5))
        band = QRectF(middle.x() - _BAND_Z * scale, middle.y() - 4, 2 * _BAND_Z * scale, 8)
        painter.fillRect(band, theme.colour("muted", 0.45))
        painter.setPen(theme.background())
        painter.setBrush(theme.colour(1 if abs(z) > _BAND_Z else "ink"))
        at = middle + QPointF(float(np.clip(z, -_FARTHEST_Z, _FARTHEST_Z)) * scale, 0)
        if abs(z) > _FARTHEST_Z:
            tip = QPointF(float(np.sign(z)) * 5, 0)
            painter.drawPolygon([at + tip, at - tip + QPointF(0, 5), at - tip - QPointF(0, 5)])
        else:
            painter.drawEllipse(at, 4, 4)
        painter.restore()


class FeatureList(QTreeWidget):
    value_clicked = Signal(str)

    def __init__(
        self, analysis: Analysis, order: Iterable[str], surrogates: Surrogates | None = None
    ) -> None:
        super().__init__()
        configured(
            self, columnCount=4, indentation=11, uniformRowHeights=True, headerHidden=surrogates is None
        )
        self._analysis, self._surrogates = analysis, surrogates
        self.items: dict[str, QTreeWidgetItem] = {}
        self.cells: dict[str, QTreeWidgetItem] = {}  # by column
        self._shown: dict[str, object] = {}
        self._ticks: object = None
        configured(self, accessibleName="Features", alternatingRowColors=True, expandsOnDoubleClick=False)
        self.setMinimumHeight(3 * self.fontMetrics().height())
        self.setHeaderLabels(["Feature", "Value", "Pinned", "Surrogates"])
        self.headerItem().setToolTip(
            BAND,
            plain_tip(
                "Linear noise with the same spectrum and values falls in the grey band 19 times in 20."
            ),
        )
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        widest = "⚠ 0.0000 " if surrogates else "⚠ 00.00 /min "
        for index, text in ((VALUE, widest), (PINNED, "0.00000 ")):
            self.setColumnWidth(index, self.fontMetrics().horizontalAdvance(text) + 4)
            self.headerItem().setTextAlignment(index, _RIGHT)
        self.setItemDelegateForColumn(BAND, _OnBand(self))
        self.setColumnHidden(BAND, surrogates is None)
        self.setColumnHidden(PINNED, True)
        for feature_id in dict.fromkeys([*order, *FEATURES]):
            self._add(FEATURES[feature_id])
        self._blanking = QTimer(self, singleShot=True, interval=_DRAG_PATIENCE_MS)
        self._blanking.timeout.connect(lambda: self._show_values(blank=True))
        self.itemChanged.connect(self._ticked)
        self.itemClicked.connect(self._clicked)
        self.itemDoubleClicked.connect(self.edit_parameters)
        analysis.chosen.connect(self._show_ticks)
        analysis.computed.connect(self._follow)
        if surrogates is not None:
            surrogates.changed.connect(self._follow)
        self._show_ticks()

    @property
    def current_feature(self) -> Feature:
        item = self.currentItem()
        return FEATURES[item.data(NAME, _ID) if item else next(iter(self.items))]

    @property
    def help_topic(self) -> str:
        return f"features.md#{anchor_of(self.current_feature.name)}"

    def edit_parameters(self) -> None:
        analysis, feature = self._analysis, self.current_feature
        if feature.parameters:
            given, unit = (
                analysis.parameters.get(feature.id, {}),
                analysis.series.unit if analysis.series else "",
            )
            dialog = ParametersDialog(self, feature, given, analysis.selection.preset, unit)
            dialog.accepted.connect(lambda: analysis.set_parameters(feature, dialog.given))
            dialog.open()

    def show_pinned(self, outcomes: Mapping[str, Outcome] | None) -> None:
        """The pinned values take the place of the bands."""
        self.setColumnHidden(PINNED, outcomes is None)
        self.setColumnHidden(BAND, outcomes is not None)
        values = {name: value for each in (outcomes or {}).values() for name, value in each.values.items()}
        for name, cell in self.cells.items():
            cell.setText(PINNED, number_text(values[name]) if name in values else "")

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a narrow list, the names need the room more than the bands do."""
        metrics = self.fontMetrics()
        is_wide = self.width() > metrics.horizontalAdvance("0" * 44)
        self.headerItem().setText(BAND, "Surrogates" if is_wide else "Surr.")
        self.setColumnWidth(BAND, metrics.horizontalAdvance("Surrogates " if is_wide else "000000") + 4)
        super().resizeEvent(event)

    def _add(self, feature: Feature) -> None:
        self.items[feature.id] = item = QTreeWidgetItem(self, [feature.name])
        several = len(feature.columns) > 1
        for each in feature.columns:
            self.cells[each.name] = QTreeWidgetItem(item, [f"\N{EM SPACE}{each.label}"]) if several else item
        for cell in (item, *(self.cells[each.name] for each in feature.columns)):
            cell.setData(NAME, _ID, feature.id)
            for index in (VALUE, PINNED):
                cell.setTextAlignment(index, _RIGHT)
        item.setToolTip(NAME, plain_tip(f"{feature.name}\n{explanation(feature, 'that of the series')}"))
        is_brief = len(feature.columns) <= 4 or self._surrogates is None
        item.setExpanded(feature.id in self._analysis.ticked and is_brief)

    def _show_ticks(self) -> None:
        applicable = {feature.id for feature in self._analysis.applicable}
        if self._ticks == (ticks := (applicable, set(self._analysis.ticked))):
            return
        self._ticks = ticks
        self.blockSignals(True)
        for feature_id, item in self.items.items():
            item.setHidden(feature_id not in applicable)
            item.setCheckState(
                NAME, Qt.CheckState.Checked if feature_id in ticks[1] else Qt.CheckState.Unchecked
            )
            item.setFirstColumnSpanned(feature_id not in ticks[1])  # without values, the name has the room
        self.blockSignals(False)

    def _ticked(self, item: QTreeWidgetItem) -> None:
        ticked = {name for name, each in self.items.items() if each.checkState(NAME) == Qt.CheckState.Checked}
        if ticked != self._analysis.ticked:
            item.setExpanded(item.checkState(NAME) == Qt.CheckState.Checked)
            self._analysis.tick(ticked)

    def _clicked(self, item: QTreeWidgetItem, column: int) -> None:
        if column != NAME:
            self.value_clicked.emit(item.data(NAME, _ID))

    def _follow(self) -> None:
        if self._analysis.is_complete:
            self._blanking.stop()
        elif self._analysis.dragging:
            if not self._blanking.isActive():
                self._blanking.start()
            return
        self._show_values(blank=not self._analysis.dragging)

    def _show_values(self, blank: bool) -> None:
        analysis = self._analysis
        waiting = analysis.record is not None and not (analysis.problem or analysis.failure)
        self.blockSignals(True)
        for feature in FEATURES.values():
            state: Outcome | str = ""
            if feature.id in analysis.ticked:
                state = analysis.outcomes.get(feature.id, _PENDING if waiting else "")
                state = (self._surrogates and self._surrogates.of(feature.id)) or state
            if state is not self._shown.get(feature.id) and (blank or state is not _PENDING):
                self._shown[feature.id] = state
                self._show_feature(feature, state)
        self.blockSignals(False)

    def _show_feature(self, feature: Feature, state: Outcome | str) -> None:
        item, outcome = self.items[feature.id], state if isinstance(state, Outcome) else None
        caution = "⚠ " if outcome and outcome.note else ""
        if self._analysis.dragging and len(feature.columns) > 1 and not item.isExpanded():
            self._shown[feature.id] = None  # nobody sees its values, so they wait for the drop
            return
        for each in feature.columns:
            cell = self.cells[each.name]
            cell.setText(
                VALUE, caution * (cell is item) + self._text(each, outcome) if outcome else str(state)
            )
            cell.setData(BAND, _Z, outcome and outcome.values.get(each.name + SUFFIX))
            if not self._analysis.dragging:
                cell.setToolTip(VALUE, _tip(each, outcome) if outcome else "")
                cell.setToolTip(BAND, _band_tip(each, outcome) if outcome else "")
        if len(feature.columns) > 1:
            item.setText(VALUE, caution + _count_text(feature, outcome) if outcome else str(state))
        if self._surrogates is None:
            brief = outcome.detail if outcome and len(outcome.detail) <= BRIEF_DETAIL else ""
            item.setText(NAME, f"{feature.name} ({brief})" if brief else feature.name)

    def _text(self, column: Column, outcome: Outcome) -> str:
        if column.name not in outcome.values:
            return "?"
        unit = column.unit_for(self._analysis.series.unit if self._analysis.series else "")
        if unit == "s" and self._surrogates is None:  # HRV is read in ms
            return f"{number_text(1000 * outcome.values[column.name])} ms"
        return f"{number_text(outcome.values[column.name])} {unit if len(unit) <= 4 else ''}".strip()


def _count_text(feature: Feature, outcome: Outcome) -> str:
    defined, columns = sum(each.name in outcome.values for each in feature.columns), len(feature.columns)
    return "" if defined == columns else f"{defined} of {columns}" if defined else "?"


def _tip(column: Column, outcome: Outcome) -> str:
    said = outcome.reasons.get(column.name) or f"{column.name} = {outcome.values[column.name]!r}"
    lines = (said, outcome.detail, outcome.note, "Click for the plot behind it.")
    return plain_tip(in_app_words("\n".join(filter(None, lines))))


def _band_tip(column: Column, outcome: Outcome) -> str:
    name, band = column.name + SUFFIX, outcome.surrogates.get(column.name)
    if name not in outcome.values or band is None:
        return plain_tip(outcome.reasons.get(name, ""))
    low, high = number_text(band.min()), number_text(band.max())
    return plain_tip(
        f"z = {outcome.values[name]:.1f}. The {len(band)} surrogates range from {low} to {high}."
    )
