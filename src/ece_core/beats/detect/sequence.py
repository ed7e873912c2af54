"""The likeliest sequence of beats among peaks, in place of Pan and Tompkins's thresholds and search-back.

It looks both ways in time. Nothing is learnt at the start, so nothing is unlearnt after an artefact.
"""

import math

import numpy as np

from ece_core.beats.filters import running_quantile
from ece_core.support.arrays import Floats, Ints
from ece_core.support.jit import kernel

_REFRACTORY = 0.19  # s
LEAST_LOG_ODDS = -7.0  # log odds that no rhythm can make up for
FEWEST_IN_A_RHYTHM = 5  # beats
_HEAD_START = 1.5  # log odds, to offset the rhythm's cost of a usual beat
_RHYTHM_WEIGHT = 3.0  # log odds lost by an interval e times longer or shorter than expected
_FARTHEST = 0.9  # a longer interval than e to this power costs no more
_LEAST_SCATTER = 0.2
_CONVINCING = 1.0  # log odds


@kernel
def _best_sequence(
    times: Floats, log_odds: Floats, expected: Floats, weights: Floats, farthest: float
) -> Ints:
    """The peaks with the greatest sum of log odds, less a cost for intervals unlike the `expected`."""
    totals, before = np.empty(len(times)), np.empty(len(times), np.int64)
    best_so_far = np.empty(len(times), np.int64)
    for i in range(len(times)):
        total, before[i] = 0.0, -1
        for j in range(i - 1, -1, -1):
            if times[i] - times[j] < _REFRACTORY:
                continue
            departure = math.log((times[i] - times[j]) / expected[i])
            link = best_so_far[j] if departure > farthest else j
            linked = totals[link] - weights[i] * min(abs(departure), farthest)
            if linked > total:
                total, before[i] = linked, link
            if departure > farthest:
                break
        totals[i] = total + log_odds[i]
        best_so_far[i] = i if i == 0 or totals[i] > totals[best_so_far[i - 1]] else best_so_far[i - 1]
    path, count = np.empty(len(times), np.int64), 0
    at = best_so_far[-1] if len(times) and totals[best_so_far[-1]] > 0 else -1
    while at >= 0:
        count += 1
        path[-count], at = at, before[at]
    return path[len(path) - count :]


def choose_beats(times: Floats, log_odds: Floats) -> Ints:
    """Which peaks are beats: first by their own log odds, then with the rhythm that those give."""
    candidates = np.flatnonzero(log_odds > LEAST_LOG_ODDS)
    times, log_odds = times[candidates], log_odds[candidates]
    chosen = _best_sequence(times, log_odds, np.ones(len(times)), np.zeros(len(times)), -1.0)
    if len(chosen) >= FEWEST_IN_A_RHYTHM:
        intervals = np.diff(times[chosen])
        expected = running_quantile(intervals, 5)
        scatter = running_quantile(np.abs(np.log(intervals / expected)), 15, 0.6)
        weights = _RHYTHM_WEIGHT * _LEAST_SCATTER / (_LEAST_SCATTER + scatter)
        at = np.minimum(np.searchsorted(times[chosen[1:]], times), len(intervals) - 1)
        chosen = _best_sequence(times, log_odds + _HEAD_START, expected[at], weights[at], _FARTHEST)
    # In mere noise, chance peaks fall into a rhythm too, but none of them is convincing.
    nearby = running_quantile(log_odds[chosen], 6, 0.7)
    return candidates[chosen[nearby > _CONVINCING]]
