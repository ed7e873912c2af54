"""Where the waves are, before any is fitted. Arrays hold a beat a row, scaled to a largest size of 1."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ece_core.beats.lwm.model import MARK, STEP, TIMES
from ece_core.support.arrays import Floats, Ints
from ece_core.support.jit import kernel

NEIGHBOURS = 4  # the beats on either side that help to find a wave
_SMOOTHING = 4  # samples on either side
_SLOPE_SPAN = 10  # samples
_LEAST_CORRELATION = 0.5  # under which a neighbour has no say
_NEIGHBOUR_WEIGHT = 0.7
_LIMB = 26  # samples, or 72 ms
_TROUGH_WEIGHT = 0.7  # the dip beside an upright wave is far more common than an inverted wave
_R_REACH = 24  # samples from the mark
_NEARNESS = np.exp(-((TIMES / 50) ** 2))
_WIDTHS_AT_HALF_HEIGHT = 1.665


@dataclass(frozen=True, eq=False)
class WavePeaks:
    """One wave of each beat."""

    places: Ints
    sizes: Floats  # how much it stands out: negative for a trough, and 0 where there is neither
    limbs: Floats  # the lesser of its rise and its fall
    correlation: Floats  # of the stretch to that of the three most similar neighbours; 1 is the same


class Deflections(NamedTuple):
    """An R of each beat, and the deepest points before and after it. Sizes are positive, times in ms."""

    height: Floats
    location: Floats
    width: Floats
    q_depth: Floats
    q_distance: Floats
    s_depth: Floats
    s_distance: Floats


class Search(NamedTuple):
    """What makes a peak prominent, beside its lesser limb."""

    weights: Floats  # for each time
    height_weight: float
    least_balance: float  # a trough whose lesser limb is under this share of its greater is a slope's foot


def find_peaks(rows: Floats, first: Ints, stop: Ints, search: Search) -> WavePeaks:
    """The most prominent peak or trough of `first:stop`, with each beat averaged with similar ones."""
    blend, correlation = _blended(_smoothed(rows, first, stop), first, stop)
    closest = np.sort(correlation, axis=1)[:, -3:]
    known = np.isfinite(closest)
    mean = np.where(known, closest, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    found = _most_prominent(blend, first, stop, *search)
    return WavePeaks(*found, np.where(known[:, -1], mean, 1.0))


def find_deflections(rows: Floats, sign: float) -> Deflections:
    """The largest deflection of one sign near the mark."""
    found = np.empty((len(Deflections._fields), len(rows)))
    _deflections(rows, sign, _NEARNESS, MARK, STEP, found)
    return Deflections(*found)


@kernel
def _deflections(rows: Floats, sign: float, nearness: Floats, mark: int, step: float, found: Floats) -> None:
    for row in range(len(rows)):
        x, top = rows[row], mark
        for i in range(mark - _R_REACH, mark + _R_REACH + 1):
            if sign * x[i] * nearness[i] > sign * x[top] * nearness[top]:
                top = i
        height = max(sign * x[top], 0.02)
        found[0, row] = height
        left = right = top
        while left > top - _R_REACH and sign * x[left - 1] > height / 2:
            left -= 1
        while right < top + _R_REACH and sign * x[right + 1] > height / 2:
            right += 1
        found[1, row] = ((left + right) / 2 - mark) * step
        found[2, row] = (right - left + 1) * step / _WIDTHS_AT_HALF_HEIGHT
        for field, low, high in ((3, left - _R_REACH, left), (5, right + 1, right + _R_REACH + 1)):
            deepest = low
            for i in range(low, high):
                if sign * x[i] < sign * x[deepest]:
                    deepest = i
            found[field, row] = max(-sign * x[deepest], 0.0)
            found[field + 1, row] = abs(deepest - (left + right) / 2) * step


@kernel
def _smoothed(rows: Floats, first: Ints, stop: Ints) -> Floats:
    """Two passes of a moving average over `first:stop`, whose end values go on outside it."""
    out, work = np.empty(rows.shape), np.empty(rows.shape[1])
    for row in range(len(rows)):
        low, high = first[row], stop[row] - 1
        for source, target in ((rows[row], work), (work, out[row])):
            total = 0.0
            for i in range(low - _SMOOTHING, low + _SMOOTHING + 1):
                total += source[min(max(i, low), high)]
            for i in range(low, high + 1):
                target[i] = total * (1 / (2 * _SMOOTHING + 1))
                total += source[min(i + _SMOOTHING + 1, high)] - source[max(i - _SMOOTHING, low)]
        out[row, :low] = out[row, low]
        out[row, high:] = out[row, high]
    return out


@kernel(fastmath={"reassoc", "contract"})
def _blended(rows: Floats, first: Ints, stop: Ints) -> tuple[Floats, Floats]:
    """Correlation compares slopes, so that a shift of the baseline does not count."""
    out = rows.copy()
    correlation = np.full((len(rows), 2 * NEIGHBOURS + 1), -np.inf)
    for row in range(len(rows)):
        own, mean = rows[row, first[row] : stop[row]], out[row, first[row] : stop[row]]
        total = 1.0
        for near in range(max(0, row - NEIGHBOURS), min(len(rows), row + NEIGHBOURS + 1)):
            other = rows[near, first[row] : stop[row]]
            product, own_power, other_power = 0.0, 0.0, 0.0
            for i in range(len(own) - _SLOPE_SPAN):
                a, b = own[i + _SLOPE_SPAN] - own[i], other[i + _SLOPE_SPAN] - other[i]
                product += a * b
                own_power += a * a
                other_power += b * b
            if near == row or other_power == 0:
                continue
            similarity = 2 * product / (own_power + other_power)
            correlation[row, near - row + NEIGHBOURS] = similarity
            weight = _NEIGHBOUR_WEIGHT * max(0.0, similarity - _LEAST_CORRELATION) / (1 - _LEAST_CORRELATION)
            total += weight
            for i in range(len(own)):
                mean[i] += weight * other[i]
        for i in range(len(own)):
            mean[i] /= total
    return out, correlation


@kernel
def _most_prominent(
    rows: Floats, first: Ints, stop: Ints, weights: Floats, height_weight: float, least_balance: float
) -> tuple[Ints, Floats, Floats]:
    places, sizes, limbs = np.empty(len(rows), np.int64), np.zeros(len(rows)), np.zeros(len(rows))
    for row in range(len(rows)):
        x = rows[row]
        places[row] = (first[row] + stop[row]) // 2
        for i in range(first[row] + 1, stop[row] - 1):
            if x[i] == x[i - 1] or (x[i] - x[i - 1]) * (x[i + 1] - x[i]) > 0:
                continue
            sign = 1.0 if x[i] > x[i - 1] else -1.0
            rise = fall = 0.0
            for j in range(max(first[row], i - _LIMB), i):
                rise = max(rise, sign * (x[i] - x[j]))
            for j in range(i, min(stop[row], i + _LIMB + 1)):
                fall = max(fall, sign * (x[i] - x[j]))
            if sign < 0 and min(rise, fall) < least_balance * max(rise, fall):
                continue
            size = 0.9 * min(rise, fall) + 0.1 * max(rise, fall) + height_weight * sign * x[i]
            size *= weights[i] * (1.0 if sign > 0 else _TROUGH_WEIGHT)
            if size > abs(sizes[row]):
                places[row], sizes[row], limbs[row] = i, sign * size, min(rise, fall)
    return places, sizes, limbs
