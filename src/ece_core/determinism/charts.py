"""The plots of a determinism check. Each can be drawn from a partial check, and is empty at worst."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ece_core.determinism.model import Check
from ece_core.determinism.saturation import DimensionCurve, band_of, fit_curve
from ece_core.determinism.scaling_charts import correlation_chart, slopes_chart, sums_line, with_unit
from ece_core.determinism.settings import STATISTICS, SURROGATE_KINDS
from ece_core.measures.dimension import choose_radii, measure_scaling
from ece_core.measures.embedding import auto_theiler
from ece_core.measures.randomised import CYCLE, IAAFT, PHASE
from ece_core.measures.systems import henon
from ece_core.support.arrays import Floats
from ece_core.support.charts import Band, Bars, Chart, Guide, Layer, Line, Points, Tone
from ece_core.support.errors import unknown_choice

# What can be laid over the series for comparison: each id with its name.
OVERLAYS = {"henon": "Hénon map", "noise": "Gaussian noise"}
_OVERLAY_TONES: dict[str, Tone] = {"henon": "ink", "noise": "muted"}
_KIND_TONES = {IAAFT: 1, PHASE: 2, CYCLE: 3}
_MOST_OVERLAY_POINTS = 10_000
_MOST_SHOWN_POINTS = 2000


def check_charts(check: Check, dim: int | None = None, overlays: Sequence[str] = ()) -> tuple[Chart, ...]:
    """The correlation sums, their local slopes, D2 against d, the rank test, and one surrogate.

    The first two shade the fitted stretch of `dim`, by default `check.shown_dim`.
    """
    return (
        *scaling_charts(check, dim, overlays),
        saturation_chart(check, overlays),
        statistic_chart(check),
        surrogate_chart(check),
    )


@lru_cache(maxsize=8)
def _reference(name: str, points: int, max_dim: int) -> DimensionCurve:
    if name not in OVERLAYS:
        raise unknown_choice("overlay", name, OVERLAYS)
    x = henon(points) if name == "henon" else np.random.default_rng(0).standard_normal(points)
    return fit_curve(measure_scaling(x, choose_radii(x), max_dim, 1, auto_theiler(x)), None)


def _references(check: Check, curve: DimensionCurve, overlays: Sequence[str]) -> dict[str, DimensionCurve]:
    points = min(len(check.series.values), _MOST_OVERLAY_POINTS)
    return {name: _reference(name, points, len(curve.fits)) for name in overlays}


def scaling_charts(check: Check, dim: int | None = None, overlays: Sequence[str] = ()) -> tuple[Chart, Chart]:
    """log C against log r, and its local slopes. An overlay is drawn at `dim`, scaled to the series' SD."""
    curve, unit = check.curve, check.series.unit
    dims = curve.dims.tolist() if curve else [1]
    chosen = min(dim or check.shown_dim, dims[-1])
    sums, slopes = correlation_chart(curve, dims, chosen, unit), slopes_chart(curve, dims, chosen, unit)
    if curve is None:
        return sums, slopes
    for name, other in _references(check, curve, overlays).items():
        label, tone = f"{OVERLAYS[name]}, d = {chosen}", _OVERLAY_TONES[name]
        scale = curve.scaling.radii.spread / other.scaling.radii.spread
        sums, slopes = (
            replace(chart, layers=(*chart.layers, Line(label, radii * scale, y, tone, dashed=True)))
            for chart, (radii, y) in (
                (sums, sums_line(other, chosen)),
                (slopes, other.scaling.local_slopes(chosen)),
            )
        )
    return sums, slopes


def saturation_chart(check: Check, overlays: Sequence[str] = ()) -> Chart:
    layers: list[Layer] = []
    if curve := check.curve:
        dims = curve.dims
        for kind, curves in check.surrogate_curves.items():
            layers.append(Band(SURROGATE_KINDS[kind], dims, *band_of(curves), _KIND_TONES[kind]))
        top = min(len(dims), check.limit + 1)
        layers.append(Line("D2 = d", [1, top], [1, top], "muted", dashed=True))
        layers.append(Guide(f"limit for N = {len(check.series.values):,}", "y", check.limit, 4))
        for name, other in _references(check, curve, overlays).items():
            layers.append(Line(OVERLAYS[name], dims, other.slopes, _OVERLAY_TONES[name]))
        scales = np.isfinite(curve.d2)
        poor = np.isfinite(curve.slopes) & ~scales
        if poor.any():
            layers.append(Points("poor fit, not counted", dims[poor], curve.slopes[poor], "muted"))
        if scales.any():
            layers.append(Points("series", dims[scales], curve.d2[scales], 0, curve.errors[scales]))
        if plateau := check.plateau:
            ends = [plateau.dims[0], plateau.dims[-1]]
            layers.append(Line(f"levels off at {plateau.d2:.2f}", ends, [plateau.d2] * 2, 0))
    return Chart("D2 against d", "embedding dimension d", "correlation dimension D2", tuple(layers))


def statistic_chart(check: Check) -> Chart:
    layers: list[Layer] = []
    kind, test = check.settings.surrogate_kind, check.test
    if test is not None and np.isfinite(test.observed):
        values = test.surrogates[np.isfinite(test.surrogates)]
        if len(values):
            counts, edges = np.histogram(values, bins=40, range=_span_of(np.append(values, test.observed)))
            name, width = f"{len(values)} {SURROGATE_KINDS[kind]}", float(edges[1] - edges[0])
            layers.append(Bars(name, edges[:-1] + width / 2, counts, width, _KIND_TONES[kind]))
        layers.append(Guide("series", "x", test.observed, 0))
    title = "Rank test" if check.p_value is None else f"Rank test: p = {check.p_value:.3g}"
    return Chart(title, STATISTICS[check.settings.statistic], "surrogates", tuple(layers))


def _span_of(values: Floats) -> tuple[float, float]:
    margin = max(0.05 * float(np.ptp(values)), 1e-6)
    return float(values.min()) - margin, float(values.max()) + margin


def surrogate_chart(check: Check) -> Chart:
    """The tested part of the series, and below it, on the same scale, its first surrogate."""
    kind = check.settings.surrogate_kind
    x = (check.series.values if check.tested is None else check.tested)[:_MOST_SHOWN_POINTS]
    points = np.arange(len(x))
    layers = [Line("series", points, x, 0)]
    if check.example is not None:
        example = check.example[:_MOST_SHOWN_POINTS]
        lowered = example - (example.max() - x.min()) - 0.1 * np.ptp(x)
        layers.append(Line(f"{SURROGATE_KINDS[kind]}, moved down", points, lowered, _KIND_TONES[kind]))
    return Chart(
        "The series and one surrogate", "point", with_unit("value", check.series.unit), tuple(layers)
    )
