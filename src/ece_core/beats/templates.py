"""A lead's usual beat, and how like it each beat is."""

import numpy as np

from ece_core.beats.network import Array
from ece_core.beats.pieces import rows_from
from ece_core.support.arrays import Float32s, Ints
from ece_core.support.lanes import lane_kernel, lanes

_SAMPLED = 96
_TINY = 1e-30


@lane_kernel
def dots(columns: Float32s, others: Float32s) -> Float32s:
    """The product of each column with the same one of `others`. It is thrice as fast as `np.einsum`."""
    sums = np.zeros(columns.shape[1], np.float32)
    for row in range(len(columns)):
        for i in lanes(len(sums)):
            sums[i] += columns[row, i] * others[row, i]
    return sums


def unit_rows(rows: Array) -> Array:
    return rows / (np.sqrt(np.einsum("ij,ij->i", rows, rows)) + _TINY)[:, None]


def spread_over(items: Ints, count: int) -> Ints:
    """At most about `count` of the items, evenly. The step is odd, or bigeminy would show only one kind."""
    return items[:: len(items) // count | 1]


def sliding(shape: Array, places: int) -> Float32s:
    """A matrix that gives the products with `shape` at so many neighbouring places of a column."""
    width = len(shape) + places - 1
    rows = np.zeros((places, width + 1), np.float32)
    rows[:, : len(shape)] = shape
    return rows.ravel()[: places * width].reshape(places, width)


def picked(columns: Array, rows: Ints) -> Array:
    """One value of each column."""
    return columns.take(rows * len(rows) + np.arange(len(rows)))


def vertex(before: Array, middle: Array, after: Array) -> Array:
    """Where the parabola through three values turns, in steps from the middle one, and within one step."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        steps = 0.5 * (before - after) / (before - 2 * middle + after)
    return np.where(np.isfinite(steps), np.minimum(np.maximum(steps, -1), 1), 0)


def best_fit(fits: Array) -> tuple[Ints, Array]:
    """For each column, its highest row but the first and the last, and how far from that it peaks."""
    best = 1 + fits[1:-1].argmax(axis=0)
    at = best * len(best) + np.arange(len(best))
    return best, vertex(fits.take(at - len(best)), fits.take(at), fits.take(at + len(best)))


def usual_shape(x: Float32s, centres: Ints, reach: int, slack: int) -> Float32s:
    """The commonest shape of `x` within `reach` samples of the centres, with norm 1."""
    starts, width = spread_over(centres, _SAMPLED) - reach, 2 * reach + 1
    wide = rows_from(x, starts - slack, width + 2 * slack)
    rows = unit_rows(wide[:, slack : slack + width])
    shape: Float32s = rows[(np.maximum(rows @ rows.T, 0) ** 2).sum(axis=1).argmax()]
    for _ in range(2):
        moves = (wide @ sliding(shape, 2 * slack + 1).T).argmax(axis=1) - slack
        rows = unit_rows(rows_from(x, starts + moves, width))
        shape = np.maximum(rows @ shape, 0) ** 4 @ rows
        shape /= np.linalg.norm(shape) + _TINY
    return shape
