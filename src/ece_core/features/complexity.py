"""Fuzzy, distribution and refined multiscale entropy, multifractal DFA, and Wolf's Lyapunov exponent."""

import math

import numpy as np

from ece_core.determinism.scaling_charts import with_unit
from ece_core.features.declaration import Column, Outcome, Parameter, feature
from ece_core.features.hrv import on_ticks
from ece_core.measures.arguments import sample_sd
from ece_core.measures.distances import MAX_POWER, distance_histogram, fuzzy_entropy, sturges_bins
from ece_core.measures.embedding import auto_theiler, require_distances
from ece_core.measures.multifractal_dfa import LEAST_BOXES, Fluctuations, fluctuations
from ece_core.measures.multiscale import refined_composite_entropy
from ece_core.measures.resolution import step_above
from ece_core.measures.symbols import shannon_entropy
from ece_core.measures.wolf import choose_limits, follow_trajectory
from ece_core.series.model import Series
from ece_core.support.arrays import Floats
from ece_core.support.charts import Bars, Chart, Guide, Layer, Line, Points
from ece_core.support.errors import EceError, Undefined

_LENGTH = Parameter("m", int, 2, "The length of a template.", 1, 10, "points")
_SCALES = 10
_LEAST_MEANS = 20
_MOST_FOR_A_CURVE = 3000  # points, since each tolerance costs all pairs again


@feature(
    id="fuzzyen",
    name="Fuzzy entropy",
    meaning="Sample entropy in which templates match by degree, so that it moves smoothly with r and noise.",
    source="Chen, Wang, Xie & Yu 2007",
    columns=(Column("fuzzyen", "FuzzyEn"),),
    least_points=50,
    parameters=(
        _LENGTH,
        Parameter("r", float, 0.2, "The width of the similarity exp(−dⁿ / r).", 0.001, 10, "SD"),
        Parameter("power", int, 1, "The n of that similarity. Chen et al. take 2.", 1, MAX_POWER),
    ),
    nonlinear=True,
)
def fuzzyen(series: Series, m: int, r: float, power: int) -> Outcome:
    x = series.values
    entropy, sd = fuzzy_entropy(x, m, r, power), sample_sd(x)
    if math.isnan(entropy):
        raise Undefined("No two templates are near each other; raise r or N.")

    def charts() -> tuple[Chart, ...]:
        part, radii = x[:_MOST_FOR_A_CURVE], r * 2 ** np.linspace(-2, 1.5, 8)
        name = "_curve" if len(part) == len(x) else f"the first {len(part):,} points"
        curve = Line(name, radii, [fuzzy_entropy(part, m, radius, power) for radius in radii])
        layers = curve, Points("reported", [r], [entropy], 1)
        return (Chart("Fuzzy entropy against the tolerance", "r (SD)", "FuzzyEn (nats)", layers),)

    note = ""
    # A template's mean is removed, so its coordinates move by as little as half a step.
    if step := step_above(x, 2 * r ** (1 / power) * sd):
        enough = (step / sd / 2) ** power
        note = f"The values' steps are so coarse that only equal templates match; raise r over {enough:.2g}."
    return Outcome({"fuzzyen": entropy}, note=note, charts=charts)


@feature(
    id="disten",
    name="Distribution entropy",
    meaning="How evenly the distances between all templates are spread, from 0 to 1. It needs no tolerance.",
    source="Li, Liu, Li et al. 2015",
    columns=(Column("disten", "DistEn"),),
    least_points=50,
    parameters=(
        _LENGTH,
        Parameter("bins", int, None, "Auto follows Sturges' rule; Li et al. take 512.", 2, 100_000),
    ),
    nonlinear=True,
)
def disten(series: Series, m: int, bins: int | None) -> Outcome:
    x = on_ticks(series)
    require_distances(x)
    edges, counts = distance_histogram(x, m, bins or sturges_bins(len(x), m))
    width, shares, note = edges[1] - edges[0], counts / counts.sum(), ""
    if width <= 0:
        raise Undefined("All templates are equally far apart.")
    if not counts[: len(counts) // 2].all() and (step := step_above(x, 1.25 * width)):
        filled = max(int((edges[-1] - edges[0]) / step), 2)
        note = f"The values' steps leave bins empty, which lowers it; set disten.bins to {filled} or less."
    elif not series.is_ecg and shares[: len(shares) // 3].sum() > 0.97:
        note = "A few stray points stretch the bins, which lowers it; leave them out, as the series nn does."
    bars, x_label = Bars("_pairs", edges[1:] - width / 2, shares, width), with_unit("Distance", series.unit)
    return Outcome(
        {"disten": shannon_entropy(counts) / math.log(len(counts))},
        note=note,
        derived={} if bins else {"bins": len(counts)},
        charts=lambda: (Chart("Distances between templates", x_label, "Share of pairs", (bars,)),),
    )


@feature(
    id="rcmse",
    name="Refined composite multiscale entropy",
    meaning="Multiscale entropy that pools every way to average the points, and so suits shorter windows.",
    source="Wu, Wu, Lin, Lee & Peng 2014",
    columns=(
        Column("rcmse_index", "Refined complexity index"),
        *(Column(f"rcmse_{scale}", f"RCMSE {scale}") for scale in range(1, _SCALES + 1)),
    ),
    least_points=100,
    parameters=(
        _LENGTH,
        Parameter("r", float, 0.15, "The distance within which templates match.", 0.001, 10, "SD"),
        Parameter("scales", int, _SCALES, "The scales that the complexity index adds up.", 2, 100),
    ),
    nonlinear=True,
)
def rcmse(series: Series, m: int, r: float, scales: int) -> Outcome:
    x = on_ticks(series)
    sd = sample_sd(x)
    possible = min(max(scales, _SCALES), len(x) // _LEAST_MEANS)
    entropies = refined_composite_entropy(x, possible, m, r * sd)
    no_match = "No two templates match at length m + 1; raise r or N."
    too_short = f"Scales past {possible} leave fewer than {_LEAST_MEANS} points."
    if np.isnan(entropies).all():
        raise Undefined(no_match)
    values = {f"rcmse_{scale}": entropy for scale, entropy in enumerate(entropies[:_SCALES], 1)}
    values["rcmse_index"] = entropies[:scales].sum() if scales <= possible else math.nan
    reasons = {
        f"rcmse_{name}": too_short if scale > possible else no_match
        for name, scale in [("index", scales), *((scale, scale) for scale in range(1, _SCALES + 1))]
    }
    note = ""
    if step := step_above(x, r * sd):
        note = f"r is under the values' step, so at scale 1 only equals match; raise r over {step / sd:.2g}."
    curve = np.arange(1, possible + 1), entropies
    layers = Line("_curve", *curve), Points("_RCMSE", *curve)
    chart = Chart("Refined composite multiscale entropy", "Scale (points)", "Entropy (nats)", layers)
    return Outcome(values, reasons, note, charts=lambda: (chart,))


def _mfdfa_charts(found: Fluctuations, alpha: Floats) -> tuple[Chart, ...]:
    q, h, log_sizes = found.q[:-1], found.h[:-1], np.log(found.sizes)
    fits: list[Layer] = []
    for tone, which in enumerate((0, len(q) // 2, len(q) - 1)):
        logs, name = found.logs[which], f"q = {q[which]:g}"
        line = np.exp(logs.mean() + h[which] * (log_sizes - log_sizes.mean()))
        fits += [Points(f"_{name}", found.sizes, np.exp(logs), tone), Line(name, found.sizes, line, tone)]
    f = q * (alpha - h) + 1
    return (
        Chart("Generalised Hurst exponents", "Order q", "h(q)", (Line("_curve", q, h), Points("_h", q, h))),
        Chart("Singularity spectrum", "Strength α", "Dimension f(α)", (Line("_f(α)", alpha, f),)),
        Chart("The fits that give h", "Box (points)", "F(q) (SD)", tuple(fits), log_x=True, log_y=True),
    )


@feature(
    id="mfdfa",
    name="Multifractal DFA",
    meaning="How differently quiet and agitated stretches scale: the width is near 0 where they scale alike.",
    source="Kantelhardt, Zschiegner, Koscielny-Bunde et al. 2002",
    columns=(Column("mfdfa_h2", "h(2)"), Column("mfdfa_delta_h", "Δh"), Column("mfdfa_width", "Width Δα")),
    least_points=128,
    parameters=(
        Parameter("q_max", float, 5.0, "The orders q run from minus this to this.", 0.5, 50),
        Parameter("smallest", int, 16, "The smallest box.", 4, 100_000, "points"),
        Parameter("largest", int, None, "The largest box; auto is a quarter of N.", 8, 1_000_000, "points"),
    ),
    nonlinear=True,
)
def mfdfa(series: Series, q_max: float, smallest: int, largest: int | None) -> Outcome:
    if largest is not None and largest < 2 * smallest:
        raise EceError(f"mfdfa.largest must be twice mfdfa.smallest or more, not {largest} and {smallest}.")
    q = q_max * np.linspace(-1, 1, 21)
    found = fluctuations(series.values, np.append(q, 2), smallest, largest)
    exponents, note = found.h, ""
    h = exponents[:-1]
    alpha = h + q * np.gradient(h, q, edge_order=2)
    bends = (found.logs - exponents[:, None] * np.log(found.sizes)).std(axis=1)
    if bends.max() > 0.3:
        note = (
            "The fluctuations do not follow one power law over these boxes, so h depends on them; "
            "see the plot, and set mfdfa.smallest and mfdfa.largest to a straight part."
        )
    elif (h - np.minimum.accumulate(h)).max() > 0.05:
        note = "h rises with q, which no multifractal does, so the width is only scatter; raise N."
    return Outcome(
        {"mfdfa_h2": exponents[-1], "mfdfa_delta_h": h[0] - h[-1], "mfdfa_width": np.ptp(alpha)},
        note=note,
        derived={} if largest else {"largest": len(series.values) // LEAST_BOXES},
        charts=lambda: _mfdfa_charts(found, alpha),
    )


@feature(
    id="wolf",
    name="Wolf's Lyapunov exponent",
    meaning="How fast one neighbour after another parts from the trajectory, in nats per point.",
    source="Wolf, Swift, Swinney & Vastano 1985; Mehta & Miller 2007",
    columns=(Column("wolf", "λ (Wolf)", "per point"),),
    least_points=100,
    parameters=(
        Parameter("evolve", int, 1, "The step between two looks at the neighbour.", 1, 100_000, "points"),
        Parameter("least", float, None, "The nearest neighbour; auto clears the steps.", 1e-9, 9, "SD"),
        Parameter("most", float, None, "A neighbour further off is replaced; auto is 0.3.", 1e-9, 9, "SD"),
        Parameter("theiler", int, None, "Points this close in time are not neighbours.", 0, 10**6, "points"),
    ),
    nonlinear=True,
)
def wolf(
    series: Series, evolve: int, least: float | None, most: float | None, theiler: int | None
) -> Outcome:
    x = series.values
    require_distances(x)
    least, most = choose_limits(x, least, most)
    theiler = auto_theiler(x) if theiler is None else theiler
    if least >= most:
        raise EceError(f"wolf.least must be under wolf.most, not {least:g} and {most:g}.")
    path, note = follow_trajectory(x, series.dim, series.delay, evolve, theiler, least, most), ""
    if path.replaced.mean() > 0.4:
        note = "Neighbours part at once, as in noise, so this is not a sign of chaos; compare its z-score."
    else:
        wider = follow_trajectory(x, series.dim, series.delay, evolve, theiler, least, 2 * most).exponent
        if abs(wider - path.exponent) > 0.25 * abs(path.exponent) + 5 / len(x) or path.exponent < -5 / len(x):
            note = (
                f"It is {wider:.2g} with twice the wolf.most, so noise or coarse steps decide it, not chaos; "
                "raise wolf.least, or d and T."
            )

    def charts() -> tuple[Chart, ...]:
        running = np.cumsum(path.growths) / (evolve * np.arange(1, len(path.growths) + 1))
        shown = slice(len(running) // 50, None, len(running) // 2000 + 1)
        line = Line("running estimate", path.starts[shown] + evolve, running[shown])
        layers = line, Guide(f"λ = {path.exponent:.3g}", "y", path.exponent, 1)
        return (Chart("Wolf's exponent as it settles", "Points followed", "λ (nats per point)", layers),)

    return Outcome(
        {"wolf": path.exponent},
        note=note,
        detail=f"{path.exponent * series.fs:.3g} per s" if series.fs else "",
        derived={"least": least, "most": most, "theiler": theiler},
        charts=charts,
    )
