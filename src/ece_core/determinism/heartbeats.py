"""An ECG as a row of beats, whose order the check puts to the test."""

from dataclasses import dataclass

import numpy as np

from ece_core.determinism.settings import PREDICTION
from ece_core.determinism.statistics import prediction_error, reversal_asymmetry
from ece_core.measures.dimension import has_spikes
from ece_core.measures.randomised import CYCLE, IAAFT, Cycles, cycles_by_beats
from ece_core.series.model import Series
from ece_core.series.portrait import beats_around
from ece_core.support.arrays import Floats, Ints
from ece_core.survey.model import NOISE, VENTRICULAR

_LEAST_SPREAD_S = 0.005
# The QRS complex and the T wave: from and to, in seconds after R, and the least relative spread of the size.
_WAVES = ((-0.06, 0.06, 0.03), (0.1, 0.4, 0.05))


@dataclass(frozen=True, eq=False)
class Heartbeats:
    cycles: Cycles
    intervals: Floats  # of each cycle, in seconds
    descriptors: tuple[Floats, ...]  # those of the interval, QRS size and T size that vary, by cycle

    def statistic(self, name: str, order: Ints | None = None) -> float:
        """The prediction error or the time-reversal asymmetry of the beats, in this order or their own."""
        rows = [row if order is None else row[order] for row in self.descriptors]
        if name == PREDICTION:
            return float(np.mean([prediction_error(row, 2, 1, 1, 0) for row in rows] or 1))
        return float(np.mean([reversal_asymmetry(row, 1) for row in rows] or 0))


def suitable_surrogates(series: Series) -> str:
    """An ECG rejects linear surrogates merely by having beats. Where it has none, as in VF, they serve."""
    if not series.is_ecg:
        return IAAFT
    beatless = series.shares.get(VENTRICULAR, 0) + series.shares.get(NOISE, 0) > 0.5
    return IAAFT if beatless and not has_sharp_beats(series) else CYCLE


def has_sharp_beats(series: Series) -> bool:
    x = series.values[np.isfinite(series.values)]
    return series.is_ecg and len(x) > 2 and has_spikes(x)


def heartbeats_of(series: Series) -> Heartbeats | None:
    """The whole beats of an unbroken window, or None if it has none.

    A descriptor that hardly varies is left out. What remains of it is the error of measuring, which is not
    independent: a beat that is timed late lengthens one interval and shortens the next.
    """
    assert series.fs is not None
    x, fs = series.values, series.fs
    beats = beats_around(series, series.times[0], series.times[-1])
    times = np.empty(0) if beats is None else beats.times
    peaks, distinct = np.unique(np.rint((times - series.times[0]) * fs).astype(np.int64), return_index=True)
    cycles = cycles_by_beats(x, peaks, fs)
    if cycles is None:
        return None
    times = times[distinct][-cycles.count - 1 :] - series.times[0]
    intervals = np.diff(times)
    lead_fs = series.record.leads[series.lead or 0].rate
    varying = [intervals] if intervals.std() > max(_LEAST_SPREAD_S, 1 / lead_fs) else []
    for start, stop, least in _WAVES:
        sizes = _sizes(x, times[:-1] * fs, start * fs, stop * fs)
        if sizes.std() > least * sizes.mean():
            varying.append(sizes)
    return Heartbeats(cycles, intervals, tuple(varying))


def _sizes(x: Floats, peaks: Floats, start: float, stop: float) -> Floats:
    """Each wave's RMS about its own trend, under a taper, which no baseline or sampling phase changes."""
    places = np.ceil(peaks + start).astype(np.int64)[:, None] + np.arange(round(stop - start) + 2)
    time = np.minimum((places - peaks[:, None] - start) / max(stop - start, 3), 1)
    weights = np.sin(np.pi * time) ** 2
    weights /= weights.sum(axis=1, keepdims=True)

    def mean(rows: Floats) -> Floats:
        return (rows * weights).sum(axis=1, keepdims=True)

    waves = x[np.clip(places, 0, len(x) - 1)]
    waves, time = waves - mean(waves), time - mean(time)
    return np.sqrt(mean((waves - time * mean(waves * time) / mean(time**2)) ** 2)[:, 0])
