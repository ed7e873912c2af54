"""A comparison's plots: each feature with every subject as a point."""

import textwrap
from dataclasses import dataclass

import numpy as np

from ece_core.study.classify.charts import RowChart, box_outline
from ece_core.study.groups.comparison import Comparison
from ece_core.study.groups.output import p_text
from ece_core.support.arrays import Floats
from ece_core.support.charts import Chart, Layer, Line, Points
from ece_core.tables.model import Table

_POINTS_IN_A_COLUMN = 30  # that fit above each other without touching
_LETTERS_A_LINE = 12
_STEP, _STRIP = 0.07, 0.26  # sideways, in groups


@dataclass(frozen=True, eq=False)
class SubjectChart(RowChart):
    """Behind each point is the row of that subject that lies nearest to its median."""

    table: Table


def _swarm(values: Floats, height: float) -> Floats:
    """Sideways steps that keep points of nearly the same value from hiding each other."""
    offsets, order = np.zeros(len(values)), np.argsort(values)
    first = 0
    while first < len(order):
        last = int(np.searchsorted(values[order], values[order[first]] + height, side="right"))
        steps = np.arange(last - first) - (last - first - 1) / 2
        offsets[order[first:last]] = steps[np.argsort(np.abs(steps))] * min(_STEP, 2 * _STRIP / len(steps))
        first = last
    return offsets


def subject_chart(comparison: Comparison, feature: str) -> SubjectChart:
    sample, result = comparison.sample, comparison.result_of(feature)
    by_row, values = sample.features[feature], result.values
    drawn = [np.flatnonzero((sample.codes == code) & ~np.isnan(values)) for code in range(len(sample.groups))]
    known = values[~np.isnan(values)]
    # Spectral powers span decades, and would all lie on the floor of a straight axis.
    log_y = bool(len(known) and known.min() > 0 and known.max() > max(50 * known.min(), 6 * np.median(known)))
    if sample.class_numbers is not None:
        x = sample.class_numbers
    else:
        x, heights = sample.codes.astype(float), np.log(values) if log_y else values
        for entries in filter(len, drawn):
            x[entries] += _swarm(
                heights[entries], (np.nanmax(heights) - np.nanmin(heights)) / _POINTS_IN_A_COLUMN
            )

    layers: list[Layer] = []
    if sample.paired:
        across, up = (
            np.vstack([side[np.array(drawn)], np.full(len(drawn[0]), np.nan)]).T.ravel()
            for side in (x, values)
        )
        layers.append(Line("_pairs", across, up, tone="muted"))
    rows = [np.empty(0, np.int64)] * len(layers)
    for code, entries in enumerate(drawn):
        layers.append(Points(f"_{sample.groups[code]}", x[entries], values[entries], code))
        held = ((sample.table_rows[entry], values[entry]) for entry in entries)
        rows.append(
            np.array([at[np.nanargmin(np.abs(by_row[at] - median))] for at, median in held], np.int64)
        )
    title = "not tested" if result.p_adjusted is None else f"Holm p = {p_text(result.p_adjusted)}"
    title = title.replace("= <", "< ")
    if sample.class_numbers is not None:
        chart = Chart(title, sample.class_column, result.label, tuple(layers), log_y=log_y)
        return SubjectChart(chart, tuple(rows), sample.table)
    if boxes := [box_outline(code, values[entries]) for code, entries in enumerate(drawn) if len(entries)]:
        outline = np.vstack(boxes)
        layers.append(Line("_median and quartiles", outline[:, 0], outline[:, 1], "ink"))
    names = (textwrap.fill(group, _LETTERS_A_LINE, break_long_words=False) for group in sample.groups)
    ticks = tuple((code, f"{name}\nn = {len(drawn[code])}") for code, name in enumerate(names))
    chart = Chart(title, "", result.label, tuple(layers), log_y=log_y, x_ticks=ticks)
    return SubjectChart(chart, tuple(rows), sample.table)
