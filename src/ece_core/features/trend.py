"""A feature along a whole record."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ece_core.determinism.scaling_charts import with_unit
from ece_core.features.declaration import Column, Feature, Value
from ece_core.features.evaluate import evaluate
from ece_core.series.selection import SIGNAL
from ece_core.series.source import SeriesSource
from ece_core.series.times import Extent
from ece_core.support.arrays import Floats
from ece_core.support.charts import Chart, Line, Points
from ece_core.support.tasks import muted_progress, parallel_map, report_progress

_WINDOWS = 600  # where no step is given
_BATCH = 16


@dataclass(frozen=True, eq=False)
class Trend:
    source: SeriesSource
    starts: list[Extent]
    times: Floats  # of each window's middle
    values: Mapping[str, Floats]  # by column, NaN where undefined

    def chart(self, column: Column) -> Chart:
        source, values = self.source, self.values[column.name]
        unit = column.unit_for(source.unit)
        layers = (Line("_trend", self.times, values), Points(column.label, self.times, values))
        return Chart(
            f"{column.label} in windows of {source.selection.points} of the {source.kind} series",
            "point" if source.kind == SIGNAL and source.fs is None else "time (s)",
            with_unit(column.label, unit),
            layers,
        )


def feature_trend(
    source: SeriesSource, feature: Feature, parameters: Mapping[str, Value], step: Extent | None = None
) -> Trend:
    """Slide the selection's window from the record's start to its end."""
    source = source.with_window(replace(source.selection, start=0, end=None))
    if step is None:
        step = max(math.ceil(source.length / _WINDOWS), source.bounds()[1] // 10)
    starts = list(source.starts(step))

    def measure(start: Extent) -> list[float]:
        series = source.window(start)
        with muted_progress():
            values = evaluate(feature, series, parameters).values
        middle = sum(series.span) / 2
        return [middle, *(values.get(column.name, math.nan) for column in feature.columns)]

    rows = []
    for first in range(0, len(starts), _BATCH):
        report_progress(first / len(starts), feature.name)
        rows += parallel_map(measure, starts[first : first + _BATCH])
    times, *columns = np.array(rows).reshape(-1, 1 + len(feature.columns)).T
    return Trend(
        source,
        starts,
        times,
        {item.name: values for item, values in zip(feature.columns, columns, strict=True)},
    )
