"""Features of regularity: approximate, permutation, sample and multiscale entropy."""

import itertools
import math

import numpy as np

from ece_core.features.declaration import Column, Outcome, Parameter, feature
from ece_core.measures.arguments import sample_sd
from ece_core.measures.entropy import (
    approximate_entropies,
    multiscale_entropy,
    sample_entropy_within,
)
from ece_core.measures.permutation import pattern_codes, pattern_entropy
from ece_core.measures.resolution import step_above
from ece_core.series.model import Series
from ece_core.series.presets import ECG
from ece_core.support.charts import Bars, Chart, Guide, Line, Points
from ece_core.support.errors import Undefined

_APEN_RADII = {"apen_r10": 0.1, "apen_r15": 0.15, "apen_r20": 0.2, "apen_r25": 0.25}
_APEN_TOLERANCES = np.array(list(_APEN_RADII.values()))
_CURVE_RADII = np.arange(1, 25) / 40
_MSE_COLUMNS = 10
_LEAST_POINTS = 50
_LENGTH = Parameter("m", int, 2, "The length of a template.", 1, 10, "points")
_NO_MATCH = "No two templates match at length m + 1; raise r or N."


def _tolerance(default: float) -> Parameter:
    return Parameter("r", float, default, "The distance within which templates match.", 0, 10, "SD")


def coarse_note(series: Series, radius: float, remedy: str) -> str:
    """A note where a tolerance, in the series' unit, is smaller than the series' step."""
    step = step_above(series.values, radius)
    if not step:
        return ""
    size = f"{1000 * step:.2g} ms" if series.unit == "s" else f"{step:.3g} {series.unit}".strip()
    least = math.ceil(100 * step / sample_sd(series.values)) / 100
    return (
        f"The tolerance is smaller than the series' step of {size} ({least:g} SD), so only equal values "
        f"match; {remedy}."
    )


def _against_tolerance(name: str, curve: Line, reported: Points) -> tuple[Chart, ...]:
    return (Chart(f"{name} against the tolerance", "r (SD)", f"{name} (nats)", (curve, reported)),)


@feature(
    id="apen",
    name="Approximate entropy",
    meaning="How often stretches that are alike part at their next point: low for a regular series.",
    source="Pincus 1991; Jović & Bogunović 2007",
    columns=tuple(Column(name, f"ApEn {r:.2f}") for name, r in _APEN_RADII.items()),
    least_points=_LEAST_POINTS,
    nonlinear=True,
    parameters=(
        _LENGTH,
        Parameter(
            "self_matches", bool, True, "Whether a template matches itself. If not, no match counts as one."
        ),
    ),
    from_papers=True,
    presets={"ece2007": {"m": 1, "self_matches": False}},
)
def apen(series: Series, m: int, self_matches: bool) -> Outcome:
    x, radii = series.values, _APEN_TOLERANCES
    sd = sample_sd(x)
    entropies = approximate_entropies(x, m, radii * sd, self_matches)

    def charts() -> tuple[Chart, ...]:
        curve = Line("_ApEn", _CURVE_RADII, approximate_entropies(x, m, _CURVE_RADII * sd, self_matches))
        return _against_tolerance("ApEn", curve, Points("reported", radii, entropies, 1))

    note = coarse_note(
        series, radii[0] * sd, "use the columns with a larger r, or sampen with sampen.r above that"
    )
    return Outcome(dict(zip(_APEN_RADII, entropies.tolist(), strict=True)), note=note, charts=charts)


@feature(
    id="pe",
    name="Permutation entropy",
    meaning="How evenly the orders of rise and fall occur: 0 if there is only one, 1 for noise.",
    source="Bandt & Pompe 2002; Zhang, Tan & Hao",
    columns=(Column("pe", "PE"),),
    least_points=_LEAST_POINTS,
    nonlinear=True,
    parameters=(
        Parameter("order", int, 4, "The points in a pattern.", 2, 8),
        Parameter("delay", int, 5, "The step between a pattern's points.", 1, 10_000, "points"),
    ),
    from_papers=True,
    presets={ECG: {"delay": 1}},
)
def pe(series: Series, order: int, delay: int) -> Outcome:
    x, kinds = series.values, math.factorial(order)
    patterns = len(x) - (order - 1) * delay
    if patterns < 2:
        raise Undefined(f"Order {order} and delay {delay} need {len(x) - patterns + 2} points or more.")

    def charts() -> tuple[Chart, ...]:
        shares = np.bincount(pattern_codes(x, order, delay), minlength=kinds) / patterns
        layers = Bars("_patterns", np.arange(kinds), shares, 0.8), Guide("noise", "y", 1 / kinds)
        ranks = itertools.permutations("12345678"[:order])
        ticks = tuple(
            (place, "".join(rank)) for place, rank in enumerate(ranks) if place % max(kinds // 8, 1) == 0
        )
        return (Chart("Ordinal patterns", "Ranks, from rising to falling", "Share", layers, x_ticks=ticks),)

    note = (
        f"{patterns} patterns are few for {kinds} kinds, so PE is too low; lower pe.order or raise N."
        if patterns < 3 * kinds
        else ""
    )
    return Outcome({"pe": pattern_entropy(x, order, delay)}, note=note, charts=charts)


@feature(
    id="sampen",
    name="Sample entropy",
    meaning="Like approximate entropy, but without self-matches, so that it depends less on N.",
    source="Richman & Moorman 2000",
    columns=(Column("sampen", "SampEn"),),
    least_points=_LEAST_POINTS,
    nonlinear=True,
    parameters=(_LENGTH, _tolerance(0.2)),
)
def sampen(series: Series, m: int, r: float) -> Outcome:
    x = series.values
    radius = r * sample_sd(x)
    entropy = sample_entropy_within(x, m, radius)
    if math.isnan(entropy):
        raise Undefined(_NO_MATCH)

    def charts() -> tuple[Chart, ...]:
        curve = [sample_entropy_within(x, m, radius) for radius in _CURVE_RADII * sample_sd(x)]
        reported = Points("reported", [r], [entropy], 1)
        return _against_tolerance("SampEn", Line("_SampEn", _CURVE_RADII, curve), reported)

    return Outcome(
        {"sampen": entropy}, note=coarse_note(series, radius, "raise sampen.r above that"), charts=charts
    )


@feature(
    id="mse",
    name="Multiscale entropy",
    meaning="Sample entropy of the means of 1, 2, … points, and its sum over these scales.",
    source="Costa, Goldberger & Peng 2002",
    columns=(
        Column("mse_index", "Complexity index"),
        *(Column(f"mse_{scale}", f"MSE {scale}") for scale in range(1, _MSE_COLUMNS + 1)),
    ),
    least_points=2 * _LEAST_POINTS,
    nonlinear=True,
    parameters=(
        _LENGTH,
        _tolerance(0.15),
        Parameter("scales", int, _MSE_COLUMNS, "The scales that the complexity index adds up.", 2, 100),
    ),
)
def mse(series: Series, m: int, r: float, scales: int) -> Outcome:
    x, wanted = series.values, max(scales, _MSE_COLUMNS)
    possible = min(wanted, len(x) // _LEAST_POINTS)
    entropies = np.full(wanted, np.nan)
    entropies[:possible] = multiscale_entropy(x, possible, m, r * sample_sd(x))
    if np.isnan(entropies).all():
        raise Undefined(_NO_MATCH)
    too_short = f"Scales past {possible} leave fewer than {_LEAST_POINTS} points; raise N."
    values = {"mse_index": entropies[:scales].sum()}
    reasons = {"mse_index": too_short if scales > possible else _NO_MATCH}
    for scale in range(1, _MSE_COLUMNS + 1):
        values[f"mse_{scale}"] = entropies[scale - 1]
        reasons[f"mse_{scale}"] = too_short if scale > possible else _NO_MATCH

    def charts() -> tuple[Chart, ...]:
        curve = np.arange(1, possible + 1), entropies[:possible]
        layers = Line("_curve", *curve), Points("_SampEn", *curve)
        return (Chart("Multiscale entropy", "Scale (points)", "SampEn (nats)", layers),)

    return Outcome(
        values, reasons, note=coarse_note(series, r * sample_sd(x), "raise mse.r above that"), charts=charts
    )
