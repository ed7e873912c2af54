"""The two plots behind a value of D2."""

from collections.abc import Sequence

from ece_core.determinism.saturation import DimensionCurve
from ece_core.support.arrays import Floats
from ece_core.support.charts import Chart, Layer, Line, Points, Span


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def sums_line(curve: DimensionCurve, dim: int) -> tuple[Floats, Floats]:
    """The radii that hold a pair, and their correlation sums."""
    sums = curve.scaling.sums[dim - 1]
    return curve.scaling.radii.values[sums > 0], sums[sums > 0]


def correlation_chart(curve: DimensionCurve | None, dims: Sequence[int], chosen: int, unit: str) -> Chart:
    """log C against log r for each of `dims`, with the stretch and the fit of the `chosen` one."""
    layers: list[Layer] = []
    if curve is not None:
        layers = [Line(f"d = {dim}", *sums_line(curve, dim), tone=dim - 1) for dim in dims]
        if fit := curve.fits[chosen - 1]:
            radii, sums = sums_line(curve, chosen)
            inside = (radii >= fit.stretch[0]) & (radii <= fit.stretch[1])
            layers.insert(0, Span("_fitted stretch", *fit.stretch))
            layers.append(Points(f"fitted at d = {chosen}: {fit.d2:.2f}", radii[inside], sums[inside], "ink"))
    x_label = with_unit("radius r", unit)
    return Chart("Correlation sums", x_label, "share of pairs C(r)", tuple(layers), log_x=True, log_y=True)


def slopes_chart(curve: DimensionCurve | None, dims: Sequence[int], chosen: int, unit: str) -> Chart:
    """The local slopes of the same curves. Where they are level, the series scales."""
    layers: list[Layer] = []
    if curve is not None:
        layers = [Line(f"d = {dim}", *curve.scaling.local_slopes(dim), tone=dim - 1) for dim in dims]
        if fit := curve.fits[chosen - 1]:
            layers.insert(0, Span("_fitted stretch", *fit.stretch))
            layers.append(Line(f"fitted at d = {chosen}: {fit.d2:.2f}", fit.stretch, [fit.d2] * 2, "ink"))
    return Chart("Local slopes", with_unit("radius r", unit), "d log C / d log r", tuple(layers), log_x=True)
