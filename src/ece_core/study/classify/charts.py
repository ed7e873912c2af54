"""The Study view's plots. Those of a dataset need no model to have run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ece_core.study.classify.evaluation import Study
from ece_core.study.classify.ranking import Rank
from ece_core.study.classify.text import what_is_counted
from ece_core.study.dataset import Attribute, Dataset
from ece_core.study.labels import column_label
from ece_core.support.arrays import Floats, Ints
from ece_core.support.charts import Bars, Chart, Layer, Line, Points
from ece_core.support.errors import unknown_choice

_MOST_RANKED = 15
_STRIP, _BOX = 0.22, 0.3  # half widths, in classes


@dataclass(frozen=True, eq=False)
class RowChart:
    """A chart whose points are rows of the table."""

    chart: Chart
    table_rows: tuple[Ints, ...]  # [i][j] is the row, from 0, behind point j of the chart's layer i

    def row_near(self, x: float, y: float, x_reach: float, y_reach: float) -> int | None:
        """The table row of the point nearest to a click, if it is within reach. All in data units."""
        nearest, least = None, 1.0
        for layer, rows in zip(self.chart.layers, self.table_rows, strict=False):
            if isinstance(layer, Points) and len(rows):
                distances = np.hypot(np.subtract(layer.x, x) / x_reach, np.subtract(layer.y, y) / y_reach)
                if distances.min() <= least:
                    nearest, least = int(rows[distances.argmin()]), distances.min()
        return nearest


def feature_chart(dataset: Dataset, name: str) -> RowChart:
    """Each row's value over its class, with the median and the quartiles; for a nominal feature, shares."""
    feature, values = dataset.feature(name)
    shown = _label(dataset, name)
    title = f"{shown} by class"
    if feature.levels:
        bars = _level_bars(dataset, feature, values)
        return RowChart(
            Chart(title, name, "share of the class's rows (%)", bars, x_ticks=_ticks(feature.levels)), ()
        )
    points, rows = _points_by_class(dataset, dataset.codes + _jitter(len(values), 0), values, prefix="_")
    outline = np.full((0, 2), np.nan)
    for code, layer in enumerate(points):
        if np.size(layer.y):
            outline = np.vstack([outline, box_outline(code, np.asarray(layer.y))])
    layers: tuple[Layer, ...] = (*points, Line("_median and quartiles", outline[:, 0], outline[:, 1], "ink"))
    label = "class (box: median and quartiles)"
    return RowChart(Chart(title, label, shown, layers, x_ticks=_ticks(dataset.classes)), rows)


def scatter_chart(dataset: Dataset, x_name: str, y_name: str) -> RowChart:
    """One feature against another. Rows that lack either are not drawn."""
    (x_feature, x), (y_feature, y) = dataset.feature(x_name), dataset.feature(y_name)
    if x_feature.levels:
        x = x + _jitter(len(x), 0)
    x_label, y_label = _label(dataset, x_name), _label(dataset, y_name)
    title = f"{y_label} against {x_label}"
    if y_feature.levels:
        y = y + _jitter(len(y), 1)
        y_label += f" ({', '.join(f'{code} {level}' for code, level in enumerate(y_feature.levels))})"
    points, rows = _points_by_class(dataset, x, y)
    return RowChart(Chart(title, x_label, y_label, points, x_ticks=_ticks(x_feature.levels)), rows)


def ranking_chart(ranking: Sequence[Rank]) -> Chart:
    shown = ranking[:_MOST_RANKED]
    title = "Feature ranking" + (
        f": the best {len(shown)} of {len(ranking)}" if len(ranking) > len(shown) else ""
    )
    bars = Bars("_information gain", np.arange(len(shown)), [rank.gain for rank in shown], 0.7)
    ticks = _ticks([rank.feature for rank in shown])
    return Chart(title, "feature", "information gain (bits)", (bars,), x_ticks=ticks)


def roc_chart(study: Study, class_name: str | None = None) -> Chart:
    """Each model's curve for one class against the rest; by default the last class."""
    classes = study.dataset.classes
    if class_name is not None and class_name not in classes:
        raise unknown_choice("class", class_name, classes)
    code = len(classes) - 1 if class_name is None else classes.index(class_name)
    layers: list[Layer] = [Line("_chance", [0, 1], [0, 1], "muted", dashed=True)]
    for tone, model in enumerate(study.models):
        curve = model.strictest.curves[code]
        if not np.isnan(curve.area):
            name = f"{model.name} (AUC {curve.area:.2f})"
            layers.append(Line(name, curve.false_positive_rate, curve.sensitivity, tone))
    title = f"ROC of {classes[code]} against the rest, in {what_is_counted(study.dataset, study.headline)}"
    return Chart(title, "1 − specificity", "sensitivity", tuple(layers))


def _label(dataset: Dataset, name: str) -> str:
    return column_label(name, dataset.provenance[0])


def _points_by_class(
    dataset: Dataset, x: Floats, y: Floats, prefix: str = ""
) -> tuple[tuple[Points, ...], tuple[Ints, ...]]:
    drawn = [(dataset.codes == code) & ~np.isnan(x) & ~np.isnan(y) for code in range(len(dataset.classes))]
    points = tuple(
        Points(prefix + name, x[drawn[code]], y[drawn[code]], code)
        for code, name in enumerate(dataset.classes)
    )
    return points, tuple(dataset.table_rows[mask] for mask in drawn)


def box_outline(centre: int, values: Floats) -> Floats:
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    sides = np.array([-1, 1, 1, -1, -1, np.nan, -1, 1, np.nan])
    return np.c_[centre + _BOX * sides, [low, low, high, high, low, np.nan, median, median, np.nan]]


def _level_bars(dataset: Dataset, feature: Attribute, values: Floats) -> tuple[Bars, ...]:
    levels, width = np.arange(len(feature.levels)), 0.8 / len(dataset.classes)
    return tuple(
        Bars(
            name,
            levels - 0.4 + (code + 0.5) * width,
            100 * (values[dataset.codes == code, None] == levels).mean(axis=0),
            width,
            code,
        )
        for code, name in enumerate(dataset.classes)
    )


def _jitter(count: int, seed: int) -> Floats:
    return np.random.default_rng(seed).uniform(-_STRIP, _STRIP, count)


def _ticks(names: Sequence[str]) -> tuple[tuple[float, str], ...]:
    return tuple(enumerate(names))
