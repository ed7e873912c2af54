"""The histogram of intervals in ms and its measures, which must not depend on how they were saved."""

import math
from dataclasses import dataclass

import numpy as np

from ece_core.support.arrays import Floats

BIN_MS = 1000 / 128
ON_THE_LINE_MS = 1e-6  # 18 samples at 360 Hz are exactly 50 ms, however their difference rounds
# The ticks of recorders that are too coarse to ignore.
_TICKS_MS = 1000 / np.array([100, 120, 125, 128, 130, 150, 160, 180, 200, 250, 256, 257, 300, 360])
_MOST_SAMPLED = 100
_LEAST_EVIDENCE = 12  # in nats, against values that lie near the ticks by chance
_MOST_UNEVEN = 1.1  # the time that a bin's ticks may stand for, over its width
STRESS_BIN_MS = 50


@dataclass(frozen=True, eq=False)
class Quantised:
    values: Floats
    tick: float  # 0 where the beats were timed finely


def snap_to_ticks(intervals: Floats) -> Quantised:
    """Put intervals back on the ticks of a coarse recorder, where saving them has rounded them off.

    At 128 Hz, whole ms put a tick on either side of a bin's edge, and make equal intervals differ by 1 ms.
    """
    count, unclocked = len(intervals), Quantised(intervals, 0.0)
    reach = 0.999 if np.count_nonzero(np.abs(intervals - np.rint(intervals)) < 0.01) > 0.9 * count else 0.101
    turns = intervals[:: count // _MOST_SAMPLED + 1] / _TICKS_MS[:, None]
    # Of clocks that fit exactly, the coarsest wins.
    tick = _TICKS_MS.item((np.abs(turns - np.rint(turns)).sum(axis=1) - _TICKS_MS / 1e6).argmin())
    sites, chance = np.rint(intervals / tick), 2 * reach / tick
    offsets = np.abs(intervals - sites * tick)
    near = np.sort(sites[offsets < reach])
    if len(near) < count * (1 - (1 - chance) / 10) or -count * math.log(chance) < _LEAST_EVIDENCE:
        return unclocked
    if np.count_nonzero(near[1:] - near[:-1] == 1) < 2:  # a pacemaker's two rates fit some clock too
        return unclocked
    return Quantised(np.where(offsets < reach + 0.002, sites * tick, intervals), tick)


def _counts_below(edges: Floats, intervals: Floats, tick: float) -> Floats:
    """How many intervals lie under each edge, if each is spread evenly over the tick that it starts."""
    ordered = np.sort(intervals)
    if not tick:
        return ordered.searchsorted(edges - ON_THE_LINE_MS).astype(np.float64)
    totals = np.concatenate(([0], np.cumsum(ordered)))
    whole, begun = ordered.searchsorted(edges - tick), ordered.searchsorted(edges)
    return np.asarray(whole + ((begun - whole) * edges - totals[begun] + totals[whole]) / tick)


def interval_histogram(quantised: Quantised) -> tuple[Floats, Floats]:
    """The middles and counts of bins of 1/128 s from 0. Empty bins are left out.

    Where the bins hold very unequal numbers of ticks, as one or two at 200 Hz, they share the ticks out.
    """
    intervals, tick = quantised.values, quantised.tick
    bins, counts = np.unique(np.floor((intervals + ON_THE_LINE_MS) / BIN_MS), return_counts=True)
    if not tick or math.ceil(BIN_MS / tick - 1e-9) * tick < _MOST_UNEVEN * BIN_MS:
        return (bins + 0.5) * BIN_MS, counts.astype(np.float64)
    bins = np.unique(bins + np.arange(3)[:, None])
    below = _counts_below(np.array([bins, bins + 1]) * BIN_MS, intervals, tick)
    shared = below[1] - below[0]
    return (bins[shared > 1e-6] + 0.5) * BIN_MS, shared[shared > 1e-6]


def _best_foot(side: Floats) -> int:
    """How many bins from the peak, which is side[0], the best-fitting line from it reaches 0."""
    feet = np.arange(1.0, len(side) + 1)
    lines = side[0] * np.maximum(1 - np.arange(len(side)) / feet[:, None], 0)
    return int(((lines - side) ** 2).sum(axis=1).argmin()) + 1


def fitted_triangle(middles: Floats, counts: Floats) -> tuple[float, float, float]:
    """The left foot, apex and right foot of the least-squares triangle. TINN is the width of its base."""
    peak, reach = middles[counts.argmax()], 256  # 2 s on either side
    places = np.rint((middles - peak) / BIN_MS).astype(np.int64)
    near = np.abs(places) < reach
    full = np.zeros(2 * reach + 1)
    full[reach + places[near]] = counts[near]
    left, right = full[reach::-1][: 2 - 2 * places[near][0]], full[reach:][: 2 + 2 * places[near][-1]]
    return peak - BIN_MS * _best_foot(left), peak, peak + BIN_MS * _best_foot(right)


def stress_index(quantised: Quantised) -> tuple[float, float]:
    """Baevsky's AMo / (2 Mo MxDMn) in % per s², and the mode Mo in ms, which is taken as the median.

    AMo is the share of intervals in a 50 ms bin. The bin is centred on Mo, or its edge could halve the peak.
    """
    intervals, mode = quantised.values, float(np.median(quantised.values))
    edges = mode + quantised.tick / 2 + np.array([-0.5, 0.5]) * STRESS_BIN_MS
    low, high = _counts_below(edges, intervals, quantised.tick)
    return float(100 * (high - low) / len(intervals) / (2e-6 * mode * np.ptp(intervals))), mode
