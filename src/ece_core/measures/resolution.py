"""How finely a series was measured: its step, and its noise floor."""

import cmath
import math

import numpy as np

from ece_core.measures.sharing import in_order, shared
from ece_core.support.arrays import Floats, Ints
from ece_core.support.jit import kernel

_MOST_BINS = 2048
_MOST_SITES = 2048
_FEW_SITES = 50
_MOSTLY_DISTINCT = 0.8
_FOURTH_DIFFERENCE = np.array([1.0, -4, 6, -4, 1]) / math.sqrt(70)
_LOWER_SIZES = 0.8
_THEIR_MEAN = 0.5587  # of the smallest 80% of |z|, for Gaussian z


@shared
def quantisation_step(x: Floats) -> float:
    """The spacing of the lattice that the values lie on, or 0 if there is none that matters.

    The lattice may be approximate, as when intervals timed at 128 Hz are written in whole milliseconds,
    and a few values may be off it. So it is sought as a peak in the spectrum of the histogram.
    """
    step, levels, repeats = _group_core(in_order(x))
    return float(_approximate_step(levels / levels[-1], repeats) * levels[-1] if math.isnan(step) else step)


@kernel
def _group_core(ordered: Floats) -> tuple[float, Floats, Ints]:
    """The step, or NaN where it must be sought; the distinct values less the lowest; and their repeats."""
    core = ordered[len(ordered) // 50 : len(ordered) - len(ordered) // 50]
    levels, repeats = np.empty(len(core)), np.empty(len(core), np.int64)
    rounding, top, level = 1e-6 * (core[-1] - core[0]), 0, 0.0
    for i in range(len(core)):
        before, level = level, core[i] - core[0]
        top += 1 if level - before > rounding else 0
        levels[top], repeats[top] = level, i + 1
    for group in range(top, 0, -1):
        repeats[group] -= repeats[group - 1]
    levels, repeats = levels[: top + 1], repeats[: top + 1]
    if top == 0 or top > max(_MOSTLY_DISTINCT * len(core), _FEW_SITES):
        return 0.0, levels, repeats
    return _exact_step(levels, repeats), levels, repeats


@kernel
def _exact_step(levels: Floats, repeats: Ints) -> float:
    """The step of a converter's own samples, which take nearly every step in their midst. Else NaN."""
    least = math.inf
    for i in range(1, len(levels)):
        least = min(least, levels[i] - levels[i - 1])
    sites, adjacent, points = 0.0, 0, repeats[0]
    for i in range(1, len(levels)):
        steps = (levels[i] - levels[i - 1]) / least
        whole = np.rint(steps)
        if abs(steps - whole) > 1e-6:
            return math.nan
        sites, points = sites + whole, points + repeats[i]
        adjacent += min(repeats[i], repeats[i - 1]) if whole == 1 else 0
    return levels[-1] / sites if 2 <= sites <= _MOST_SITES and adjacent > 0.55 * points else math.nan


def _approximate_step(levels: Floats, repeats: Ints) -> float:
    shares = repeats / repeats.sum()
    bins = min(1 << (8 * len(levels)).bit_length(), _MOST_BINS)
    histogram = np.bincount(np.rint(levels * bins).astype(np.int64), shares)
    strength = np.abs(np.fft.rfft(histogram, 8 * bins)[: 3 * bins])
    inner = strength[1:-1]
    stands_out = inner > np.maximum(0.7, np.minimum.accumulate(inner) + 0.2)
    for peak in np.flatnonzero(stands_out & (inner > strength[:-2]) & (inner >= strength[2:])) + 1:
        turns = levels * (peak / 8)
        sites = np.rint(turns - cmath.phase(np.exp(2j * np.pi * turns) @ shares) / (2 * np.pi))
        gaps = sites[1:] - sites[:-1]
        taken = np.count_nonzero(gaps) + 1
        # Clusters, such as the short and long intervals of bigeminy, make peaks too.
        is_filled = taken >= 3 and 2 * np.count_nonzero(gaps == 1) >= taken - 1
        if is_filled and np.sort(shares)[-3 * taken :].sum() >= 0.8:
            weighted = (sites - sites @ shares) * shares
            return float(weighted @ levels / (weighted @ sites))
    return 0.0


@kernel
def _is_mostly_gaps(ordered: Floats, narrowest: float) -> bool:
    gaps = 0.0
    for i in range(1, len(ordered)):
        gap = ordered[i] - ordered[i - 1]
        gaps += gap if gap > narrowest else 0.0
    return gaps >= (ordered[-1] - ordered[0]) / 2


def step_above(x: Floats, distance: float) -> float:
    """The series' step if it exceeds `distance`, so that only equal values lie that close. Else 0."""
    if not _is_mostly_gaps(in_order(x)[len(x) // 10 : len(x) - len(x) // 10], distance / 2):
        return 0.0  # which spares most series the search
    step = quantisation_step(x)
    return step if step > distance else 0.0


def noise_level(x: Floats) -> float:
    """The SD of the white noise on a smooth curve, the converter's rounding included.

    Fourth differences leave little of the curve, and their largest fifth, which holds the QRS, is dropped.
    """
    if len(x) < 2 * len(_FOURTH_DIFFERENCE):
        return math.inf
    sizes = np.abs(np.correlate(x, _FOURTH_DIFFERENCE))
    kept = int(_LOWER_SIZES * len(sizes))
    sizes.partition(kept)
    return float(sizes[:kept].sum()) / kept / _THEIR_MEAN
