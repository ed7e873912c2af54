"""The largest Lyapunov exponent by following one trajectory (Wolf, Swift, Swinney & Vastano 1985)."""

import math
from dataclasses import dataclass

import numpy as np

from ece_core.measures.dimension import quantisation_step
from ece_core.measures.embedding import delay_vectors
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import Undefined
from ece_core.support.jit import kernel
from ece_core.support.tasks import checkpoint

WIDEST_ANGLE = 0.3  # radians between the old separation and a new one, as in the paper's program
_STEPS_AT_ONCE = 2000
_FEWEST_STEPS = 10


@dataclass(frozen=True, eq=False)
class Separations:
    """One entry for each step in which a neighbour was followed."""

    starts: Ints
    growths: Floats  # ln(distance after / distance before)
    replaced: Floats  # 1 where the step began with a new neighbour
    evolve: int

    @property
    def exponent(self) -> float:
        """In nats per point."""
        return float(self.growths.mean()) / self.evolve


@kernel
def _distance(vectors: Floats, first: int, second: int) -> float:
    square = 0.0
    for axis in range(vectors.shape[1]):
        square += (vectors[first, axis] - vectors[second, axis]) ** 2
    return math.sqrt(square)


@kernel
def _replacement(
    vectors: Floats, order: Ints, place: int, here: int, old: int, theiler: int, limits: Floats
) -> int:
    """The nearest point in line with the old neighbour; or else the most in line; or else the nearest.

    `order` sorts by the first coordinate, and is walked both ways from `place` while a better one can come.
    """
    least, most, in_line = limits[0], limits[1], math.cos(WIDEST_ANGLE)
    separation = _distance(vectors, here, old) if old >= 0 else 0.0
    best, best_cost, reach = -1, np.inf, np.inf
    for offset in range(1, len(order) + 1):
        searching = False
        for at in (place - offset, place + offset - 1):
            if not 0 <= at < len(order) or abs(vectors[order[at], 0] - vectors[here, 0]) > reach:
                continue
            searching, other = True, order[at]
            distance = _distance(vectors, here, other)
            if distance > reach or distance < least or abs(other - here) <= theiler:
                continue
            cosine = 1.0
            if separation > 0:
                product = 0.0
                for axis in range(vectors.shape[1]):
                    origin = vectors[here, axis]
                    product += (vectors[other, axis] - origin) * (vectors[old, axis] - origin)
                cosine = abs(product) / (distance * separation)
            if distance > most:
                cost = 3 + distance / most
            else:
                cost = distance / most if cosine >= in_line else 3 - cosine
            if cost < best_cost or (cost == best_cost and other < best):
                best, best_cost = other, cost
                reach = most if 1 < cost <= 3 else distance
        if not searching:
            break
    return best


@kernel
def _follow(
    vectors: Floats,
    order: Ints,
    starts: Ints,
    places: Ints,
    neighbour: int,
    evolve: int,
    theiler: int,
    limits: Floats,
    steps: Floats,
) -> int:
    for step in range(len(starts)):
        here = starts[step]
        usable = 0 <= neighbour < len(order) and limits[0] <= _distance(vectors, here, neighbour) <= limits[1]
        if not usable:
            neighbour = _replacement(vectors, order, places[step], here, neighbour, theiler, limits)
        if neighbour >= 0:
            before = _distance(vectors, here, neighbour)
            neighbour += evolve
            # Points that come to coincide, as quantised ones do, are as near as can be told.
            steps[step, 0] = math.log(
                max(_distance(vectors, here + evolve, neighbour), limits[0] / 2) / before
            )
            steps[step, 1] = not usable
    return neighbour


def choose_limits(x: Floats, least: float | None = None, most: float | None = None) -> tuple[float, float]:
    """The distances between which a neighbour is followed, in SD: from just over the values' step."""
    least = least or min(max(0.002, 1.2 * quantisation_step(x) / float(x.std())), (most or math.inf) / 2)
    return least, most or max(0.3, 3 * least)


def follow_trajectory(
    x: Floats, dim: int, delay: int, evolve: int, theiler: int, least: float, most: float
) -> Separations:
    """Follow a neighbour in steps of `evolve` points, and replace it once it is not `least` to `most` away.

    Distances are Euclidean, in standard deviations.
    """
    vectors = np.array(delay_vectors((x - x.mean()) / x.std(), dim, delay), order="C")
    starts = np.arange(0, len(vectors) - evolve, evolve)
    order = np.argsort(vectors[: max(len(vectors) - evolve, 0), 0])
    places = np.searchsorted(vectors[order, 0], vectors[starts, 0])
    steps, limits, neighbour = np.full((len(starts), 2), np.nan), np.array([least, most]), -1
    for first in range(0, len(starts), _STEPS_AT_ONCE):
        checkpoint()
        part = slice(first, first + _STEPS_AT_ONCE)
        neighbour = _follow(
            vectors, order, starts[part], places[part], neighbour, evolve, theiler, limits, steps[part]
        )
    followed = np.isfinite(steps[:, 0])
    if np.count_nonzero(followed) < _FEWEST_STEPS:
        raise Undefined(f"Fewer than {_FEWEST_STEPS} steps of {evolve} points have a neighbour; raise N.")
    return Separations(starts[followed], steps[followed, 0], steps[followed, 1], evolve)
