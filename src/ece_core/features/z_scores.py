"""How far each nonlinear feature lies from its values on the window's own surrogates."""

from collections.abc import Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ece_core.determinism.settings import CheckSettings
from ece_core.features.declaration import Column, Feature, Outcome, Value
from ece_core.features.evaluate import evaluate
from ece_core.measures.embedding import require_distances
from ece_core.measures.iaaft import Iaaft
from ece_core.measures.randomised import IAAFT, matched_ends, random_stream
from ece_core.series.model import Series
from ece_core.support.arrays import Floats
from ece_core.support.errors import Undefined
from ece_core.support.tasks import muted_progress, parallel_map

SUFFIX = "_z"
_SETTINGS = CheckSettings()
_FEWEST_VALUES = 20
_FEWEST_POINTS = 50
_ROUNDING = 1e-9

# For each window, the surrogates of its parts, which all features share.
_drawn: WeakKeyDictionary[Series, dict[tuple[int, int], list[Floats]]] = WeakKeyDictionary()


def z_columns(feature: Feature) -> tuple[Column, ...]:
    """The columns that `--z-scores` adds to this feature's own."""
    if not feature.nonlinear:
        return ()
    return tuple(Column(column.name + SUFFIX, f"{column.label} z") for column in feature.columns)


def z_score_notes(series: Series) -> tuple[str, ...]:
    """What a reader of this window's z-scores must know, once for all features."""
    if series.is_ecg:
        return ("z-scores: An ECG differs from linear noise merely by having beats; to test more, use nn.",)
    return ()


def evaluate_with_z_scores(feature: Feature, series: Series, parameters: Mapping[str, Value]) -> Outcome:
    """`evaluate`, with each of `z_columns` among the values or the reasons, and with `surrogates`."""
    outcome = evaluate(feature, series, parameters)
    if not feature.nonlinear:
        return outcome
    values, reasons, bands = dict(outcome.values), dict(outcome.reasons), {}
    reasons |= {name + SUFFIX: reason for name, reason in outcome.reasons.items()}
    try:
        with muted_progress():
            bands = _surrogate_values(feature, series, parameters, outcome.values) if values else {}
    except Undefined as reason:
        reasons |= {name + SUFFIX: str(reason) for name in outcome.values}
    for name, band in bands.items():
        if len(band) < _FEWEST_VALUES:
            reasons[name + SUFFIX] = "Too few surrogates have a value; raise N."
        elif np.ptp(band) <= _ROUNDING * np.abs(band).max():
            reasons[name + SUFFIX] = "All surrogates have the same value, so there is no scale for a z-score."
        else:
            values[name + SUFFIX] = float((values[name] - band.mean()) / band.std(ddof=1))
    shown = {name: band for name, band in bands.items() if len(band) >= _FEWEST_VALUES}
    return replace(outcome, values=values, reasons=reasons, surrogates=shown)


def _surrogate_values(
    feature: Feature, series: Series, parameters: Mapping[str, Value], values: Mapping[str, float]
) -> dict[str, Floats]:
    """They are drawn for the part whose ends match, and moved by what that trimming does to the value."""
    piece = series.longest_piece()
    if len(piece.values) < _FEWEST_POINTS:
        raise Undefined(f"Surrogates need {_FEWEST_POINTS} points without a break; raise N.")
    require_distances(piece.values)
    for part in (matched_ends(piece.values), slice(0, len(piece.values))):
        trimmed = replace(piece, values=piece.values[part], times=piece.times[part], labels=None)
        own = evaluate(feature, trimmed, parameters).values
        if own.keys() >= values.keys():
            break
    others = parallel_map(
        lambda x: evaluate(feature, replace(trimmed, values=x), parameters).values,
        _surrogates_of(series, trimmed.values, part),
    )
    return {
        name: np.array([other[name] + value - own[name] for other in others if name in other and name in own])
        for name, value in values.items()
    }


def _surrogates_of(series: Series, x: Floats, part: slice) -> list[Floats]:
    known, key = _drawn.setdefault(series, {}), (part.start, part.stop)
    if key not in known:
        iaaft = Iaaft(x)
        known[key] = parallel_map(
            lambda number: iaaft.draw(random_stream(IAAFT, number, _SETTINGS.seed)),
            range(_SETTINGS.surrogates),
        )
    return known[key]
