"""Computing a feature so that a bad window gives reasons, not errors."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ece_core.features.declaration import Feature, Outcome, Value
from ece_core.measures.sharing import extremes, share, sharing_several
from ece_core.series.model import REMOVED, Series
from ece_core.support.errors import Undefined
from ece_core.support.phrases import percent
from ece_core.support.tasks import checkpoint

_MOST_REMOVED = 0.8  # with cleaning, which in trigeminy rightly takes two thirds
_ENOUGH_S = 90  # however long the window; a wristband often gives no more between its gaps

_longest_pieces: WeakKeyDictionary[Series, Series] = WeakKeyDictionary()  # so that features share its work


def evaluate(feature: Feature, series: Series, parameters: Mapping[str, Value]) -> Outcome:
    """Compute a feature. Each of its columns ends up in `values`, finite, or else in `reasons`."""
    return _evaluate(feature, series, parameters, is_sound=False)


def _evaluate(feature: Feature, series: Series, parameters: Mapping[str, Value], is_sound: bool) -> Outcome:
    checkpoint()
    try:
        used = series if is_sound else usable_part(feature, series)
        outcome = feature.compute(used, parameters)
    except Undefined as reason:
        return Outcome({}, {column.name: str(reason) for column in feature.columns})
    if used is not series:
        piece = (
            f"Only the longest unbroken piece is used, {len(used.values):,} of {len(series.values):,} points."
        )
        outcome = replace(outcome, note=f"{outcome.note} {piece}".strip())
    given, values, reasons = outcome.values, {}, {}
    for column in feature.columns:
        name = column.name
        if name in given and math.isfinite(value := float(given[name])):
            values[name] = value
        else:
            reasons[name] = outcome.reasons.get(name, "It is not defined for this window.")
    return Outcome(
        values, reasons, outcome.note, outcome.detail, outcome.derived, outcome.charts, outcome.surrogates
    )


def evaluate_many(
    chosen: Iterable[tuple[Feature, Mapping[str, Value]]], windows: Sequence[Series]
) -> list[dict[str, Outcome]]:
    """Each window's outcomes by feature. On short windows, one feature at a time stays in the caches."""
    outcomes: list[dict[str, Outcome]] = [{} for _ in windows]
    with sharing_several():
        lengths = [_sound_length(series) for series in windows]
        for feature, parameters in chosen:
            least = math.inf if feature.needs_ecg else max(feature.least_points, 1)
            for series, length, by_feature in zip(windows, lengths, outcomes, strict=True):
                share(series.values)
                is_sound = length >= least and series.kind in feature.series
                by_feature[feature.id] = _evaluate(feature, series, parameters, is_sound)
    return outcomes


def _sound_length(series: Series) -> int:
    """0 unless `usable_part` gives the whole window to any feature for which it is long enough."""
    if series.breaks or _is_mostly_gone(series) or not len(series.values):
        return 0
    share(series.values)
    low, high = extremes(series.values)
    return len(series.values) if -math.inf < low < high < math.inf else 0


def _is_mostly_gone(series: Series) -> bool:
    return series.left_out > 0.5 or series.shares.get(REMOVED, 0.0) > _MOST_REMOVED


def usable_part(feature: Feature, series: Series) -> Series:
    """The window, or its longest unbroken piece. Raises `Undefined` where the feature can use neither."""
    if not feature.applies_to(series.kind, feature.needs_ecg and series.is_ecg):
        needed = (
            "an ECG lead" if series.kind in feature.series else f"the series {' or '.join(feature.series)}"
        )
        raise Undefined(f"It needs {needed}.")
    if not feature.least_points:  # it describes the window, whatever that holds
        return series
    if series.breaks or series.shares.get(REMOVED):
        series = _what_is_left(feature, series)
    count = len(series.values)
    if count < feature.least_points:
        raise Undefined(f"The window is too short: {count} points, and {feature.least_points} are needed.")
    share(series.values)
    low, high = extremes(series.values)
    if not (math.isfinite(low) and math.isfinite(high)):
        invalid = count - np.count_nonzero(np.isfinite(series.values))
        raise Undefined(f"The window holds invalid samples ({invalid} of {count}).")
    if low == high and not feature.takes_flat:
        raise Undefined("The window is flat.")
    return series


def _what_is_left(feature: Feature, series: Series) -> Series:
    seconds = series.span[1] - series.span[0]
    removed = series.shares.get(REMOVED, 0.0)
    is_too_little = _is_mostly_gone(series) and (1 - removed) * seconds < _ENOUGH_S
    if removed and (not len(series.values) or is_too_little):
        raise Undefined(f"Too little is left: {percent(removed)} of the window was left out.")
    if not series.breaks or feature.spans_gaps:
        return series
    if (piece := _longest_pieces.get(series)) is None:
        piece = _longest_pieces[series] = series.longest_piece()
    if (
        piece.span[1] - piece.span[0] < min(seconds / 4, _ENOUGH_S)
        or len(piece.values) < feature.least_points
    ):
        raise Undefined(f"Too little is left: the longest unbroken piece has {len(piece.values)} points.")
    return piece
