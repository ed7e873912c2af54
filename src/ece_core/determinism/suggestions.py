"""Suggestions for the delay, the dimension and the Theiler window, each with its plot."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ece_core.determinism.scaling_charts import with_unit
from ece_core.measures.embedding import (
    DECAY_LEVEL,
    auto_delay,
    auto_theiler,
    autocorrelation,
    correlation_time,
    delay_vectors,
    false_neighbours,
    first_minimum,
    longest_delay,
    mutual_information,
    require_distances,
    space_time_separation,
    winsorised,
)
from ece_core.series.model import Series
from ece_core.series.selection import INTERVAL_SERIES
from ece_core.support.arrays import Floats
from ece_core.support.charts import Chart, Guide, Layer, Line, Points
from ece_core.support.errors import Undefined
from ece_core.support.tasks import report_progress

_FEWEST_POINTS = 100
_MOST_POINTS = 20_000
_MOST_DIMS = 10
_FEW_FALSE = 0.02
_SEPARATION_SHARES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])

Target = Literal["delay", "dim", "theiler"]
_Estimate = tuple[int | None, str, Chart]


@dataclass(frozen=True, eq=False)
class Suggestion:
    name: str
    sets: Target
    value: int | None
    sentence: str  # what the value rests on, or why there is none
    chart: Chart


def suggest_embedding(series: Series) -> list[Suggestion]:
    """The dimension and the Theiler window are for the series' own delay, so ask again once that changes."""
    methods: list[tuple[str, Target, Callable[[Floats, Series], _Estimate]]] = [
        ("Mutual information", "delay", _from_information),
        ("Autocorrelation", "delay", _from_autocorrelation),
        ("False nearest neighbours", "dim", _from_false_neighbours),
        ("Theiler window", "theiler", _from_separation),
    ]
    if series.kind in INTERVAL_SERIES:
        methods.insert(2, ("Mehta's τ", "delay", _from_mean_interval))
    suggestions = []
    for done, (name, sets, method) in enumerate(methods):
        report_progress(done / len(methods), name)
        try:
            estimate = method(_usable_values(series), series)
        except Undefined as reason:
            estimate = None, str(reason), Chart(name, "", "", ())
        suggestions.append(Suggestion(name, sets, *estimate))
    return suggestions


def _usable_values(series: Series) -> Floats:
    x = series.values[:_MOST_POINTS]
    if len(x) < _FEWEST_POINTS:
        raise Undefined(f"The window has {len(x)} points, and a suggestion needs {_FEWEST_POINTS}.")
    require_distances(series.values)
    require_distances(x)
    return x


def _marked(symbol: str, value: int | None) -> list[Layer]:
    return [] if value is None else [Guide(f"{symbol} = {value}", "x", value, 1)]


def _lags_to_show(x: Floats) -> int:
    return min(max(6 * correlation_time(x), 20), 2 * longest_delay(len(x)))


def _from_information(x: Floats, series: Series) -> _Estimate:
    information = mutual_information(x, _lags_to_show(x))
    value, automatic = first_minimum(information), auto_delay(series.values)
    if correlation_time(x) == 1:
        value, sentence = 1, "Successive values are already far apart, as in a map or noise, so T = 1."
    elif value is None:
        sentence = f"The mutual information has no lasting minimum up to lag {len(information) - 1}."
    else:
        sentence = f"The mutual information has its first minimum at lag {value}."
        if value != automatic:
            sentence = f"{sentence[:-1]}, which is late; the automatic delay is {automatic}."
    layers = (Line("mutual information", np.arange(len(information)), information), *_marked("T", value))
    return value, sentence, Chart("Mutual information", "lag (points)", "mutual information (bits)", layers)


def _from_autocorrelation(x: Floats, _: Series) -> _Estimate:
    curve, lag = autocorrelation(winsorised(x))[: _lags_to_show(x) + 1], correlation_time(x)
    found = lag if lag < len(curve) else None
    sentence = f"The autocorrelation first falls under 1/e at lag {lag}."
    if found is None:
        sentence = f"The autocorrelation stays over 1/e up to lag {len(curve) - 1}: the window drifts."
    layers = (
        Line("autocorrelation", np.arange(len(curve)), curve),
        Guide("1/e", "y", DECAY_LEVEL),
        *_marked("T", found),
    )
    return found, sentence, Chart("Autocorrelation", "lag (points)", "autocorrelation", layers)


def mehta_delay(intervals: Floats) -> int:
    """Mehta and Miller's τ, in beats: 8 times the mean interval in seconds."""
    return max(round(8 * float(intervals.mean())), 1)


def _from_mean_interval(x: Floats, series: Series) -> _Estimate:
    value = mehta_delay(series.values)
    pairs = delay_vectors(x, 2, value)
    sentence = f"Mehta and Miller take 8 times the mean interval in seconds, which comes to {value} beats."
    x_label, y_label = with_unit("interval n", series.unit), with_unit(f"interval n + {value}", series.unit)
    layers = (Points("_intervals", pairs[:, 0], pairs[:, 1]),)
    return value, sentence, Chart(f"Delay plot at τ = {value}", x_label, y_label, layers, equal_axes=True)


def _from_false_neighbours(x: Floats, series: Series) -> _Estimate:
    shares = false_neighbours(x, _MOST_DIMS, series.delay, auto_theiler(x))
    if np.isnan(shares).all():
        raise Undefined(f"T = {series.delay} leaves no neighbours in this window.")
    few = np.flatnonzero(shares <= _FEW_FALSE)
    value = int(few[0]) + 1 if len(few) else None
    sentence = (
        f"With T = {series.delay}, at most {_FEW_FALSE:.0%} of the nearest neighbours are false at "
        f"d = {value}, which alone does not show determinism."
        if value
        else f"With T = {series.delay}, at least {np.nanmin(shares):.0%} of the nearest neighbours stay "
        f"false up to d = {_MOST_DIMS}, as in noise."
    )
    dims = np.arange(1, _MOST_DIMS + 1)
    layers = (
        Line("false neighbours", dims, 100 * shares),
        Points("_false neighbours", dims, 100 * shares),
        Guide(f"{_FEW_FALSE:.0%}", "y", 100 * _FEW_FALSE),
        *_marked("d", value),
    )
    return value, sentence, Chart("False nearest neighbours", "embedding dimension d", "false (%)", layers)


def _from_separation(x: Floats, series: Series) -> _Estimate:
    value = auto_theiler(series.values)
    room = len(delay_vectors(x, series.dim, series.delay)) // 2
    if room < 2:
        raise Undefined(f"d = {series.dim} and T = {series.delay} leave no pairs in this window.")
    lags = np.unique(np.linspace(1, min(max(3 * value, 20), room), 100).astype(np.int64))
    distances = space_time_separation(x, series.dim, series.delay, lags, _SEPARATION_SHARES)
    lines = [
        Line(f"{share:.0%} of pairs", lags, distances[row], tone=row + 2)
        for row, share in enumerate(_SEPARATION_SHARES)
    ]
    sentence = (
        f"Points up to {value} apart (three correlation times, or a tenth of the window) are close merely in "
        "time; the curves should have stopped climbing by then."
    )
    y_label = with_unit("distance", series.unit)
    return (
        value,
        sentence,
        Chart("Space-time separation", "lag (points)", y_label, (*lines, *_marked("W", value))),
    )
