"""Features of the attractor and its relatives: SFI, CTM, the Poincaré plot and recurrences."""

import math
from dataclasses import replace

import numpy as np

from ece_core.features.declaration import Column, Outcome, Parameter, feature
from ece_core.features.entropy import coarse_note
from ece_core.features.hrv import interval_note
from ece_core.measures.arguments import sample_sd
from ece_core.measures.geometry import (
    central_points,
    grid_cells,
    half_open_cells,
    lag_differences,
    spatial_filling,
)
from ece_core.measures.recurrence import quantify_recurrences, recurrence_plot
from ece_core.measures.resolution import step_above
from ece_core.measures.sharing import extremes, find_extremes
from ece_core.series.model import Series
from ece_core.series.portrait import (
    MOST_POINTS_DRAWN,
    attractor_chart,
    fitted_range,
    off_scale,
    shaded_by_density,
    square_view,
)
from ece_core.series.presets import RR
from ece_core.series.source import open_series
from ece_core.series.tachogram import successive
from ece_core.support.charts import Chart, Image, Layer, Line, Points, Tone, View
from ece_core.support.errors import Undefined

_AT_CEILING = 0.9  # the chance that two points share a cell
_AT_FLOOR = 1.5  # the points in a point's cell, itself included
_CTM_CEILING = 0.99
_ROUNDING = 1e-12
_TURN = np.linspace(0, 2 * math.pi, 121)


def _plane(
    series: Series, title: str, labels: tuple[str, str], view: View, *layers: Layer
) -> tuple[Chart, ...]:
    unit = f" ({series.unit})" if series.unit else ""
    return (Chart(title, labels[0] + unit, labels[1] + unit, layers, equal_axes=True, view=view),)


def _projected(title: str, series: Series) -> str:
    return f"{title}, 2 of {series.dim} dimensions" if series.dim > 2 else title


def _first_minutes_peak(series: Series, fs: float) -> float:
    source = open_series(series.record, series.selection)
    peak = np.fmax.reduce(np.abs(source.values(0, min(round(60 * fs), source.length))))
    if not peak > 0:
        raise Undefined("The lead's first minute, which gives the scale, is zero or invalid.")
    return float(peak)


def _grid_span(series: Series, scale: str) -> tuple[float, float]:
    """The middle of SFI's grid, and how far it reaches from there."""
    if scale == "first-minute" and series.fs is not None:
        return 0.0, _first_minutes_peak(series, series.fs)
    low, high = extremes(series.values)
    if math.isnan(low):  # the grid is also drawn over windows with invalid samples
        low, high = float(np.fmin.reduce(series.values)), float(np.fmax.reduce(series.values))
    return (low / 2 + high / 2, high / 2 - low / 2) if scale == "range" else (0.0, max(-low, high))


def sfi_grid(series: Series, cells: int = 10, scale: str = "window", edges: str = "exact") -> Line:
    """The grid, to lay over the attractor. It takes all of SFI's parameters."""
    middle, reach = _grid_span(series, scale)
    across = middle + np.repeat(np.linspace(-reach, reach, cells + 1), 3)
    along = middle + np.tile([-reach, reach, np.nan], cells + 1)
    return Line("SFI's grid", np.r_[across, along], np.r_[along, across], "muted")


@feature(
    id="sfi",
    name="Spatial filling index",
    meaning="How tightly the attractor crowds into the cells of a grid: 10 in one cell, less if spread.",
    source="Faust, Acharya, Krishnan & Min 2004; Jović & Bogunović 2007",
    columns=(Column("sfi", "SFI"),),
    least_points=10,
    nonlinear=True,
    parameters=(
        Parameter("cells", int, 10, "The cells along each axis.", 2, 1000),
        Parameter(
            "scale",
            str,
            "window",
            "The grid spans ± the largest |x| of the window or of a signal's first minute, or else the "
            "window's own range, which no offset changes.",
            choices=("window", "first-minute", "range"),
        ),
        Parameter(
            "edges",
            str,
            "exact",
            "The 2007 program's rounded edges leave out the largest value.",
            choices=("exact", "rounded"),
        ),
    ),
    from_papers=True,
    presets={
        "ece2007": {"scale": "first-minute", "edges": "rounded"},
        RR: {"scale": "range"},
    },
)
def sfi(series: Series, cells: int, scale: str, edges: str) -> Outcome:
    x, (middle, reach) = series.values, _grid_span(series, scale)
    clip = scale == "range"  # rounding must not push the extremes off the grid
    if edges == "exact":
        cell_of_sample = grid_cells(x, cells, middle, reach, clip)
    else:
        scaled = (x - middle) / reach
        cell_of_sample = half_open_cells(scaled.clip(-1, 1) if clip else scaled, cells)
    index, outside = spatial_filling(cell_of_sample, cells, series.dim, series.delay)
    points, crowding = len(x) - (series.dim - 1) * series.delay - outside, index * cells**2
    notes = []
    if outside and not clip and np.abs(x).max() / reach > 1:
        notes.append(f"Points outside the grid are left out ({outside}).")
    if crowding >= _AT_CEILING:
        remedy = (
            "leave out the outliers that widen the grid" if scale == "range" else "use --set sfi.scale=range"
        )
        notes.append(f"It is at or near its ceiling, as nearly all points share one cell; {remedy}.")
    elif crowding * points < _AT_FLOOR:
        notes.append(f"The points are too few for d = {series.dim}, as few share a cell; lower d or raise N.")
    shown = series if len(x) > series.delay + 1 else replace(series, delay=1)  # at d = 1, T may be any
    return Outcome(
        {"sfi": 1000 * index},
        note=" ".join(notes),
        charts=lambda: (attractor_chart(shown, overlay=(sfi_grid(series, cells, scale),)),),
    )


@feature(
    id="ctm",
    name="Central tendency measure",
    meaning="The share of the second-order difference plot within r of its centre: high for small steps.",
    source="Hornero, Abásolo et al. 2006; Jović & Bogunović 2007",
    columns=(Column("ctm", "CTM"),),
    least_points=10,
    nonlinear=True,
    parameters=(
        Parameter(
            "r", float, None, "The radius. Auto is an eighth of the differences' range.", unit="series"
        ),
    ),
    from_papers=True,
    presets={RR: {"r": 0.02}},
)
def ctm(series: Series, r: float | None) -> Outcome:
    delay = series.delay
    differences = lag_differences(series.values, series.dim, delay)
    (least, most), (low, high) = find_extremes(differences), extremes(series.values)
    radius = (most - least) / 8 if r is None else r
    if radius == 0 or (r is None and radius <= _ROUNDING * max(-low, high)):
        raise Undefined("The radius is 0" + (", since all differences are equal." if r is None else "."))
    inside = central_points(differences, series.dim, delay, radius)

    def charts() -> tuple[Chart, ...]:
        now, later = differences[:-delay][: len(inside)], differences[delay:][: len(inside)]
        low, high = fitted_range(series)
        extent = max(min(max(-least, most), high - low), radius)
        view = square_view(-extent, extent)
        if len(now) > MOST_POINTS_DRAWN:
            cloud = shaded_by_density(now, later, view)
        else:
            central = inside[: len(now)]
            sides: tuple[tuple[str, np.ndarray, Tone], ...] = (
                ("outside", ~central, 0),
                ("inside", central, 2),
            )
            cloud = tuple(Points(name, now[side], later[side], tone) for name, side, tone in sides)
        circle = Line(
            f"r = {radius:.3g} {series.unit}".strip(), radius * np.cos(_TURN), radius * np.sin(_TURN), "ink"
        )
        labels = f"x(n + {delay}) − x(n)", f"x(n + {2 * delay}) − x(n + {delay})"
        title = off_scale(_projected("Second-order differences", series), now, later, view)
        return _plane(series, title, labels, view, *cloud, circle)

    share, note = np.count_nonzero(inside) / len(inside), ""
    if share == 0:
        note = "No point lies within r; raise ctm.r or lower d."
    elif r is None and share >= _CTM_CEILING:
        note = "It is near its ceiling, as a few large steps set r; leave those out, or set ctm.r."
    elif r is not None and step_above(series.values, r):
        note = "r is smaller than the series' step, so only repeated values count; raise ctm.r."
    return Outcome({"ctm": share}, note=note, derived={"r": radius} if r is None else {}, charts=charts)


@feature(
    id="poincare",
    name="Poincaré plot",
    meaning="The spread of successive pairs across the identity line (SD1, fast changes) and along it (SD2).",
    source="Brennan, Palaniswami & Kamen 2001",
    columns=(
        Column("poincare_sd1", "SD1", "series"),
        Column("poincare_sd2", "SD2", "series"),
        Column("poincare_ratio", "SD1/SD2"),
    ),
    least_points=10,
    spans_gaps=True,
    takes_flat=True,
)
def poincare(series: Series) -> Outcome:
    paired = successive(series)
    now, later = series.values[:-1][paired], series.values[1:][paired]
    if len(now) < 3:
        raise Undefined("Fewer than 3 pairs of points follow each other directly.")
    sd1, sd2 = sample_sd(later - now) / math.sqrt(2), sample_sd(later + now) / math.sqrt(2)

    def charts() -> tuple[Chart, ...]:
        along, across = sd2 * np.cos(_TURN) / math.sqrt(2), sd1 * np.sin(_TURN) / math.sqrt(2)
        ellipse = Line("SD1 and SD2", now.mean() + along - across, later.mean() + along + across, "ink")
        ends = fitted_range(series) if np.ptp(series.values) else (now[0] - 0.5, now[0] + 0.5)
        identity, view = Line("_identity", ends, ends, "muted", dashed=True), square_view(*ends)
        title, cloud = off_scale("Poincaré plot", now, later, view), shaded_by_density(now, later, view)
        return _plane(series, title, ("x(n)", "x(n + 1)"), view, identity, *cloud, ellipse)

    ratio = sd1 / sd2 if sd2 > _ROUNDING * np.abs(now).max() else math.nan
    return Outcome(
        {"poincare_sd1": sd1, "poincare_sd2": sd2, "poincare_ratio": ratio},
        {"poincare_ratio": "SD2 is 0."},
        note=interval_note(series) if series.kind == "rr" else "",
        detail=f"SD1 {1000 * sd1:.1f} ms, SD2 {1000 * sd2:.1f} ms" if series.unit == "s" else "",
        charts=charts,
    )


@feature(
    id="rqa",
    name="Recurrence quantification",
    meaning="How often the trajectory returns, and for how long it then repeats its path or stays in place.",
    source="Marwan, Romano, Thiel & Kurths 2007",
    columns=(
        Column("rqa_rate", "Recurrence rate"),
        Column("rqa_det", "DET"),
        Column("rqa_l", "Mean diagonal", "points"),
        Column("rqa_lmax", "Longest diagonal", "points"),
        Column("rqa_entr", "Diagonals' entropy"),
        Column("rqa_lam", "LAM"),
        Column("rqa_tt", "Trapping time", "points"),
        Column("rqa_vmax", "Longest vertical", "points"),
    ),
    least_points=50,
    nonlinear=True,
    parameters=(
        Parameter("r", float, 0.2, "The distance within which two points recur.", 0, 10, "SD"),
        Parameter("theiler", int, 0, "Pairs this close in time are left out.", 0, 100_000, "points"),
        Parameter("shortest", int, 2, "The shortest run that counts as a line.", 2, 1000, "points"),
    ),
)
def rqa(series: Series, r: float, theiler: int, shortest: int) -> Outcome:
    embedding = series.values, series.dim, series.delay, r * sample_sd(series.values)
    found = quantify_recurrences(*embedding, theiler, shortest)
    values = {
        "rqa_rate": found.rate,
        "rqa_det": found.diagonal.share,
        "rqa_l": found.diagonal.mean,
        "rqa_lmax": found.diagonal.longest,
        "rqa_entr": found.diagonal.entropy,
        "rqa_lam": found.vertical.share,
        "rqa_tt": found.vertical.mean,
        "rqa_vmax": found.vertical.longest,
    }

    def charts() -> tuple[Chart, ...]:
        size = len(series.values) - (series.dim - 1) * series.delay
        image = Image("share of pairs that recur", recurrence_plot(*embedding), (0, size, 0, size))
        return (Chart("Recurrence plot", "i (points)", "j (points)", (image,), equal_axes=True),)

    reason = (
        f"No such line has {shortest} points or more."
        if found.rate
        else "No point recurs within r; raise rqa.r or lower d."
    )
    note = coarse_note(series, embedding[-1], "raise rqa.r above that")
    return Outcome(values, dict.fromkeys(values, reason), note=note, charts=charts)
