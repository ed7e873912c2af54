"""What one lead shows at each beat: how clear its complex is, and whether a P wave or a spike precedes it."""

from functools import cache

import numpy as np

from ece_core.beats.detect.leads import Segment
from ece_core.beats.filters import running_quantile
from ece_core.beats.network import Array, Inputs
from ece_core.beats.pieces import columns_at, columns_from
from ece_core.beats.templates import dots
from ece_core.support.arrays import Float32s, Floats
from ece_core.support.lanes import lane_kernel, lanes, select

_NEIGHBOURS = 6  # on either side
_STEP = 0.0125  # s
_TIMES = _STEP * np.arange(-23, 29)  # from the R peak
_QRS = slice(16, 31)  # -88 to 88 ms
_CYCLE = slice(7, 52)  # -200 to 350 ms
_P_WAVE = slice(0, 18)  # -288 to -75 ms
_LATE_P_WAVE = slice(6, 19)  # -212 to -62 ms
_HIGHEST = 22.0  # Hz; faster parts of a wave are not compared
_FEW_BEATS = 128  # where there are more, two of each `_SAMPLED_EVERY` may stand for the rest
_SAMPLED_EVERY = 8
_IN_CACHE = 256  # beats
_TINY = 1e-9


def lead_signs(segment: Segment, times: Floats) -> Inputs:
    """A value for each beat. Those `between` are of the interval before it. Heights are all relative."""
    bands, samples = segment.bands, segment.samples(times)
    places, waves = bands.places(samples), bands.waves
    beats = columns_at(waves, places, _TIMES * bands.rate)
    qrs, cycle, p_wave, late = (_compare(beats[part]) for part in (_QRS, _CYCLE, _P_WAVE, _LATE_P_WAVE))
    height, peak_between, between, swing = _levels(bands.slope, waves, places, bands.rate)
    usual, usual_size = running_quantile(height, 12) + _TINY, running_quantile(qrs[2], 12) + _TINY
    return {
        "height": np.log(height / usual + 0.02),
        "peak_between": np.log(peak_between / usual + 0.01),
        "between": np.log(between / usual + 0.003),
        "swing": np.log(swing / usual_size + 0.01),
        "sharpness": np.log((height * bands.rate / 100 + _TINY) / (qrs[2] + _TINY)),
        "qrs_nearest": qrs[0],
        "qrs_usual": qrs[1],
        "cycle_nearest": cycle[0],
        "cycle_usual": cycle[1],
        "p_nearest": p_wave[0],
        "p_usual": p_wave[1],
        "p_size": np.log(p_wave[2] / usual_size + 0.003),
        "late_p_nearest": late[0],
        "late_p_usual": late[1],
        "late_p_size": np.log(late[2] / usual_size + 0.003),
        **onset_signs(segment, times, sampled=True),
    }


def onset_signs(segment: Segment, times: Floats, sampled: bool = False) -> Inputs:
    """For each beat: how much a spike precedes it, and its width. `sampled` is quicker and rougher."""
    measured = beats = np.arange(len(times))
    if sampled := sampled and len(times) > _FEW_BEATS:
        measured = (beats[:-1:_SAMPLED_EVERY, None] + np.arange(2)).ravel()
    abruptness, spike, spike_to_qrs, lead, width = _onsets(
        segment.bands.fine, segment.samples(times[measured]), segment.fs
    )
    is_steady = np.abs(np.diff(lead, prepend=lead[:1])) < 0.009
    signs = {
        "spike_abruptness": np.log(abruptness + 0.1),
        "spike_size": np.log(spike + 0.01),
        "spike_to_qrs": np.log(spike_to_qrs + 0.05),
        "spike_lead": lead,
        "spike_steady": (is_steady[1::2].repeat(2) if sampled else is_steady).astype(np.float32),
        "qrs_width": width,
    }
    standing_in = beats // _SAMPLED_EVERY * 2 + beats % 2 if sampled else beats
    return {name: values.take(standing_in, mode="clip") for name, values in signs.items()}


def _levels(sharp: Float32s, waves: Float32s, places: Floats, fs: float) -> tuple[Array, Array, Array, Array]:
    """Each complex's height; the peak and the RMS of `sharp` since the last complex; the RMS of `waves`."""
    powers = np.square(sharp)
    complexes = columns_from(powers, (places - 0.06 * fs).astype(np.int64), round(0.12 * fs) + 2)
    stops = np.clip((places - 0.1 * fs).astype(np.int64), 1, len(sharp) - 1)
    before = np.append(places[0] - 0.6 * fs, places[:-1])
    firsts = np.maximum(np.minimum((before + 0.14 * fs).astype(np.int64), stops - 3), 0)
    edges, counts = np.column_stack([firsts, stops]).ravel(), (stops - firsts).astype(np.float32)
    return (
        np.sqrt(complexes.max(axis=0)),
        np.sqrt(np.maximum.reduceat(powers, edges)[::2]),
        np.sqrt(np.add.reduceat(powers, edges)[::2] / counts),
        np.sqrt(np.add.reduceat(np.square(waves, out=powers), edges)[::2] / counts),
    )


@cache
def _smooth_without_trend(length: int) -> Float32s:
    """Takes a column to its coordinates among the slow waves, apart from a straight line."""
    orders, places = np.arange(round(2 * _HIGHEST * _STEP * length) + 1), np.arange(length) + 0.5
    waves = np.cos(np.pi * np.outer(places, orders) / length)
    waves[:, 1] = places
    return np.linalg.qr(waves)[0][:, 2:].T.astype(np.float32)


def _compare(waves: Float32s) -> tuple[Array, Array, Array]:
    """Of each beat's wave without its trend: the correlation with the most similar neighbour's and with the
    neighbours' mean, and its RMS."""
    shapes = _smooth_without_trend(len(waves)) @ waves
    norms, count = np.sqrt(dots(shapes, shapes)), shapes.shape[1]
    padded = np.zeros((len(shapes), count + 3 * _NEIGHBOURS), np.float32)
    np.divide(shapes, norms + _TINY, out=padded[:, _NEIGHBOURS : _NEIGHBOURS + count])
    nearest, usual = np.zeros((2, count), np.float32)
    _correlate_with_neighbours(padded, nearest, usual)
    return nearest, usual, norms / len(waves) ** 0.5


@lane_kernel
def _correlate_with_neighbours(shapes: Float32s, nearest: Float32s, usual: Float32s) -> None:
    """The beats' columns begin at `_NEIGHBOURS`, and those around them are zero."""
    count = len(nearest)
    products, powers = np.zeros((_NEIGHBOURS, count + _NEIGHBOURS), np.float32), np.zeros(count, np.float32)
    sums = np.zeros(count + _NEIGHBOURS + 1, np.float32)  # of each beat and the next five
    for point in range(len(shapes)):
        row = shapes[point]
        sums[:] = 0
        for shift in range(_NEIGHBOURS):
            here, later, product = row[shift:], row[shift + 1 :], products[shift]
            for i in lanes(len(sums)):
                sums[i] += here[i]
            for i in lanes(len(product)):
                product[i] += row[i] * later[i]
        after = sums[_NEIGHBOURS + 1 :]
        for i in lanes(count):
            powers[i] += (sums[i] + after[i]) * (sums[i] + after[i])
    for shift in range(_NEIGHBOURS):
        with_earlier, with_later = products[shift][_NEIGHBOURS - shift - 1 :], products[shift][_NEIGHBOURS:]
        for i in lanes(count):
            nearest[i] = max(nearest[i], max(with_earlier[i], with_later[i]))
            usual[i] += with_earlier[i] + with_later[i]
    for i in lanes(count):
        usual[i] /= np.sqrt(powers[i]) + np.float32(1e-4)


def _onsets(x: Float32s, places: Floats, fs: float) -> Float32s:
    """The most abrupt bend before each R peak, where a pacemaker's spike would be.

    Rows: its size against the calm before it, against the complex's height and against the complex's other
    bends; its time before the peak; and the complex's duration.
    """
    step, before, after = max(round(0.003 * fs), 1), round(0.33 * fs), round(0.16 * fs)
    calm, wide, searched = max(round(0.03 * fs), 2), max(round(0.008 * fs), 1), before + round(0.02 * fs)
    firsts, length = np.rint(places).astype(np.int64) - before, before + after
    found = np.hstack(
        [
            _measure_onsets(
                columns_from(x, part - wide, length + 2 * wide), step, wide, calm, searched, 2 * after
            )
            for part in np.split(firsts, range(_IN_CACHE, len(firsts), _IN_CACHE))
        ]
    )
    found[3] = places - firsts - found[3]
    found[3:] /= fs
    found[:, (firsts < 2 * wide) | (firsts + length + 2 * wide > len(x))] = 0
    return found


@lane_kernel
def _measure_onsets(x: Float32s, step: int, wide: int, calm: int, searched: int, tail: int) -> Float32s:
    """Each column is a beat, with `wide` more samples at either end. Its complex is the last `tail`."""
    length, count, pause = len(x) - 2 * wide, x.shape[1], 2 * step + 1
    zero, one, floor, per_calm = np.float32(0), np.float32(1), np.float32(0.01), np.float32(1 / calm)
    found = np.zeros((5, count), np.float32)
    best, spike, rest, at, width = found[0], found[1], found[2], found[3], found[4]
    low, high, gain = x[length - 1].copy(), x[length - 1].copy(), np.empty(count, np.float32)
    for t in range(length - tail, length):
        row = x[t + wide]
        for i in lanes(count):
            low[i], high[i] = min(low[i], row[i]), max(high[i], row[i])
    for i in lanes(count):
        gain[i] = one / (high[i] - low[i] + np.float32(_TINY))
    bends, so_far = np.empty((length, count), np.float32), np.zeros((length + 1, count), np.float32)
    for t in range(length):
        earlier, row, later, bend = x[t + wide - step], x[t + wide], x[t + wide + step], bends[t]
        for i in lanes(count):
            bend[i] = abs((earlier[i] - row[i]) + (later[i] - row[i])) * gain[i]
        if t < searched:
            sums = so_far[t:]
            for i in lanes(count):
                sums[1, i] = sums[0, i] + bend[i]
    at[:] = calm + pause
    for t in range(calm + pause, searched):
        bend, first, last, now = bends[t], so_far[t - pause - calm], so_far[t - pause], np.float32(t)
        for i in lanes(count):
            abruptness = bend[i] / (floor + (last[i] - first[i]) * per_calm)
            at[i] = select(abruptness > best[i], now, at[i])
            best[i] = max(best[i], abruptness)
    for t in range(calm, length):
        bend, begun, over = bends[t], np.float32(t + step), np.float32(t - pause)
        for i in lanes(count):
            spike[i] = max(spike[i], select((at[i] <= begun) & (at[i] > over), bend[i], zero))
            rest[i] = max(rest[i], select(at[i] <= over, bend[i], zero))
    for i in lanes(count):
        rest[i] = spike[i] / (rest[i] + np.float32(0.005))
    for t in range(tail):
        earlier, later, sums = x[length - tail + t], x[length - tail + t + 2 * wide], so_far[t:]
        for i in lanes(count):
            sums[1, i] = sums[0, i] + max(abs(later[i] - earlier[i]) * gain[i] - np.float32(0.05), zero)
    total = so_far[tail]
    for t in range(tail):
        row = so_far[t + 1]
        for i in lanes(count):
            is_inside = (row[i] >= np.float32(0.04) * total[i]) & (row[i] < np.float32(0.96) * total[i])
            width[i] += select(is_inside, one, zero)
    return found
