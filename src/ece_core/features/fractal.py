"""Features of scaling: Hurst's exponent, regularization and Higuchi dimensions, multifractality and DFA."""

import math

import numpy as np

from ece_core.features.declaration import Column, Outcome, Parameter, feature
from ece_core.measures.multifractal import (
    NO_MEASURE,
    Spectrum,
    as_measure,
    measure_spectrum,
    spectrum_outlines,
)
from ece_core.measures.regularization import regularization_dimensions, regularized_lengths
from ece_core.measures.scaling import PowerLaw, curve_lengths, detrended_fluctuation, rescaled_range
from ece_core.measures.sharing import with_the_others
from ece_core.series.model import Series
from ece_core.series.presets import ECG
from ece_core.support.charts import Band, Chart, Layer, Line, Points
from ece_core.support.errors import Undefined

_LEAST_DFA_BOXES = 4
_LEAST_RD_RATE = 200  # Hz
_RD_MARGIN = 0.005


def _fit_chart(
    title: str, x_label: str, y_label: str, unit: str, fits: dict[str, PowerLaw]
) -> tuple[Chart, ...]:
    """Each fit's points and line, named by its result."""
    layers: list[Layer] = []
    for tone, (result, fit) in enumerate(fits.items(), start=1):
        layers += [Points("_measured", fit.scales, fit.values), Line(result, fit.scales, fit.fitted, tone)]
    title, y_label = f"{title}: {', '.join(fits)}", f"{y_label} ({unit})" if unit else y_label
    return (Chart(title, f"{x_label} (points)", y_label, tuple(layers), log_x=True, log_y=True),)


@feature(
    id="hurst",
    name="Hurst exponent",
    meaning="How the range of the running sum grows with time: near 0.5 for noise, more if trends last.",
    source="Hurst 1951; Anis & Lloyd 1976; Zhang, Tan & Hao",
    columns=(Column("hurst", "Hurst"),),
    least_points=100,
    nonlinear=True,
    parameters=(
        Parameter("smallest", int, 16, "The smallest block.", 4, 100_000, "points"),
        Parameter("anis_lloyd", bool, False, "Remove the upward bias that short blocks have on white noise."),
    ),
    from_papers=True,
    presets={ECG: {"smallest": 4}},
)
def hurst(series: Series, smallest: int, anis_lloyd: bool) -> Outcome:
    fit = rescaled_range(series.values, smallest, anis_lloyd)
    y_label = "R/S × √n / expected R/S" if anis_lloyd else "R/S"
    return Outcome(
        {"hurst": fit.slope},
        detail=f"D = {2 - fit.slope:.3f}",
        charts=lambda: _fit_chart("Rescaled range", "Block n", y_label, "", {f"H = {fit.slope:.3f}": fit}),
    )


@feature(
    id="rd",
    name="Regularization dimension",
    meaning="How fast the curve shortens as it is smoothed: 1 for a smooth curve, more for a rough one.",
    source="Roueff & Lévy Véhel 1998; Zhang, Tan & Hao",
    columns=(Column("rd", "RD"),),
    least_points=100,
    nonlinear=True,
    from_papers=True,
)
def rd(series: Series) -> Outcome:
    dimension = float(with_the_others(regularization_dimensions, series.values))
    if math.isnan(dimension):
        raise Undefined("The window is flat once it is smoothed, so its length has no slope.")
    note = ""
    if dimension > 2 + _RD_MARGIN:
        remedy = "use higuchi or dfa" if series.fs is None else "choose a cleaner stretch, or use higuchi"
        if series.is_ecg and (series.fs or 0) < _LEAST_RD_RATE:
            remedy = f"at {series.fs:g} Hz its kernels span whole beats, so resample to 250 Hz or use higuchi"
        note = (
            f"It is over 2, outside a curve's range of 1 to 2, as the series is rough like noise; {remedy}."
        )
    elif dimension < 1 - _RD_MARGIN:
        note = "It is under 1, outside a curve's range of 1 to 2, as the ends weigh too much; raise N."
    return Outcome(
        {"rd": dimension},
        note=note,
        charts=lambda: _fit_chart(
            "Length after smoothing",
            "Gaussian's σ",
            "Total variation",
            series.unit,
            {f"RD = {dimension:.3f}": regularized_lengths(series.values)},
        ),
    )


def _spectrum_charts(spectrum: Spectrum) -> tuple[Chart, ...]:
    alpha, f = spectrum.alpha, spectrum.f
    area = Band("_area", alpha[::-1], np.zeros(len(f)), np.maximum(f, 0)[::-1])
    curve = area, Line("_curve", alpha, f), Points("_f(α)", alpha, f)
    fits: list[Layer] = []
    log_sizes = np.log(spectrum.box_sizes)
    for tone, which in enumerate(np.linspace(0, len(alpha) - 1, 5).astype(int)):
        sums, name = spectrum.mean_log_masses[which], f"q = {spectrum.q[which]:g}"
        line = sums.mean() + alpha[which] * (log_sizes - log_sizes.mean())
        fits += [
            Points(f"_{name}", spectrum.box_sizes, sums, tone),
            Line(name, spectrum.box_sizes, line, tone),
        ]
    return (
        Chart(
            f"Multifractal spectrum: area = {spectrum.area:.3f}",
            "Singularity strength α",
            "Dimension f(α)",
            curve,
        ),
        Chart("The fits that give α", "Box (points)", "Σ μ ln P", tuple(fits), log_x=True),
    )


@feature(
    id="mf_area",
    name="Multifractal spectrum area",
    meaning="The area under f(α): near 0 where activity is spread evenly, large where it comes in bursts.",
    source="Chhabra & Jensen 1989; Zhang, Tan & Hao",
    columns=(Column("mf_area", "MF area"),),
    least_points=100,
    nonlinear=True,
    parameters=(
        Parameter("q_max", float, 5.0, "The moments q run from minus this to this.", 0.5, 50),
        Parameter(
            "measure", str, "steps", "Whose absolute size is each point's mass.", choices=("steps", "values")
        ),
    ),
    from_papers=True,
    presets={ECG: {"measure": "values"}},
)
def mf_area(series: Series, q_max: float, measure: str) -> Outcome:
    area, least, greatest = with_the_others(spectrum_outlines, series.values, q_max, measure).tolist()
    if math.isnan(area):
        raise Undefined(NO_MEASURE)
    return Outcome(
        {"mf_area": area},
        detail=f"α from {least:.2f} to {greatest:.2f}",
        charts=lambda: _spectrum_charts(measure_spectrum(as_measure(series.values, measure), q_max)),
    )


@feature(
    id="dfa",
    name="Detrended fluctuation analysis",
    meaning="How fluctuations grow over short (α1) and long (α2) spans: 0.5 for white noise, 1 for 1/f.",
    source="Peng, Havlin, Stanley & Goldberger 1995",
    columns=(Column("dfa_alpha1", "DFA α1"), Column("dfa_alpha2", "DFA α2")),
    least_points=64,
    nonlinear=True,
    parameters=(
        Parameter("alpha1_from", int, 4, "The smallest box for α1.", 3, 2000, "points"),
        Parameter("alpha1_to", int, 16, "The largest box for α1.", 4, 2000, "points"),
        Parameter("alpha2_from", int, 16, "The smallest box for α2.", 3, 2000, "points"),
        Parameter("alpha2_to", int, 64, "The largest box for α2.", 4, 2000, "points"),
    ),
)
def dfa(series: Series, alpha1_from: int, alpha1_to: int, alpha2_from: int, alpha2_to: int) -> Outcome:
    values, reasons, fits = {}, {}, {}
    for number, (smallest, largest) in enumerate(
        [(alpha1_from, alpha1_to), (alpha2_from, alpha2_to)], start=1
    ):
        column = f"dfa_alpha{number}"
        try:
            if smallest >= largest:
                raise Undefined(f"alpha{number}_from must be less than alpha{number}_to.")
            if len(series.values) < _LEAST_DFA_BOXES * largest:
                raise Undefined(
                    f"Boxes of {largest} points need a window of {_LEAST_DFA_BOXES * largest}; raise N."
                )
            fit = detrended_fluctuation(series.values, np.arange(smallest, largest + 1))
        except Undefined as reason:
            reasons[column] = str(reason)
        else:
            values[column], fits[f"α{number} = {fit.slope:.3f}"] = fit.slope, fit
    if not values:
        raise Undefined(reasons["dfa_alpha1"])
    return Outcome(
        values,
        reasons,
        charts=lambda: _fit_chart("Detrended fluctuation", "Box n", "F(n)", series.unit, fits),
    )


@feature(
    id="higuchi",
    name="Higuchi's dimension",
    meaning="How fast the curve shortens when only every k-th point is kept: 1 if smooth, 2 for noise.",
    source="Higuchi 1988",
    columns=(Column("higuchi", "Higuchi"),),
    least_points=50,
    nonlinear=True,
    parameters=(Parameter("k_max", int, 10, "The longest step.", 2, 1000, "points"),),
)
def higuchi(series: Series, k_max: int) -> Outcome:
    fit = curve_lengths(series.values, k_max)
    fits = {f"D = {-fit.slope:.3f}": fit}
    return Outcome(
        {"higuchi": -fit.slope},
        charts=lambda: _fit_chart("Higuchi's curve length", "Step k", "L(k)", series.unit, fits),
    )
