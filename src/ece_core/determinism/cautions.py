"""Warnings about a window that would mislead the check."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ece_core.determinism.heartbeats import Heartbeats, suitable_surrogates
from ece_core.determinism.settings import CheckSettings
from ece_core.measures.dimension import Radii, dimension_limit
from ece_core.measures.embedding import auto_delay, correlation_time
from ece_core.measures.randomised import CYCLE, PHASE
from ece_core.records.lookup import rhythm_episodes
from ece_core.series.model import Series
from ece_core.series.portrait import beats_around
from ece_core.series.selection import SIGNAL
from ece_core.support.arrays import Floats
from ece_core.support.phrases import listed
from ece_core.survey.model import AF, NOISE, OTHER, STATE_NAMES, STATES

_ECTOPIC_LABELS = tuple("AaJSVrFejnE")
_FEW_POINTS = 500
_FEW_BEATS = 20
_STEADY = 0.01  # of the mean interval
_FEW_CORRELATION_TIMES = 50


def _moment(x: Floats, order: int) -> float:
    centred = x - x.mean()
    return float(np.mean((centred / centred.std()) ** order)) if centred.any() else 0.0


def confounders(series: Series, beats: Heartbeats | None) -> tuple[str, ...]:
    """Warnings of what could pass for structure: a change within the window, and ectopic beats."""
    drift = _about_drift(beats.intervals, "heart rate") if beats else _about_drift(series.values, "window")
    return (*drift, *_about_rhythms(series), *_about_ectopic_beats(series))


def cautions(
    series: Series, settings: CheckSettings, radii: Radii, beats: Heartbeats | None
) -> tuple[str, ...]:
    """The other warnings."""
    return (*_about_the_null(series, settings), *_about_resolution(series, radii, beats))


def _about_the_null(series: Series, settings: CheckSettings) -> Iterator[str]:
    if settings.surrogate_kind != CYCLE and suitable_surrogates(series) == CYCLE:
        yield (
            "A raw ECG rejects linear surrogates merely by having beats. Use cycle-shuffled surrogates on a "
            "window of many beats, or the RR series."
        )
    x = series.values
    if settings.surrogate_kind == PHASE and (abs(_moment(x, 3)) > 0.5 or abs(_moment(x, 4) - 3) > 1):
        yield (
            "The values are far from Gaussian, which is enough to reject phase-randomised surrogates. "
            "IAAFT surrogates allow for that."
        )


def _about_drift(x: Floats, what: str) -> Iterator[str]:
    is_rate = what != "window"
    if is_rate and (len(x) < _FEW_BEATS or x.std() < _STEADY * x.mean()):
        return
    quarters = np.array_split(x, 4)
    drift = np.var([quarter.mean() for quarter in quarters]) / x.var()
    spreads = [np.abs(quarter - quarter.mean()).mean() for quarter in quarters]
    if drift > (0.4 if is_rate else 0.25):  # ten beats to a quarter make more by chance
        yield (
            f"The {what} has a trend or a shift of level, which makes {drift:.0%} of its variance. "
            "Such drift alone can reject the surrogates and lower D2; choose a steadier window."
        )
    if max(spreads) > 2.5 * min(spreads) and not is_rate:
        yield (
            "The spread of the values changes within the window. That alone can reject the surrogates; "
            "choose a steadier window."
        )


def _about_rhythms(series: Series) -> Iterator[str]:
    start, end = series.times[0], series.times[-1]
    states = {item.state for item in series.findings if item.start < end and item.end > start}
    if states - {OTHER} and (len(states) > 1 or NOISE in states):
        names = listed([STATE_NAMES[state] for state in STATES if state in states - {OTHER}])
        yield f"The window holds {names}, which alone can reject the surrogates; choose one without."
    rhythms = dict.fromkeys(
        episode.rhythm
        for episode in rhythm_episodes(series.record, series.selection.rhythm_annotator)
        if episode.start < series.times[-1] and episode.end > series.times[0]
    )
    if len(rhythms) > 1:
        yield (
            f"The rhythm changes within the window ({', '.join(rhythms)}). "
            "That alone can reject the surrogates."
        )


def _about_ectopic_beats(series: Series) -> Iterator[str]:
    if series.kind == "nn":
        return
    labels = series.labels
    if series.is_ecg and (beats := beats_around(series, series.times[0], series.times[-1])):
        labels = beats.labels
    advice = " The NN series leaves them out." if series.kind == "rr" else ""
    if labels is not None and (count := int(np.isin(labels, _ECTOPIC_LABELS).sum())):
        yield f"The window holds ectopic beats ({count}), which alone can reject the surrogates.{advice}"
    elif series.kind == "rr" and not series.shares.get(AF):
        around = sliding_window_view(series.values, 5)
        usual = np.median(around, axis=1)
        if count := int(np.sum(np.abs(around[:, 2] - usual) > 0.25 * usual)):
            yield (
                f"Some intervals ({count}) are over 25% off their neighbours. Unless this is atrial "
                f"fibrillation they are ectopic beats or artefacts, which alone can reject the "
                f"surrogates.{advice}"
            )


def _about_resolution(series: Series, radii: Radii, beats: Heartbeats | None) -> Iterator[str]:
    x = series.values
    if radii.step > radii.spread / 10:
        step = f"{radii.step:.3g} {series.unit}".strip()
        yield (
            f"The values are coarsely quantised, in steps of {step} or {radii.step / radii.spread:.2f} SD. "
            "Few radii are left for D2, and finer structure is lost."
        )
    decay = correlation_time(x)
    if beats:
        if (count := beats.cycles.count) < _FEW_BEATS:
            yield f"{count} beats are few, and the test may miss what is there. Use 40 or more."
    elif len(x) < _FEW_POINTS:
        yield (
            f"{len(x)} points are few: they support a D2 of {dimension_limit(len(x)):.1f} at most, and the "
            "test may miss what is there. Use 1000 or more."
        )
    elif len(x) < _FEW_CORRELATION_TIMES * decay and series.kind == SIGNAL:
        yield (
            f"The points are too few for so slow a series: the window spans only {len(x) // decay} "
            "correlation times."
        )
    if series.kind == SIGNAL and (suggested := auto_delay(x)) > 5 * series.delay:
        yield (
            f"T = {series.delay} is short for so smooth a series, which keeps D2 low at every d. "
            f"The automatic delay is {suggested}."
        )
