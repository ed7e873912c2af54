"""Telling a small animal's ECG from a human's, so that it can be played slowly enough to look human."""

from weakref import WeakKeyDictionary

import numpy as np

from ece_core.beats.detect.fusion import detect_in_leads
from ece_core.beats.detect.leads import LOWEST_RATE, read_segment
from ece_core.beats.filters import bridged_means, running_mean
from ece_core.records.model import Record

_PROBES = 5
_PROBE = 6.0  # s
_TRIED = (3.0, 7.0)  # times as slowly: about a rat's pace and a mouse's
_FASTEST_HUMAN = 0.25  # s between beats
_HUMAN_INTERVAL = 0.7  # s

_known: WeakKeyDictionary[Record, dict[tuple[int, ...], float]] = WeakKeyDictionary()


def slowing_of(record: Record, leads: tuple[int, ...]) -> float:
    """How many times as slowly to play these leads: 1, unless the heart keeps above 240 beats a minute."""
    known = _known.setdefault(record, {})
    if leads not in known:
        seconds = max(record.leads[lead].length / record.leads[lead].rate for lead in leads)
        starts = np.unique(np.linspace(0, max(seconds - _PROBE, 0), _PROBES + 2)[1:-1].round())
        intervals: list[float] = []
        for tried, start in enumerate(starts.tolist(), 1):
            intervals += _fast_interval(record, leads[:2], start, min(_PROBE, seconds))
            if tried - len(intervals) > 0.6 * len(starts):
                break
        is_fast = len(intervals) >= 0.4 * len(starts)
        most = min(record.leads[lead].rate for lead in leads) / LOWEST_RATE
        known[leads] = min(round(_HUMAN_INTERVAL / np.median(intervals)), most) if is_fast else 1.0
    return float(known[leads])


def _repeats_quickly(record: Record, lead: int, start: float, seconds: float) -> bool:
    """A cheap screen: whether the lead's steep parts recur faster than a human's beats do."""
    fs = record.leads[lead].rate
    x = record.read(lead, round(start * fs), round((start + seconds) * fs))
    if fs < LOWEST_RATE * _TRIED[0] or len(x) < fs:
        return False
    steepness = running_mean(np.abs(np.diff(bridged_means(x, 1, 0))), round(0.01 * fs))
    steepness = np.minimum(steepness, np.quantile(steepness, 0.99))
    covariance = np.fft.irfft(np.abs(np.fft.rfft(steepness - steepness.mean())) ** 2)
    lags = covariance[round(0.03 * fs) : round(_FASTEST_HUMAN * fs)]
    return bool(
        (lags - np.minimum.accumulate(lags)).max() > 0.25 * covariance[0]
        and lags.max() > 0.15 * covariance[0]
    )


def _fast_interval(record: Record, leads: tuple[int, ...], start: float, seconds: float) -> list[float]:
    """The interval of a train of sharp, like complexes too fast for a human, if one fills this stretch."""
    if not any(_repeats_quickly(record, lead, start, seconds) for lead in leads):
        return []
    for slowing in _TRIED:
        if min(record.leads[lead].rate for lead in leads) < LOWEST_RATE * slowing:
            break
        found = detect_in_leads(
            [
                read_segment(record, lead, start * slowing, (start + seconds) * slowing, slowing)
                for lead in leads
            ]
        )
        intervals = np.diff(found.times) / slowing
        if len(intervals) > seconds / _FASTEST_HUMAN:
            usual = float(intervals.mean())
            # Ectopic beats may be among them.
            is_unbroken = intervals[intervals < 2 * usual].sum() > 0.85 * seconds
            if (
                is_unbroken
                and np.quantile(found.correlation, 0.6) > 0.92
                and np.median(found.ambiguity) < 0.2
            ):
                return [usual]
    return []
