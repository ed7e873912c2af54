"""Where a record holds a ventricular run, tachycardia or fibrillation, at a cost that suits whole days."""

import numpy as np

from ece_core.beats.detect.leads import LOWEST_RATE
from ece_core.beats.source import DEFAULT_DETECTOR, DetectedBeats, beats_between, find_beats
from ece_core.records.model import Beats, Record, among_symbols
from ece_core.rhythm.logistic import Logistic
from ece_core.rhythm.short_runs import V_SYMBOLS, short_runs_of
from ece_core.rhythm.sustained import BLOCK_S, SCREEN_MARGIN_S, sustained_in_block
from ece_core.rhythm.trace import SHORTEST_LEAD_S, joined
from ece_core.rhythm.trained import RhythmModel, load_model
from ece_core.support.arrays import Bools, Floats, Ints
from ece_core.support.tasks import checkpoint

_BEAT_MARGIN_S = 10
REACH_S = BLOCK_S + _BEAT_MARGIN_S  # beats farther than this from a stretch have no say in it
_MOST_LEADS = 2
_LONGEST_CALM_INTERVAL_S = 2.5
_FASTEST_CALM_RATE = 115  # a minute, over four intervals
_FASTEST_PLAIN_RATE = 150  # the same for distinct beats that are not ventricular
_CLEAR_AMBIGUITY = 0.05
_ALARM_REACH_S = 2.0
_LONGEST_UNWATCHED_S = 1.5


def ventricular_stretches(
    record: Record,
    lead: int | None,
    beats: Beats,
    start: float,
    stop: float,
    model: RhythmModel | None = None,
    run_model: Logistic | None = None,
) -> list[tuple[float, float]]:
    """The ventricular stretches between `start` and `stop`, clipped to them, in order and apart.

    They do not depend on `start` and `stop`, as long as `beats` reach `REACH_S` beyond both. `lead` None
    takes the first two ECG leads. Without a signal, only the beats' labels count. The models take the
    place of the shipped ones.
    """
    leads = _usable_leads(record, lead)
    reach = start - REACH_S, stop + REACH_S
    if leads and not beats.labelled:  # marks without classes show no run
        beats = find_beats(record, lead, detector=DEFAULT_DETECTOR, between=reach)
    near = beats_between(beats, *reach)
    found = [short_runs_of(near, run_model)]
    if leads:
        length = min(record.leads[index].length / record.leads[index].rate for index in leads)
        blocks = np.arange(int(max(start, 0) // BLOCK_S), int(np.ceil(min(stop, length) / BLOCK_S)))
        times, alarms = np.r_[-np.inf, near.times, np.inf], _alarms(near)
        for block in blocks[~_are_calm(times, alarms, blocks, length)].tolist():
            checkpoint()
            watched = _watched_seconds(times, alarms, block)
            sustained = sustained_in_block(record, leads, block, watched, model or load_model())
            found.append(np.where(sustained == int(length), length, sustained))
    clipped: Floats = np.clip(joined(np.concatenate(found)), start, stop)
    return [(first, last) for first, last in clipped.tolist() if last > first]


def _usable_leads(record: Record, lead: int | None) -> tuple[int, ...]:
    return tuple(
        index
        for index, item in enumerate(record.leads)
        if lead in (None, index)
        and item.is_ecg
        and item.rate >= LOWEST_RATE
        and item.length >= SHORTEST_LEAD_S * item.rate
    )[:_MOST_LEADS]


def _alarms(beats: Beats) -> Floats:
    """When the beats are fast or ventricular, as in a sustained rhythm. In order."""
    times, is_ventricular = beats.times, among_symbols(beats.labels, V_SYMBOLS)
    is_plain = ~is_ventricular
    if isinstance(beats, DetectedBeats):
        is_plain &= beats.ambiguity < _CLEAR_AMBIGUITY
    limits = np.where(
        is_plain[2:-2] & is_plain[1:-3] & is_plain[3:-1], _FASTEST_PLAIN_RATE, _FASTEST_CALM_RATE
    )
    is_fast = (times[4:] - times[:-4]) * limits < 4 * 60
    is_triplet = is_ventricular[2:] & is_ventricular[1:-1] & is_ventricular[:-2]
    return np.union1d(times[2:-2][is_fast], times[1:-1][is_triplet])


def _are_calm(times: Floats, alarms: Floats, blocks: Ints, length: float) -> Bools:
    """Whether each block and its margins have beats throughout, and no alarm but near their ends."""
    first = np.maximum(blocks * BLOCK_S - _BEAT_MARGIN_S, 0)
    last = np.minimum((blocks + 1) * BLOCK_S + _BEAT_MARGIN_S, length)
    before, after = (
        np.searchsorted(alarms, edge) for edge in (first + _ALARM_REACH_S, last - _ALARM_REACH_S)
    )
    silent = np.flatnonzero(np.diff(times) > _LONGEST_CALM_INTERVAL_S)
    overlaps = np.minimum(times[silent + 1, None], last) - np.maximum(times[silent, None], first)
    return (before >= after) & (overlaps.max(axis=0) <= _LONGEST_CALM_INTERVAL_S)


def _watched_seconds(times: Floats, alarms: Floats, block: int) -> Ints:
    """Of a block that is not calm: those near an alarm, or in a long interval."""
    seconds = np.arange(max(block * BLOCK_S - SCREEN_MARGIN_S, 0), (block + 1) * BLOCK_S + SCREEN_MARGIN_S)
    middles = seconds + 0.5
    before, after = (np.searchsorted(alarms, middles + reach) for reach in (-_ALARM_REACH_S, _ALARM_REACH_S))
    next_beat = np.searchsorted(times, middles)
    return seconds[(after > before) | (times[next_beat] - times[next_beat - 1] > _LONGEST_UNWATCHED_S)]
