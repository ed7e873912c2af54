"""The correlation dimension and the largest Lyapunov exponent."""

import numpy as np

from ece_core.determinism.saturation import fit_curve
from ece_core.determinism.scaling_charts import correlation_chart, slopes_chart
from ece_core.determinism.settings import stretch_between
from ece_core.features.declaration import Column, Outcome, Parameter, feature
from ece_core.measures.dimension import (
    FEW_PAIRS,
    NOISY,
    Fit,
    choose_radii,
    dimension_limit,
    estimate_dimension,
    measure_scaling,
)
from ece_core.measures.embedding import auto_theiler, require_distances
from ece_core.measures.lyapunov import Divergence, Exponent, divergence, fit_exponent
from ece_core.series.model import Series
from ece_core.series.selection import SIGNAL
from ece_core.support.charts import Chart, Line, Span
from ece_core.support.errors import EceError

_THEILER = Parameter(
    "theiler",
    int,
    None,
    "Points this close in time are not neighbours; auto is three correlation times.",
    high=1_000_000,
    unit="points",
)
_MOST_CURVES = 10
_FILLED = 0.9  # of d
_REMEDIES = {FEW_PAIRS: "lower d or raise N", NOISY: "choose a cleaner stretch or a larger lead"}
_NOISY_INTERVALS = "leave out sudden changes of rate, or use sampen"


def _theiler_window(series: Series, given: int | None) -> int:
    require_distances(series.values)
    return auto_theiler(series.values) if given is None else given


def _doubt_about(fit: Fit, series: Series) -> str:
    dim, points = series.dim, len(series.values)
    limit = dimension_limit(points)
    if fit.flaw != FEW_PAIRS and dim > limit:
        return f"{points} points are too few for d = {dim}, as they support {limit:.1f}; lower d or raise N."
    if fit.flaw not in _REMEDIES and fit.d2 >= _FILLED * dim:
        poor = f" The fitted stretch is poor: {fit.flaw}." if fit.flaw else ""
        return f"The points only fill the space of d = {dim}, as noise does; raise d, or use sampen.{poor}"
    if fit.flaw:
        remedy = _REMEDIES.get(fit.flaw, "raise N, or choose d2.r_from and d2.r_to from the plot")
        if fit.flaw == NOISY and series.kind != SIGNAL:
            remedy = _NOISY_INTERVALS
        return f"The fitted stretch is poor: {fit.flaw}; {remedy}."
    return ""


@feature(
    id="d2",
    name="Correlation dimension",
    meaning="How fast the share of close pairs on the attractor grows with the radius: the slope of log C "
    "against log r.",
    source="Grassberger & Procaccia 1983; Jović & Bogunović 2007",
    columns=(Column("d2", "D2"),),
    least_points=100,
    revision=2,
    nonlinear=True,
    parameters=(
        _THEILER,
        Parameter("r_from", float, None, "The smallest radius of the fit; auto finds it.", unit="series"),
        Parameter("r_to", float, None, "The largest radius of the fit; auto finds it.", unit="series"),
    ),
    from_papers=True,
)
def d2(series: Series, theiler: int | None, r_from: float | None, r_to: float | None) -> Outcome:
    x, dim, stretch = series.values, series.dim, stretch_between(r_from, r_to)
    window = _theiler_window(series, theiler)
    radii = choose_radii(x, series.is_ecg)
    fit = estimate_dimension(x, radii, dim, series.delay, window, stretch)

    def charts() -> tuple[Chart, ...]:
        curve = fit_curve(measure_scaling(x, radii, dim, series.delay, window), stretch)
        dims = range(1, dim + 1)[-_MOST_CURVES:]
        return correlation_chart(curve, dims, dim, series.unit), slopes_chart(curve, dims, dim, series.unit)

    return Outcome(
        {"d2": fit.d2},
        note=_doubt_about(fit, series),
        detail=f"± {fit.error:.2f}",
        derived={"theiler": window, "r_from": fit.stretch[0], "r_to": fit.stretch[1]},
        charts=charts,
    )


@feature(
    id="lyapunov",
    name="Largest Lyapunov exponent",
    meaning="How fast neighbours on the attractor part, in nats per point (sample or beat); noise makes it "
    "positive too.",
    source="Rosenstein, Collins & De Luca 1993",
    columns=(Column("lyapunov", "λ", "per point"),),
    least_points=100,
    nonlinear=True,
    parameters=(
        _THEILER,
        Parameter("fit_from", int, None, "The first step of the fit; auto finds it.", 0, 100_000, "points"),
        Parameter("fit_to", int, None, "The last step of the fit; auto finds it.", 1, 100_000, "points"),
    ),
)
def lyapunov(series: Series, theiler: int | None, fit_from: int | None, fit_to: int | None) -> Outcome:
    if fit_from is not None and fit_to is not None and fit_from >= fit_to:
        raise EceError(f"lyapunov.fit_from must be under lyapunov.fit_to, not {fit_from} and {fit_to}.")
    window = _theiler_window(series, theiler)
    curve = divergence(series.values, series.dim, series.delay, window, at_least=fit_to or 0)
    exponent = fit_exponent(curve, fit_from, fit_to)
    return Outcome(
        {"lyapunov": exponent.value},
        note=f"The fit is poor: {exponent.flaw}; run ece check before you rely on it."
        if exponent.flaw
        else "",
        detail=f"{exponent.value * series.fs:.3g} per s" if series.fs else "",
        derived={"theiler": window, "fit_from": exponent.first, "fit_to": exponent.last},
        charts=lambda: (_divergence_chart(curve, exponent),),
    )


def _divergence_chart(curve: Divergence, exponent: Exponent) -> Chart:
    shown = curve.steps <= max(4 * exponent.last, 20)
    ends = np.array([exponent.first, exponent.last])
    layers = (
        Span("_fitted stretch", exponent.first, exponent.last),
        Line("neighbours", curve.steps[shown], curve.log_distances[shown]),
        Line(
            f"fitted: slope {exponent.value:.3g}", ends, exponent.intercept + exponent.value * ends, 1, True
        ),
    )
    return Chart("Divergence of neighbours", "steps ahead (points)", "mean ln distance (in SD)", layers)
