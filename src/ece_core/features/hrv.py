"""Heart rate variability in time, and the measures of the intervals' histogram."""

import math

import numpy as np

from ece_core.beats.clean import SINUS_SYMBOLS
from ece_core.features.declaration import Column, Outcome, feature
from ece_core.features.hrv_bands import TREND_PARAMETERS, choose_bands
from ece_core.measures import histogram
from ece_core.measures.histogram import (
    BIN_MS,
    ON_THE_LINE_MS,
    STRESS_BIN_MS,
    Quantised,
    interval_histogram,
    snap_to_ticks,
)
from ece_core.measures.variability import trend
from ece_core.series.model import Series
from ece_core.series.selection import INTERVAL_SERIES
from ece_core.series.tachogram import successive
from ece_core.support.arrays import Floats
from ece_core.support.charts import Bars, Chart, Layer, Line, Span
from ece_core.support.errors import Undefined
from ece_core.survey.model import AF

TASK_FORCE = "Task Force of the ESC and NASPE 1996"
TOO_FEW_SUCCESSIVE = "Too few intervals follow each other directly."
_SEGMENT_S = 300
_UNCOVERED_S = 3.0  # a window ends between two beats
_LEAST_FOR_HISTOGRAM = 50
_SUDDEN = 0.2
_SUDDEN_WEIGHT = 0.4  # of the squared changes; a strong sinus arrhythmia seldom reaches it


def _sudden_intervals(x: Floats) -> int:
    """How many are a fifth shorter or longer than both neighbours, if they weigh on RMSSD; or else 0."""
    steps = x[1:] - x[:-1]
    large = np.abs(steps) > _SUDDEN * np.minimum(x[1:], x[:-1])
    at = (large[1:] & large[:-1] & (steps[1:] * steps[:-1] < 0)).nonzero()[0]
    weight = steps[at] @ steps[at] + steps[at + 1] @ steps[at + 1]
    return len(at) if weight > _SUDDEN_WEIGHT * (steps @ steps) else 0


def interval_note(series: Series, *cautions: str) -> str:
    """The cautions that apply, and one for beats that are not normal by their labels or timing."""
    if series.kind != "nn" and series.labels is not None:
        others = np.count_nonzero(~np.isin(series.labels, SINUS_SYMBOLS))
        if others:
            cautions += (f"Beats that are not normal ({others}) inflate HRV; the series nn leaves them out.",)
    elif series.kind != "nn" and not series.shares.get(AF) and (count := _sudden_intervals(series.values)):
        cautions += (
            f"Intervals that look like ectopic or missed beats ({count}) inflate HRV; "
            "the series nn leaves them out.",
        )
    return " ".join(filter(None, cautions))


def on_ticks(series: Series) -> Floats:
    """The values for a measure that counts, with rounded intervals back on their recorder's ticks."""
    if series.kind in INTERVAL_SERIES and (quantised := snap_to_ticks(1000 * series.values)).tick:
        return quantised.values / 1000
    return series.values


def _intervals(series: Series, detrend: str, smoothing: float | None) -> tuple[Floats, Quantised]:
    """The intervals in ms less their trend, for sums; and the same for counting in bins."""
    intervals = 1000 * series.values
    if detrend == "none" or np.ptp(intervals) == 0:
        return intervals, snap_to_ticks(intervals)
    bands = choose_bands(series, "")
    trends = [
        trend(piece.times, 1000 * piece.values, detrend, bands.rate, smoothing or bands.smoothing)
        for piece in series.pieces()
    ]
    intervals += intervals.mean() - np.concatenate(trends)
    return intervals, Quantised(intervals, 0.0)


def _histogram_chart(quantised: Quantised, *over: Layer) -> tuple[Chart, ...]:
    bars = Bars("_intervals", *interval_histogram(quantised), BIN_MS)
    return (Chart("Histogram of intervals", "Interval (ms)", "Count", (bars, *over)),)


def _rms(x: Floats) -> float:
    return math.sqrt(float(x @ x) / len(x))


def _sd(x: Floats) -> float:
    shifted = x - x[0]  # so that a constant gives exactly 0
    return _rms(shifted - shifted.sum() / len(x)) * math.sqrt(len(x) / (len(x) - 1))


def _segment_statistics(series: Series) -> dict[str, float]:
    """SDANN and the SDNN index, over the whole five-minute segments that intervals cover at least half of."""
    if series.times[-1] - series.times[0] < 1.5 * _SEGMENT_S:
        return {}
    elapsed = series.times - series.times[0] + series.values[0]
    number = np.floor(elapsed / _SEGMENT_S)
    whole = number < (elapsed[-1] + _UNCOVERED_S) // _SEGMENT_S
    segments = np.split(1000 * series.values[whole], np.flatnonzero(np.diff(number[whole])) + 1)
    segments = [part for part in segments if len(part) > 1 and part.sum() >= 1000 * _SEGMENT_S / 2]
    if len(segments) < 2:
        return {}
    return {
        "hrv_sdann_ms": _sd(np.array([part[0] + (part - part[0]).mean() for part in segments])),
        "hrv_sdnn_index_ms": float(np.mean([_sd(part) for part in segments])),
    }


@feature(
    id="hrv_time",
    name="HRV in time",
    meaning="The mean and spread of the intervals, and the size of their changes from beat to beat.",
    source=TASK_FORCE,
    columns=(
        Column("hrv_mean_nn_ms", "Mean interval", "ms"),
        Column("hrv_rate_bpm", "Heart rate", "/min"),
        Column("hrv_sdnn_ms", "SDNN", "ms"),
        Column("hrv_rmssd_ms", "RMSSD", "ms"),
        Column("hrv_sdsd_ms", "SDSD", "ms"),
        Column("hrv_pnn50", "pNN50", "%"),
        Column("hrv_pnn20", "pNN20", "%"),
        Column("hrv_triangular", "Triangular index"),
        Column("hrv_sdann_ms", "SDANN", "ms"),
        Column("hrv_sdnn_index_ms", "SDNN index", "ms"),
    ),
    least_points=10,
    parameters=TREND_PARAMETERS,
    series=INTERVAL_SERIES,
    revision=2,
    spans_gaps=True,
    takes_flat=True,
)
def hrv_time(series: Series, detrend: str, smoothing: float | None) -> Outcome:
    intervals, quantised = _intervals(series, detrend, smoothing)
    first = series.values.item(0)
    mean = 1000 * (first + float((series.values - first).sum()) / len(intervals))
    if mean <= 0:
        raise Undefined("The intervals have no length.")
    values = {
        "hrv_mean_nn_ms": mean,
        "hrv_rate_bpm": 60_000 / mean,
        "hrv_sdnn_ms": _sd(intervals),
        "hrv_triangular": len(intervals) / interval_histogram(quantised)[1].max(),
        **_segment_statistics(series),
    }
    follows, coarse = successive(series), ""
    changes = (intervals[1:] - intervals[:-1])[follows]
    if len(changes) >= 2:
        values |= {"hrv_rmssd_ms": _rms(changes), "hrv_sdsd_ms": _sd(changes)}
        sizes = np.abs(quantised.values[1:] - quantised.values[:-1])[follows]
        for limit in (50, 20):
            larger = np.count_nonzero(sizes > limit + ON_THE_LINE_MS)
            values[f"hrv_pnn{limit}"] = 100 * larger / (len(changes) + 1)
        # Rounding each beat to a tick adds half a tick squared to the mean square.
        if values["hrv_rmssd_ms"] < 1.25 * quantised.tick:
            coarse = (
                f"Beats timed to {quantised.tick:.1f} ms raise so small an RMSSD by a fifth or more; "
                "detect them in the ECG, which times them finely."
            )
    reasons = dict.fromkeys(("hrv_rmssd_ms", "hrv_sdsd_ms", "hrv_pnn50", "hrv_pnn20"), TOO_FEW_SUCCESSIVE)
    reasons |= dict.fromkeys(
        ("hrv_sdann_ms", "hrv_sdnn_index_ms"), "It needs two whole segments of 5 minutes."
    )
    return Outcome(values, reasons, interval_note(series, coarse), charts=lambda: _histogram_chart(quantised))


@feature(
    id="tinn",
    name="TINN",
    meaning="The base of the triangle that best fits the intervals' histogram; outliers do not move it.",
    source=TASK_FORCE,
    columns=(Column("tinn_ms", "TINN", "ms"),),
    least_points=_LEAST_FOR_HISTOGRAM,
    parameters=TREND_PARAMETERS,
    series=INTERVAL_SERIES,
    spans_gaps=True,
)
def tinn(series: Series, detrend: str, smoothing: float | None) -> Outcome:
    _, quantised = _intervals(series, detrend, smoothing)
    middles, counts = interval_histogram(quantised)
    corners = histogram.fitted_triangle(middles, counts)
    outside, note = counts[(middles <= corners[0]) | (middles >= corners[2])].sum() / counts.sum(), ""
    if corners[2] - corners[0] < 3.5 * BIN_MS:
        note = (
            "The histogram's peak is hardly wider than its bins of 7.8 ms, which decide the value; use SDNN."
        )
    elif outside > 0.4:
        note = f"The triangle misses {outside:.0%} of the intervals, which have more than one peak; use SDNN."
    triangle = Line("fitted triangle", corners, [0, counts.max(), 0], 1)
    return Outcome(
        {"tinn_ms": corners[2] - corners[0]}, note=note, charts=lambda: _histogram_chart(quantised, triangle)
    )


@feature(
    id="stress_index",
    name="Baevsky's stress index",
    meaning="How tall and narrow the intervals' histogram is: it rises with sympathetic tone.",
    source="Baevsky & Chernikova 2017",
    columns=(Column("stress_index", "Stress index", "%/s²"), Column("stress_index_root", "√ Stress index")),
    least_points=_LEAST_FOR_HISTOGRAM,
    parameters=TREND_PARAMETERS,
    series=INTERVAL_SERIES,
    spans_gaps=True,
)
def stress_index(series: Series, detrend: str, smoothing: float | None) -> Outcome:
    intervals, quantised = _intervals(series, detrend, smoothing)
    if np.ptp(quantised.values) <= ON_THE_LINE_MS or np.median(intervals) <= 0:
        raise Undefined("The intervals have no range.")
    index, mode = histogram.stress_index(quantised)
    low, high = np.quantile(intervals, [0.01, 0.99])
    ordered, note = np.sort(quantised.values), ""
    in_bin = ordered.searchsorted(ordered + STRESS_BIN_MS) - np.arange(len(ordered))  # that starts at each
    if np.ptp(intervals) > 2 * (high - low) + 2 * BIN_MS:
        note = (
            "A few stray intervals more than double the range, and so halve the index; try --cleaning strict."
        )
    elif np.count_nonzero(np.abs(ordered - mode) <= STRESS_BIN_MS / 2) < in_bin.max() / 2:
        note = "The median, which stands for the mode, is far from the histogram's peak; use SDNN."
    return Outcome(
        {"stress_index": index, "stress_index_root": math.sqrt(index)},
        note=interval_note(series, note),
        charts=lambda: _histogram_chart(
            quantised, Span("the mode's bin", mode - STRESS_BIN_MS / 2, mode + STRESS_BIN_MS / 2)
        ),
    )
