"""The largest Lyapunov exponent (Rosenstein, Collins & De Luca 1993), in nats per point.

Two departures. The neighbour in a smooth flow is moved by up to half a point, to lie abreast of its
partner: an offset along the flow never grows, and takes a fifth off Rössler's exponent. And the stretch of
the fit, which the paper chooses by eye, follows a rule.
"""

import math
from dataclasses import dataclass

import numpy as np

from ece_core.measures.embedding import (
    correlation_time,
    delay_vectors,
    nearest_neighbours,
    spread_indices,
    winsorised,
)
from ece_core.measures.scaling import slopes
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import Undefined
from ece_core.support.jit import kernel
from ece_core.support.tasks import checkpoint

_MOST_PAIRS = 10_000
_FEWEST_PAIRS = 20
_MOST_STEPS = 400
_STEPS_AT_ONCE = 20
_COINCIDENT = 1e-9  # in SD
_HORIZON = 100  # in correlation times
_TRANSIENT = 2.5  # the correlation times that a flow's pairs take to turn towards the fastest direction
_LEAST_RISE = 0.3  # in nats
_FIT_FROM = 0.17  # of the whole rise
_FIT_SHARE = 0.4  # of the rise that is then left
_KNEE = 1.35  # a stretch whose first third is so much steeper than the rest still holds the transient
_LATEST_FIT = 0.4  # of the whole rise


@dataclass(frozen=True, eq=False)
class Divergence:
    steps: Ints  # points ahead, from 0
    log_distances: Floats  # in SD: the mean over the pairs of neighbours
    unrelated: float  # the same mean over pairs that were drawn at random
    transient: float  # in points
    span: int  # of a delay vector, in points


@dataclass(frozen=True)
class Exponent:
    value: float
    intercept: float
    first: int  # the steps that were fitted
    last: int
    flaw: str  # why this is not the exponent of a deterministic system, or ""


def divergence(x: Floats, dim: int, delay: int, theiler: int, at_least: int = 0) -> Divergence:
    """Follow each delay vector and its nearest neighbour, for `at_least` steps if a quarter of x allows.

    Distances are Euclidean. Points that coincide, as in a quantised series, have no logarithm: they are no
    neighbours, and a pair is left out of each step at which it coincides.
    """
    x = (x - x.mean()) / x.std()
    vectors = delay_vectors(x, dim, delay)
    firsts = spread_indices(len(vectors), _MOST_PAIRS)
    seconds = nearest_neighbours(vectors, firsts, 1, theiler, beyond=_COINCIDENT)[0][:, 0]
    firsts, seconds = firsts[seconds >= 0], seconds[seconds >= 0]
    if len(firsts) < _FEWEST_PAIRS:
        raise Undefined(f"d = {dim}, T = {delay} and a Theiler window of {theiler} leave too few neighbours.")
    speed, shifts, decay = np.gradient(x), np.zeros(len(firsts)), correlation_time(x)
    slope = np.diff(winsorised(x))
    is_flow = np.var(np.diff(slope)) < 1.5 * np.var(slope)  # a random walk has 2, white noise 3
    if is_flow and dim > 1:
        tangents = delay_vectors(speed, dim, delay)
        along = (tangents[firsts] + tangents[seconds]) / 2
        offsets = ((vectors[firsts] - vectors[seconds]) * along).sum(axis=1)
        shifts = np.clip(offsets / np.maximum((along * along).sum(axis=1), _COINCIDENT**2), -0.5, 0.5)
    horizon = min(max(_HORIZON * decay, at_least), len(vectors) // 4)
    steps = np.arange(0, horizon + 1, -(-horizon // _MOST_STEPS))
    means = np.empty(len(steps))
    for start in range(0, len(steps), _STEPS_AT_ONCE):
        checkpoint()
        part = slice(start, start + _STEPS_AT_ONCE)
        _follow_pairs(x, speed, dim, delay, firsts, seconds, shifts, steps[part], means[part])
    known = np.isfinite(means)
    if known.sum() < 3:
        raise Undefined("The neighbours coincide from the next step on, so nothing diverges.")
    random_partners, apart = np.random.default_rng(0).permutation(firsts), np.empty(1)
    _follow_pairs(x, speed, dim, delay, firsts, random_partners, np.zeros(len(firsts)), steps[:1], apart)
    transient = _TRANSIENT * decay if is_flow else 1
    return Divergence(steps[known], means[known], float(apart[0]), transient, (dim - 1) * delay)


@kernel
def _follow_pairs(
    x: Floats,
    speed: Floats,
    dim: int,
    delay: int,
    firsts: Ints,
    seconds: Ints,
    shifts: Floats,
    steps: Ints,
    means: Floats,
) -> None:
    vectors = len(x) - (dim - 1) * delay
    for which in range(len(steps)):
        total, product, count = 0.0, 1.0, 0
        for pair in range(len(firsts)):
            first, second = firsts[pair] + steps[which], seconds[pair] + steps[which]
            if max(first, second) < vectors:
                square = 0.0
                for axis in range(dim):
                    offset = axis * delay
                    moved = shifts[pair] * (speed[first + offset] + speed[second + offset]) / 2
                    square += (x[first + offset] - x[second + offset] - moved) ** 2
                if square > _COINCIDENT**2:
                    product *= square  # one logarithm serves many pairs
                    count += 1
                    if not 1e-200 < product < 1e200:
                        total, product = total + math.log(product), 1.0
        means[which] = 0.5 * (total + math.log(product)) / count if count else np.nan


def fit_exponent(curve: Divergence, first: int | None = None, last: int | None = None) -> Exponent:
    """The slope between two steps. One that is not given is found past the transient, short of saturation."""
    steps, y = curve.steps, curve.log_distances
    start, stop, flaw = _choose_stretch(curve)
    if first is not None:
        start, flaw = int(np.searchsorted(steps, first)), ""
    if last is not None:
        stop, flaw = int(np.searchsorted(steps, last, side="right")), ""
    if stop - start < 2:
        raise Undefined(f"The fit needs two of the steps that were followed, from 0 to {steps[-1]}.")
    steps, y = steps[start:stop], y[start:stop]
    slope = float(slopes(steps.astype(np.float64), y))
    intercept = float(y.mean() - slope * steps.mean())
    rises = slope * (steps[-1] - steps[0]) > _LEAST_RISE
    if not flaw and rises and np.std(y - slope * steps) > 0.3 * np.std(y):
        flaw = "the divergence is not straight where it was fitted"
    return Exponent(slope, intercept, int(steps[0]), int(steps[-1]), flaw)


def _stop_after(start: int, risen: Floats) -> int:
    stop = int(np.searchsorted(risen, risen[start] + _FIT_SHARE * (1 - risen[start])))
    return min(max(stop, start + 3), len(risen))


def _has_knee(steps: Ints, y: Floats) -> bool:
    third, x = len(y) // 3, steps.astype(np.float64)
    return third >= 3 and bool(slopes(x[: third + 1], y[: third + 1]) > _KNEE * slopes(x[third:], y[third:]))


def _choose_stretch(curve: Divergence) -> tuple[int, int, str]:
    steps, y = curve.steps, curve.log_distances
    settled = float(np.median(y[len(y) // 2 :]))
    stay_close = settled < curve.unrelated - math.log(5)
    if settled - y[0] < _LEAST_RISE:
        if not stay_close:
            raise Undefined("Even the nearest neighbours are far apart, so none can be seen to diverge.")
        return 1, len(y), ""
    risen = np.maximum.accumulate((y - y[0]) / (settled - y[0]))
    start = int(max(np.searchsorted(steps, curve.transient), np.searchsorted(risen, _FIT_FROM)))
    start = min(start, len(y) - 1)
    stop = _stop_after(start, risen)
    while risen[start] < _LATEST_FIT and _has_knee(steps[start:stop], y[start:stop]):
        start += 1
        stop = _stop_after(start, risen)
    # In any series, neighbours part while the coordinates that made them neighbours run out.
    outlasts_embedding = steps[stop - 1] > curve.span
    if risen[stop - 1] <= 0.85 and stop - start >= 3 and outlasts_embedding:
        return start, stop, ""
    if stay_close:
        return min(start, len(y) // 2), len(y), ""
    stop = int(np.searchsorted(risen, 0.7)) + 1
    return 0, stop, "neighbours part at once, as in noise, with no stretch of steady growth"
