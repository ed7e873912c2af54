"""Each beat averaged with the like beats around it, which brings the end of a low T out of the noise."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ece_core.beats.lwm.segments import resample_around
from ece_core.records.model import Beats, Record
from ece_core.support.arrays import Bools, Floats, Ints

NEIGHBOURS = 8  # on either side
_QRS_MS = (-70, 100)
_BEAT_MS = (-200, 520)
_SLOPE_SPAN = 4  # samples
_QRS_CORRELATIONS = (0.6, 0.85)  # from no say to a full one
_RR_TOLERANCE = 0.15  # QT follows the interval before the beat, and an early next beat covers T
_RR_RANGE_MS = (250.0, 2000.0)
_LONE_RR_MS = 1000.0


class Averages(NamedTuple):
    signals: Floats  # by beat, lead and time
    is_missing: Bools  # likewise: where the beat's own samples are invalid, or beyond the signal
    rr_before: Floats  # ms
    rr_after: Floats


def average_beats(
    record: Record, leads: tuple[int, ...], beats: Beats, start: int, stop: int, times: Floats
) -> Averages:
    """Beats `start:stop` at `times`, in ms from their marks."""
    wanted = np.arange(start - NEIGHBOURS, stop + NEIGHBOURS)
    held = np.clip(wanted, 0, len(beats) - 1)
    before, after = _intervals_around(beats, held)
    own = slice(NEIGHBOURS, -NEIGHBOURS)
    has_like_rate = (np.abs(np.log(_nearby(before) / before[own, None])) <= _RR_TOLERANCE) & (
        _nearby(after) >= (1 - _RR_TOLERANCE) * np.minimum(after, before)[own, None]
    )
    signals, missing = [], []
    for lead in leads:
        rows, is_missing = cut_rows(record, lead, beats.samples[held] / beats.fs, times)
        is_whole = (wanted == held) & ~is_missing.any(axis=1)
        weights = _weights(rows, times, has_like_rate & _nearby(is_whole))
        shifted = (rows[shift : shift + stop - start] for shift in range(2 * NEIGHBOURS + 1))
        signals.append(sum(weight[:, None] * near for weight, near in zip(weights.T, shifted, strict=True)))
        missing.append(is_missing[own])
    return Averages(np.stack(signals, axis=1), np.stack(missing, axis=1), before[own], after[own])


def cut_rows(record: Record, lead: int, marks: Floats, times: Floats) -> tuple[Floats, Bools]:
    """The lead around each mark, in seconds, with lines drawn across what is missing; and where that is."""
    fs, length = record.leads[lead].rate, record.leads[lead].length
    positions = np.rint(marks * fs).astype(np.int64)
    rows = resample_around(record, lead, positions, times)
    places = positions[:, None] + times * fs / 1000
    is_missing = ~np.isfinite(rows) | (places < 0) | (places >= length)
    for row in np.flatnonzero(is_missing.any(axis=1)):
        known = ~is_missing[row]
        rows[row] = np.interp(times, times[known], rows[row, known]) if known.any() else 0
    return rows, is_missing


def _intervals_around(beats: Beats, indices: Ints) -> tuple[Floats, Floats]:
    """The interval before and after each beat, in ms. The first and the last beat have theirs twice."""
    if len(beats) < 2:
        return np.full(len(indices), _LONE_RR_MS), np.full(len(indices), _LONE_RR_MS)
    ends = np.clip([indices, indices + 1], 1, len(beats) - 1)
    before, after = np.clip(
        (beats.samples[ends] - beats.samples[ends - 1]) * (1000 / beats.fs), *_RR_RANGE_MS
    )
    return before, after


def _nearby(values: np.ndarray) -> np.ndarray:
    """Each inner beat's value amid its neighbours', along a new second axis."""
    return np.moveaxis(sliding_window_view(values, 2 * NEIGHBOURS + 1, axis=0), -1, 1)


def _weights(rows: Floats, times: Floats, may_count: Bools) -> Floats:
    """Each neighbour's share: by how alike its QRS is, and less where it is noisier than the others."""
    qrs, beat = (rows[:, slice(*np.searchsorted(times, span))] for span in (_QRS_MS, _BEAT_MS))
    slopes = qrs[:, _SLOPE_SPAN:] - qrs[:, :-_SLOPE_SPAN]
    near, power = _nearby(slopes), _nearby((slopes**2).sum(axis=1) + np.finfo(float).tiny)
    correlation = 2 * (near * near[:, NEIGHBOURS, None]).sum(axis=2) / (power + power[:, NEIGHBOURS, None])
    weights = np.interp(correlation, _QRS_CORRELATIONS, [0, 1]) * may_count

    near = _nearby(beat[:, ::_SLOPE_SPAN])
    distances = (near - near[:, NEIGHBOURS, None]).var(axis=2)
    usual = 2 * np.median(distances, axis=1, keepdims=True)
    weights *= np.divide(usual, distances, out=np.ones_like(distances), where=distances > usual)
    weights[:, NEIGHBOURS] = 1
    return weights / weights.sum(axis=1, keepdims=True)
