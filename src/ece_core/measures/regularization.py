"""Roueff and Lévy Véhel's regularization dimension: how fast a curve shortens as it is smoothed."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ece_core.measures.scaling import PowerLaw, fit_power_law, slopes
from ece_core.measures.sharing import end_to_end
from ece_core.support.arrays import Floats, Ints
from ece_core.support.jit import kernel, lazy_module
from ece_core.support.tasks import checkpoint

if TYPE_CHECKING:
    from ece_core.measures import vectors
else:
    vectors = lazy_module("ece_core.measures.vectors")

_SUPPORTS = range(5, 69)  # of the 64 Gaussians, in samples
_SIGMAS = (np.array(_SUPPORTS) - 1) / 7.43  # each Gaussian ends at a thousandth of its height
_WIDEST = _SUPPORTS[-1]
_TAPS = _WIDEST // 2  # of half a Gaussian
_LANES = 8  # points that are smoothed together
_POINTS_A_STEP = 1 << 14
_ROUNDING = 1e-12


@cache
def _half_gaussians() -> Floats:
    """Each Gaussian of sum 1, from its middle outwards. A middle sample pairs with itself: it is halved."""
    rows = np.zeros((len(_SUPPORTS), _TAPS))
    for row, support, sigma in zip(rows, _SUPPORTS, _SIGMAS, strict=True):
        bell = np.exp(-0.5 * ((np.arange(support) - (support - 1) / 2) / sigma) ** 2)
        row[: (support + 1) // 2] = bell[support // 2 :] / bell.sum()
        row[0] /= 1 + support % 2
    return rows


def _add_lengths_by_numpy(x: Floats, halves: Floats, lengths: Floats) -> None:
    steps, points = np.diff(x), len(x) - _WIDEST
    smoothed = np.zeros((len(halves), -(-points // _LANES) * _LANES))
    for even in range(2):
        for tap in range(_TAPS):
            pairs = steps[_TAPS - 1 - tap :][:points] + steps[_TAPS - 1 + even + tap :][:points]
            smoothed[even::2, :points] += halves[even::2, tap, None] * pairs
    by_lane = np.abs(smoothed).reshape(len(halves), -1, _LANES).cumsum(axis=1)[:, -1]
    lengths += by_lane.cumsum(axis=1)[:, -1]


@kernel(twin=_add_lengths_by_numpy)
def _add_lengths(x: Floats, halves: Floats, lengths: Floats) -> None:
    """The two steps that lie alike on either side of a point are added once, for all Gaussians."""
    steps, points = np.empty(len(x) - 1), len(x) - _WIDEST
    folded, lanes = np.empty(_TAPS * _LANES), np.empty(len(halves) * _LANES)
    for i in range(len(steps)):
        steps[i] = x[i + 1] - x[i]
    for i in range(len(lanes)):
        lanes[i] = 0.0
    for start in range(0, points, _LANES):
        for even in range(2):
            for tap in range(_TAPS):
                left, right = start + _TAPS - 1 - tap, start + _TAPS - 1 + even + tap
                if start + _LANES <= points:
                    vectors.store(
                        folded,
                        tap * _LANES,
                        vectors.plus(vectors.load(steps, left), vectors.load(steps, right)),
                    )
                    continue
                for lane in range(_LANES):
                    folded[tap * _LANES + lane] = (
                        steps[left + lane] + steps[right + lane] if start + lane < points else 0.0
                    )
            for first in range(even, len(halves), 8):  # four Gaussians at once; the very first is odd
                a = b = c = d = vectors.empty()
                at = np.uint64(first)
                for tap in range(np.uint64((first + 12) // 2)):
                    pairs = vectors.load(folded, np.int64(tap) * _LANES)
                    a = vectors.plus(a, vectors.times(pairs, halves[at, tap]))
                    b = vectors.plus(b, vectors.times(pairs, halves[at + np.uint64(2), tap]))
                    c = vectors.plus(c, vectors.times(pairs, halves[at + np.uint64(4), tap]))
                    d = vectors.plus(d, vectors.times(pairs, halves[at + np.uint64(6), tap]))
                place = first * _LANES
                for smoothed in (a, b, c, d):
                    vectors.store(
                        lanes, place, vectors.plus(vectors.load(lanes, place), vectors.sizes(smoothed))
                    )
                    place += 2 * _LANES
    for which in range(len(halves)):
        length = 0.0
        for lane in range(_LANES):
            length += lanes[which * _LANES + lane]
        lengths[which] += length


@kernel
def _add_lengths_of_each(x: Floats, edges: Ints, skipped: int, halves: Floats, lengths: Floats) -> None:
    for window in range(len(lengths)):
        start = edges[window] + skipped
        stop = min(start + _POINTS_A_STEP + _WIDEST, edges[window + 1])
        if stop - start > _WIDEST:
            _add_lengths(x[start:stop], halves, lengths[window])


def _lengths(windows: Sequence[Floats] | Floats) -> Floats:
    """Each window's total variation after each smoothing, where the widest Gaussian covers it whole."""
    (values, edges), lengths = end_to_end(windows), np.zeros((len(windows), len(_SUPPORTS)))
    for skipped in range(0, max(map(len, windows), default=0) - _WIDEST, _POINTS_A_STEP):
        checkpoint()
        _add_lengths_of_each(values, edges, skipped, _half_gaussians(), lengths)
    lengths[~(lengths.min(axis=1) > _ROUNDING * lengths.max(axis=1))] = np.nan
    return lengths


def regularization_dimensions(windows: Sequence[Floats] | Floats) -> Floats:
    """The dimension of each. NaN for one that is flat once smoothed, holds NaN, or has 68 points or fewer."""
    return 1 - slopes(np.log(_SIGMAS), np.log(_lengths(windows)))


def regularized_lengths(x: Floats) -> PowerLaw:
    """The curve's length against σ in samples. The dimension is 1 minus the slope."""
    return fit_power_law(_SIGMAS, _lengths([x])[0])
