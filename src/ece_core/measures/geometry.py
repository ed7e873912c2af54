"""How points fill the phase space and the difference plot."""

import math

import numpy as np

from ece_core.measures.embedding import vector_count
from ece_core.support.arrays import Bools, Floats, Ints
from ece_core.support.errors import Undefined
from ece_core.support.jit import kernel
from ece_core.support.tasks import checkpoint

# Quantised samples often lie exactly on an edge or a circle. The unit must not decide their side by rounding.
_ON_THE_LINE = 1e-9


@kernel
def _fill_cells(x: Floats, middle: float, reach: float, bound: float, cells: int, indices: Ints) -> None:
    for i in range(len(x)):
        scaled = min(max((x[i] - middle) / reach, -bound), bound)
        cell = min(math.floor((scaled + 1) * (cells / 2) + _ON_THE_LINE), cells - 1)
        indices[i] = cell if abs(scaled) <= 1 else -1


def grid_cells(x: Floats, cells: int, middle: float = 0.0, reach: float = 1.0, clip: bool = False) -> Ints:
    """Each value's cell on middle ± reach. An edge is in the cell above it, and the top in the last.

    A value outside gets -1, or with `clip` the nearest cell.
    """
    indices = np.empty(len(x), np.int64)
    _fill_cells(x, middle, reach, 1.0 if clip else 2.0, cells, indices)
    return indices


def half_open_cells(scaled: Floats, cells: int) -> Ints:
    """The same with the 2007 program's edges, which are rounded and leave out 1 itself."""
    index = np.searchsorted(-1 + 2 / cells * np.arange(cells + 1), scaled, side="right") - 1
    return np.where(index < cells, index, -1)


@kernel
def _refine(codes: Ints, cell_of_sample: Ints, cells: int) -> None:
    """Add a coordinate to each point's cell number, which is -1 outside the grid."""
    for i in range(len(codes)):
        codes[i] = codes[i] * cells + cell_of_sample[i] if min(codes[i], cell_of_sample[i]) >= 0 else -1


@kernel
def _pairs_sharing_a_cell(codes: Ints, counts: Ints) -> tuple[int, int]:
    """Σ count² over the cells, and the points in them."""
    squares = inside = 0
    for code in codes:
        if code >= 0:
            squares += 2 * counts[code] + 1
            counts[code] += 1
            inside += 1
    return squares, inside


def _renumbered(codes: Ints) -> Ints:
    """With numbers for the occupied cells only."""
    return np.where(codes < 0, -1, np.unique(codes, return_inverse=True)[1])


def spatial_filling(cell_of_sample: Ints, cells: int, dim: int, delay: int) -> tuple[float, int]:
    """Faust's η = Σ p² / cells², in any dimension, and how many points lie outside the grid."""
    codes, limit = cell_of_sample[: vector_count(len(cell_of_sample), dim, delay)].copy(), cells
    for axis in range(1, dim):
        checkpoint()
        if limit * cells >= 2**63:
            codes, limit = _renumbered(codes), len(codes)
        _refine(codes, cell_of_sample[axis * delay :], cells)
        limit *= cells
    if limit > 10 * len(codes):
        codes, limit = _renumbered(codes), len(codes)
    squares, inside = _pairs_sharing_a_cell(codes, np.zeros(limit, np.int64))
    if not inside:
        raise Undefined("No point lies on the grid.")
    return int(squares) / (inside * cells) ** 2, len(codes) - inside


def lag_differences(x: Floats, dim: int, delay: int) -> Floats:
    """x[i + delay] - x[i], if there are enough of them for one point of the difference plot."""
    if len(x) <= dim * delay:
        raise Undefined(
            f"d = {dim} and T = {delay} need {dim * delay + 1} points, but the window has {len(x)}."
        )
    return x[delay:] - x[:-delay]


@kernel
def _mark_central(differences: Floats, dim: int, delay: int, radius: float, inside: Bools) -> None:
    for point in range(len(inside)):
        square = 0.0
        for axis in range(dim):
            share = differences[np.uint64(point + axis * delay)] / radius
            square += share * share
        inside[point] = square < 1 - _ON_THE_LINE


def central_points(differences: Floats, dim: int, delay: int, radius: float) -> Bools:
    """Which points of the difference plot lie strictly inside the sphere. CTM is their share."""
    inside = np.empty(vector_count(len(differences), dim, delay), np.bool_)
    _mark_central(differences, dim, delay, radius, inside)
    return inside
