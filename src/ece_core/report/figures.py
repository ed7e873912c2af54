"""Charts drawn with matplotlib, for files that go into a paper, and their numbers as CSV."""

import io
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ece_core.report.fonts import fitting_fonts
from ece_core.support import charts
from ece_core.support.charts import PALETTE, Chart, Layer, Tone
from ece_core.support.errors import unknown_choice
from ece_core.support.files import write_atomically
from ece_core.support.text_width import text_width
from ece_core.tables.csv_text import new_head, row_text
from ece_core.tables.model import Row, TableColumn

FORMATS = ("png", "svg", "pdf", "csv")
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a name stays a $
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "agg.path.chunksize": 20_000,
}
COLUMN_WIDTH = 3.5  # inches: one column of a journal's page, 89 mm
_LETTERS_AN_INCH = 15
_MOST_VECTOR_POINTS = 20_000
_drawing = threading.RLock()  # matplotlib's settings are global


@contextmanager
def paper_style() -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_STYLE):
        yield


def save_charts(
    stack: Sequence[Chart], path: Path, size: tuple[float, float] = (5.5, 3.8), columns: int = 1
) -> list[str]:
    """Write charts row by row, each of `size` in inches, in the format of the file's ending.

    Returns a warning where no font has some of their characters.
    """
    ending = path.suffix.lower().lstrip(".")
    if ending not in FORMATS:
        raise unknown_choice("export format", ending, FORMATS)
    if ending == "csv":
        write_atomically(path, _as_csv(stack).encode())
        return []
    content = io.BytesIO()
    with paper_style():
        rows = math.ceil(len(stack) / columns)
        figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
        grid = figure.add_gridspec(rows, columns)
        for place, chart in enumerate(stack):
            draw_chart(figure.add_subplot(grid[place]), chart)
        with fitting_fonts([figure]) as lacking:
            figure.savefig(content, format=ending, dpi=300)
    write_atomically(path, content.getvalue())
    return [] if ending == "svg" else lacking  # its viewer picks the fonts


def draw_chart(axes: Axes, chart: Chart) -> None:
    """Draw within `paper_style`."""
    dots = sum(np.size(layer.x) for layer in chart.layers if isinstance(layer, charts.Points))
    for place, layer in enumerate(chart.layers):
        _draw_layer(axes, layer, zorder=1 + place / len(chart.layers), dots=dots)
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    for is_log, set_scale, axis in (
        (chart.log_x, axes.set_xscale, axes.xaxis),
        (chart.log_y, axes.set_yscale, axes.yaxis),
    ):
        if is_log:
            set_scale("log")
            low, high = axis.get_view_interval()
            if high < 100 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 20 * low else (1, 3)))
            axis.set_major_formatter("{x:g}")  # the default labels are mathtext, which is off
            axis.set_minor_formatter(NullFormatter())
    if chart.bare:
        axes.set_axis_off()
    if chart.view:
        axes.set(xlim=chart.view[:2], ylim=chart.view[2:])
    if chart.equal_axes:
        axes.set_aspect("equal", adjustable="box" if chart.view else "datalim")
        axes.locator_params(nbins=5)
    if chart.x_ticks:
        longest = max(text_width(line) for _, name in chart.x_ticks for line in name.split("\n"))
        inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
        slanted = longest * len(chart.x_ticks) > _LETTERS_AN_INCH * inches
        axes.set_xticks(
            *zip(*chart.x_ticks, strict=True),
            rotation=45 if slanted else 0,
            ha="right" if slanted else "center",
            rotation_mode="anchor",
        )
    handles, names = axes.get_legend_handles_labels()
    distinct = dict(zip(names, handles, strict=True))
    if len(distinct) > 1:
        axes.legend(
            distinct.values(), distinct.keys(), loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.5
        )


def _colour(tone: Tone) -> str:
    return (
        PALETTE[tone % len(PALETTE)]
        if isinstance(tone, int)
        else {"ink": "#111111", "muted": "#888888"}.get(tone, tone)
    )


def _draw_layer(axes: Axes, layer: Layer, zorder: float, dots: int) -> None:
    """`dots` counts those of the whole chart, so that all have one size."""
    if isinstance(layer, charts.Image):
        values = np.ma.masked_equal(np.asarray(layer.values, float), 0)
        axes.imshow(values, extent=layer.extent, origin="lower", aspect="auto", cmap="cividis_r", vmin=0)
        return
    style: dict[str, Any] = {"color": _colour(layer.tone), "label": layer.name, "zorder": zorder}
    match layer:
        case charts.Line():
            axes.plot(layer.x, layer.y, linewidth=0.8, linestyle="--" if layer.dashed else "-", **style)
        case charts.Points():
            style.update(markersize=3.5 if dots < 400 else 1.8, rasterized=dots > _MOST_VECTOR_POINTS)
            axes.errorbar(layer.x, layer.y, layer.errors, fmt="o", markeredgewidth=0, elinewidth=0.8, **style)
        case charts.Band():
            axes.fill_between(layer.x, layer.low, layer.high, alpha=0.25, linewidth=0, **style)
        case charts.Bars():
            axes.bar(layer.x, layer.y, layer.width, alpha=0.8, **style)
        case charts.Guide():
            draw = axes.axvline if layer.axis == "x" else axes.axhline
            draw(layer.position, linewidth=0.8, linestyle="--", **style)
        case charts.Span():
            axes.axvspan(layer.start, layer.stop, alpha=0.18, linewidth=0, **style)


def _as_csv(stack: Sequence[Chart]) -> str:
    keys = ("x", "y", "low", "high", "value")
    header = (TableColumn("plot", "text"), TableColumn("layer", "text"), *map(TableColumn, keys))
    lines = list(new_head(header).lines)
    for chart in stack:
        title = f"{chart.title}: {chart.y_label} against {chart.x_label}".removeprefix(": ")
        for layer in chart.layers:
            names = {"plot": title, "layer": layer.name.lstrip("_")}
            columns = _columns(layer)
            cells = np.broadcast_arrays(*(np.asarray(values, float) for values in columns.values()))
            for numbers in np.column_stack([cell.ravel() for cell in cells]).tolist():
                lines.append(row_text(Row(names | dict(zip(columns, numbers, strict=True))), header, "\n"))
    return "".join(lines)


def _columns(layer: Layer) -> dict[str, Any]:
    match layer:
        case charts.Points() if layer.errors is not None:
            y = np.asarray(layer.y, float)
            errors = np.asarray(layer.errors, float)
            return {"x": layer.x, "y": y, "low": y - errors, "high": y + errors}
        case charts.Line() | charts.Points() | charts.Bars():
            return {"x": layer.x, "y": layer.y}
        case charts.Band():
            return {"x": layer.x, "low": layer.low, "high": layer.high}
        case charts.Guide():
            return {layer.axis: layer.position}
        case charts.Span():
            return {"x": [layer.start, layer.stop]}
        case charts.Image():
            values = np.asarray(layer.values, float)
            left, right, bottom, top = layer.extent
            rows, columns = np.nonzero(values)
            return {
                "x": left + (columns + 0.5) * (right - left) / values.shape[1],
                "y": bottom + (rows + 0.5) * (top - bottom) / values.shape[0],
                "value": values[rows, columns],
            }
