"""Cuts beats out of a lead onto the model's time axis, and denoises them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ece_core.beats.lwm.model import TIMES, index_at
from ece_core.records.model import Beats, Record
from ece_core.support.arrays import Bools, Floats, Ints

LEAST_RATE = 50  # Hz; under it a QRS has too few samples for seven parameters
_SAMPLES_A_READ = 1 << 19
_LANCZOS_LOBES = 4
_RATE_NEIGHBOURS = 4
_LONE_INTERVAL = 1000.0  # ms, taken where there is only one beat
_QRS_MARGIN = 70.0  # ms from its mark, where a neighbour's QRS may reach
_P_MARGIN = 230.0  # ms before its mark, where the next beat's P may begin
_LEAST_SPAN = 90.0  # ms on either side
_WAVELET_LEVELS = 3  # the details above 22 Hz
_MAD_OF_GAUSSIAN = 0.6745

_SLOW = f"the sampling rate is under {LEAST_RATE} Hz"
_EARLY = "the beat reaches past the start of the signal"
_LATE = "the beat reaches past the end of the signal"
_INVALID = "the beat holds invalid samples"
_FLAT = "the signal is flat"
FAILURES = ("", _SLOW, _EARLY, _LATE, _INVALID, _FLAT)


@dataclass(frozen=True, eq=False)
class Segments:
    """A beat a row. Its span `first:stop` is the part of the time axis that no neighbour claims."""

    raw: Floats  # mV; outside the span its end values go on, and an unusable beat is zero
    first: Ints
    stop: Ints
    irregularity: Floats  # the median share by which an interval nearby differs from the one before
    reasons: list[str]  # why a beat is unusable, or ""


def within(first: Ints, stop: Ints) -> Bools:
    """Mark each row's samples `first:stop`."""
    index = np.arange(len(TIMES))
    return (index >= first[:, None]) & (index < stop[:, None])


def cut_beats(record: Record, lead: int, beats: Beats, start: int, stop: int) -> Segments:
    """Cut out beats `start:stop`."""
    fs, length = record.leads[lead].rate, record.leads[lead].length
    positions = np.rint(beats.samples[start:stop] * (fs / beats.fs)).astype(np.int64)
    nearby = _nearby_intervals(beats, start, stop)
    first, end = _spans(nearby)
    changes = np.sort(np.abs(np.diff(np.log(nearby[:-1]), axis=1)), axis=1)
    held = np.clip(np.arange(len(TIMES)), first[:, None], end[:, None] - 1)
    raw = np.take_along_axis(resample_around(record, lead, positions, TIMES), held, axis=1)
    is_invalid = ~np.isfinite(raw).all(axis=1)
    raw[is_invalid] = 0
    faults = {
        _SLOW: np.full(len(raw), fs < LEAST_RATE),
        _EARLY: positions + TIMES[first] * fs / 1000 < -0.5,
        _LATE: positions + TIMES[end - 1] * fs / 1000 > length - 0.5,
        _INVALID: is_invalid,
        _FLAT: np.ptp(raw, axis=1) <= 1e-12 * np.abs(raw[:, 0]),
    }
    reasons = [""] * len(raw)
    for reason, applies in reversed(faults.items()):
        for row in np.flatnonzero(applies):
            reasons[row], raw[row] = reason, 0
    return Segments(raw, first, end, changes[:, _RATE_NEIGHBOURS], reasons)


def denoise(rows: Floats) -> Floats:
    """Shrink each row's db4 details by the non-negative garrote, at each level's universal threshold."""
    import pywt

    coarse, *details = pywt.wavedec(rows, "db4", level=_WAVELET_LEVELS)
    for detail in details:
        # Held values have no noise, so it is measured from −140 to 280 ms. A median passes over the QRS.
        inner = np.sort(np.abs(detail[:, detail.shape[1] // 6 : detail.shape[1] * 2 // 3]), axis=1)
        noise = inner[:, inner.shape[1] // 2, None] / _MAD_OF_GAUSSIAN
        squared_threshold = 2 * math.log(detail.shape[1]) * noise**2 + np.finfo(float).tiny
        detail *= 1 - squared_threshold / np.maximum(detail**2, squared_threshold)
    return pywt.waverec([coarse, *details], "db4")


def _nearby_intervals(beats: Beats, start: int, stop: int) -> Floats:
    """A row for each of beats `start` to `stop`, with the interval that leads up to it in the middle.

    Intervals beyond the first and the last beat mirror those within.
    """
    count = len(beats) - 1
    if count < 1:
        return np.full((stop - start + 1, 2 * _RATE_NEIGHBOURS + 1), _LONE_INTERVAL)
    wanted = np.arange(start - 1 - _RATE_NEIGHBOURS, stop + _RATE_NEIGHBOURS) % (2 * count)
    wanted = np.minimum(wanted, 2 * count - 1 - wanted)
    intervals = np.maximum(beats.samples[wanted + 1] - beats.samples[wanted], 1) * (1000 / beats.fs)
    return sliding_window_view(intervals, 2 * _RATE_NEIGHBOURS + 1)


def _spans(nearby: Floats) -> tuple[Ints, Ints]:
    """Two beats part where the later one's P may begin, but not before the earlier one's T should end."""
    intervals = nearby[:, _RATE_NEIGHBOURS]
    usual = np.sort(nearby, axis=1)[:, 2:-2].mean(axis=1)  # between bigeminy's two, and blind to a pause
    t_end = 430 * np.sqrt(usual / 1000) - 20  # Bazett's rule, from the mark
    border = np.minimum(np.maximum(intervals - _P_MARGIN, t_end), intervals - _QRS_MARGIN)
    before = np.maximum(intervals - np.minimum(border, t_end), _LEAST_SPAN)
    return index_at(-before[:-1]), index_at(np.maximum(border, _LEAST_SPAN)[1:])


@lru_cache(maxsize=4)
def _taps(fs: float, times: tuple[float, ...]) -> tuple[Ints, Floats]:
    """Lanczos resampling: the offsets from the mark, and their weights, for each of evenly spaced times."""
    wanted = np.array(times) * fs / 1000
    step = float(wanted[-1] - wanted[0]) / (len(wanted) - 1)
    if math.isclose(step, 1):
        return np.rint(wanted).astype(np.int64)[None], np.ones((1, len(times)))
    stretch = max(1.0, step)
    reach = math.ceil(_LANCZOS_LOBES * stretch)
    offsets = np.floor(wanted).astype(np.int64) + np.arange(1 - reach, reach + 1)[:, None]
    distance = (offsets - wanted) / stretch
    weights = np.sinc(distance) * np.sinc(distance / _LANCZOS_LOBES) * (np.abs(distance) < _LANCZOS_LOBES)
    return offsets, weights / weights.sum(axis=0)


def resample_around(record: Record, lead: int, positions: Ints, times: Floats) -> Floats:
    """The lead at `times`, in ms, from each position. Beats that lie far apart are read apart."""
    offsets, weights = _taps(record.leads[lead].rate, tuple(times.tolist()))
    last = record.leads[lead].length - 1
    positions = np.clip(positions, 0, last)
    rows = np.zeros((len(positions), len(times)))
    blocks = positions // _SAMPLES_A_READ
    for block in set(blocks.tolist()):
        chosen = blocks == block
        low, high = int(positions[chosen].min() + offsets.min()), int(positions[chosen].max() + offsets.max())
        signal = record.read(lead, max(low, 0), high + 1)
        signal = signal.take(np.arange(low, high + 1) - max(low, 0), mode="clip")
        around = sliding_window_view(signal, offsets.max() - offsets.min() + 1)
        around = around[positions[chosen] - positions[chosen].min()]
        taps = zip(offsets - offsets.min(), weights, strict=True)
        rows[chosen] = sum(around.take(offset, axis=1) * weight for offset, weight in taps)
    return rows
