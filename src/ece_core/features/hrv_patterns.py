"""How the heart speeds up and slows down: its capacities, turbulence, fragmentation and asymmetry."""

import numpy as np

from ece_core.beats.clean import SINUS_SYMBOLS
from ece_core.features.declaration import Column, Outcome, Parameter, feature
from ece_core.features.hrv import TOO_FEW_SUCCESSIVE, interval_note
from ece_core.measures import beat_patterns
from ece_core.measures.beat_patterns import AFTER_PAUSE, BEFORE_PREMATURE
from ece_core.measures.histogram import Quantised, snap_to_ticks
from ece_core.series.model import Series
from ece_core.series.selection import INTERVAL_SERIES
from ece_core.series.tachogram import successive
from ece_core.support.arrays import Bools, Floats
from ece_core.support.charts import Bars, Chart, Guide, Layer, Line, Points
from ece_core.support.errors import Undefined
from ece_core.survey.model import OTHER, STATES, touches

_LEAST_POINTS = 30
_LEAST_SUCCESSIVE = 20
_LEAST_ANCHORS = 20  # before they get a note
_SHOWN_BEATS = 20
_VENTRICULAR = ("V", "r")
_MOST_TIES = 0.4
_ASYMMETRIES = {
    "porta": "Porta's index",
    "guzik": "Guzik's index",
    "slope": "Slope index",
    "area": "Area index",
    "c1d": "C1d",
    "c2d": "C2d",
}


def _intervals(series: Series) -> tuple[Quantised, Bools]:
    follows, quantised = successive(series), snap_to_ticks(1000 * series.values)
    if np.count_nonzero(follows[1:] & follows[:-1]) < _LEAST_SUCCESSIVE:
        raise Undefined(TOO_FEW_SUCCESSIVE)
    if not beat_patterns.changes(quantised.values)[follows].any():
        raise Undefined("No interval differs from the one before it.")
    return quantised, follows


@feature(
    id="prsa",
    name="Deceleration and acceleration capacity",
    meaning="The mean step in the intervals around the beats that slow the heart (DC) and speed it up (AC).",
    source="Bauer, Kantelhardt, Barthel et al. 2006",
    columns=(Column("prsa_dc_ms", "DC", "ms"), Column("prsa_ac_ms", "AC", "ms")),
    least_points=_LEAST_POINTS,
    parameters=(Parameter("limit", float, 5.0, "A larger change makes no anchor.", 0.1, 100, "%"),),
    series=INTERVAL_SERIES,
    spans_gaps=True,
)
def prsa(series: Series, limit: float) -> Outcome:
    quantised, follows = _intervals(series)
    signs = {"dc": 1, "ac": -1}

    def curves(reach: int) -> dict[str, tuple[Floats, int]]:
        return {
            name: beat_patterns.phase_rectified(quantised.values, follows, sign, limit / 100, reach)
            for name, sign in signs.items()
        }

    found = curves(2)
    values = {
        f"prsa_{name}_ms": beat_patterns.capacity(curve) for name, (curve, count) in found.items() if count
    }
    no_anchor = f"No interval changes that way by {limit:g}% or less; raise prsa.limit."
    if not values:
        raise Undefined(no_anchor)

    def charts() -> tuple[Chart, ...]:
        beats = np.arange(-_SHOWN_BEATS, _SHOWN_BEATS + 1)
        lines = (
            Line(f"{name.upper()} {beat_patterns.capacity(curve):.2f} ms", beats, curve, tone)
            for tone, (name, (curve, count)) in enumerate(curves(_SHOWN_BEATS).items())
            if count
        )
        layers: tuple[Layer, ...] = (Guide("_anchor", "x", 0), *lines)
        return (Chart("Phase-rectified average", "Beats from the anchor", "Mean interval (ms)", layers),)

    fewest = min(count for _, count in found.values() if count)
    few = f"Only {fewest} anchors are averaged; take a longer window." if fewest < _LEAST_ANCHORS else ""
    reasons = {f"prsa_{name}_ms": no_anchor for name in signs}
    return Outcome(values, reasons, interval_note(series, few), charts=charts)


def _premature_tachograms(series: Series) -> tuple[Floats, bool]:
    """The intervals around each lone ventricular beat in an unbroken piece, and whether labels found them."""
    beats = series.beats
    if beats is None:
        raise Undefined("It needs the record's beats.")
    first, stop = beats.samples.searchsorted(np.array([series.times[0] - 3, series.times[-1] + 3]) * beats.fs)
    times, labels = beats.samples[first:stop] / beats.fs, beats.labels[first:stop]
    offsets = np.arange(-BEFORE_PREMATURE - 1, AFTER_PAUSE + 2)
    sinus, intervals = np.isin(labels, SINUS_SYMBOLS), 1000 * np.diff(times)
    labelled = beats.labelled or not sinus.all()
    if labelled:
        centres = np.flatnonzero(np.isin(labels, _VENTRICULAR))
    else:
        centres = np.flatnonzero(intervals[1:] > 1.4 * intervals[:-1]) + 1
    around = centres[(centres + offsets[0] >= 0) & (centres + offsets[-1] < len(times))][:, None] + offsets
    around = around[sinus[around][:, offsets != 0].all(axis=1)]
    pieces = np.array([(piece.times[0] - piece.values[0], piece.times[-1]) for piece in series.pieces()])
    piece = pieces[:, 0].searchsorted(times[around[:, 0]] + 1e-6) - 1
    around = around[(piece >= 0) & (times[around[:, -1]] <= pieces[piece, 1] + 1e-6)]
    findings = [state for state in STATES if state != OTHER]
    around = around[~touches(series.findings, findings, times[around[:, 0]], times[around[:, -1]])]
    tachograms = intervals[around[:, :-1]]
    fits = beat_patterns.fit_for_turbulence(tachograms)
    if not labelled:  # after a ventricular beat the sinus node keeps its pace, so the pause is full
        cycles = tachograms[:, BEFORE_PREMATURE : BEFORE_PREMATURE + 2].sum(axis=1)
        fits &= np.abs(cycles / tachograms[:, :BEFORE_PREMATURE].mean(axis=1) - 2) <= 0.1
    return tachograms[fits], labelled


@feature(
    id="turbulence",
    name="Heart rate turbulence",
    meaning="How the heart speeds up (onset) and then slows down (slope) after a ventricular premature beat.",
    source="Bauer, Malik, Schmidt et al. 2008",
    columns=(
        Column("turbulence_onset_pct", "Onset", "%"),
        Column("turbulence_slope_ms", "Slope", "ms/beat"),
        Column("turbulence_beats", "Premature beats used"),
    ),
    least_points=BEFORE_PREMATURE + AFTER_PAUSE,
    parameters=(Parameter("least", int, 5, "The fewest premature beats that give a value.", 1, 10_000),),
    series=INTERVAL_SERIES,
    spans_gaps=True,
    takes_flat=True,
)
def turbulence(series: Series, least: int) -> Outcome:
    tachograms, labelled = _premature_tachograms(series)
    values: dict[str, float] = {"turbulence_beats": len(tachograms)}
    beats = np.arange(-BEFORE_PREMATURE - 1, AFTER_PAUSE + 1)
    layers: list[Layer] = [Guide("premature beat", "x", -1)]
    reason = (
        f"It needs {least} ventricular premature beats amid steady sinus rhythm, and has {len(tachograms)}."
    )
    note = ""
    if len(tachograms) >= least:
        onset, slope, start = beat_patterns.turbulence(tachograms)
        values |= {"turbulence_onset_pct": onset, "turbulence_slope_ms": slope}
        mean = tachograms.mean(axis=0)
        steepest = mean[-AFTER_PAUSE:][start : start + 5].mean() + slope * np.arange(-2, 3)
        mean[BEFORE_PREMATURE : BEFORE_PREMATURE + 2] = np.nan  # they would dwarf the response
        layers += [
            Line(f"mean of {len(tachograms)}, onset {onset:.2f}%", beats, mean),
            Points("_intervals", beats[np.isfinite(mean)], mean[np.isfinite(mean)]),
            Line(f"slope {slope:.2f} ms/beat", np.arange(start + 1, start + 6), steepest, 1, dashed=True),
        ]
        if not labelled:
            note = "The beats have no labels, so premature beats with a full pause were taken as ventricular."
    chart = Chart(
        "Sinus intervals around a premature beat", "Beats from the pause", "Interval (ms)", tuple(layers)
    )
    reasons = dict.fromkeys(("turbulence_onset_pct", "turbulence_slope_ms"), reason)
    return Outcome(values, reasons, note, charts=lambda: (chart,))


@feature(
    id="fragmentation",
    name="Heart rate fragmentation",
    meaning="How often the heart turns between speeding up and slowing down; it rises with age and disease.",
    source="Costa, Davis & Goldberger 2017",
    columns=(
        Column("fragmentation_pip_pct", "PIP", "%"),
        Column("fragmentation_ials", "IALS"),
        Column("fragmentation_pss_pct", "PSS", "%"),
        Column("fragmentation_pas_pct", "PAS", "%"),
    ),
    least_points=_LEAST_POINTS,
    series=INTERVAL_SERIES,
    spans_gaps=True,
)
def fragmentation(series: Series) -> Outcome:
    quantised, follows = _intervals(series)
    found = beat_patterns.fragmentation(quantised.values, follows)
    values = {
        "fragmentation_pip_pct": 100 * found.inflections,
        "fragmentation_ials": 1 / found.lengths.mean(),
        "fragmentation_pss_pct": 100 * found.short,
        "fragmentation_pas_pct": 100 * found.alternating,
    }

    def charts() -> tuple[Chart, ...]:
        bars = Bars("_runs", *np.unique(found.lengths, return_counts=True), 0.8)
        return (Chart("Runs of speeding up or slowing down", "Length (beats)", "Count", (bars,)),)

    ties = f"{found.ties:.0%} of the intervals equal the one before, so coarse timing decides these values."
    return Outcome(values, note=interval_note(series, ties if found.ties > _MOST_TIES else ""), charts=charts)


@feature(
    id="asymmetry",
    name="Heart rate asymmetry",
    meaning="How unequally slowing down and speeding up share the Poincaré plot: 50% where they are alike.",
    source="Porta, Casali, Casali et al. 2008; Piskorski & Guzik 2007; Yan, Li, Ji et al. 2017",
    columns=tuple(Column(f"asymmetry_{name}_pct", label, "%") for name, label in _ASYMMETRIES.items()),
    least_points=_LEAST_POINTS,
    series=INTERVAL_SERIES,
    spans_gaps=True,
)
def asymmetry(series: Series) -> Outcome:
    quantised, follows = _intervals(series)
    shares = beat_patterns.asymmetry(quantised.values[:-1][follows], quantised.values[1:][follows])

    def charts() -> tuple[Chart, ...]:
        changes = beat_patterns.changes(quantised.values)[follows]
        sides = {"slowing down": changes[changes > 0], "speeding up": -changes[changes < 0]}
        lines = []
        for tone, (name, sizes) in enumerate(sides.items()):
            levels, counts = np.unique(sizes.round(1), return_counts=True)
            lines.append(Line(name, levels, 100 * np.cumsum(counts[::-1])[::-1] / len(changes), tone))
        y_label = "Changes at least as large (%)"
        return (Chart("Changes by direction", "Size of the change (ms)", y_label, tuple(lines)),)

    values = {f"asymmetry_{name}_pct": 100 * share for name, share in shares.items()}
    return Outcome(values, {"asymmetry_c2d_pct": "SD2 is 0."}, interval_note(series), charts=charts)
