"""Recurrence quantification, a strip of the matrix at a time, so that memory grows with N and not with N²."""

import math
from dataclasses import dataclass

import numpy as np

from ece_core.measures.correlation import pair_total
from ece_core.measures.neighbour_kernels import STRIP, Words, sets
from ece_core.measures.neighbours import recurrence_strips
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import Undefined
from ece_core.support.jit import kernel


@dataclass(frozen=True)
class Lines:
    """A summary of the lines of one direction. NaN stands where there is nothing to summarise."""

    share: float  # of the recurrent points, those in lines of the shortest length or more: DET or LAM
    mean: float  # those lines' length: L or TT
    entropy: float  # of those lines' lengths, in nats
    longest: float  # of all lines


@dataclass(frozen=True)
class Recurrences:
    rate: float
    diagonal: Lines
    vertical: Lines


@kernel
def _clear_band(strip: Words, start: int, theiler: int) -> None:
    for row in range(max(start - theiler, 0), min(start + STRIP + theiler, len(strip))):
        for bit in range(max(row - theiler - start, 0), min(row + theiler + 1 - start, STRIP)):
            strip[row, bit >> 6] &= ~(np.uint64(1) << np.uint64(bit & 63))


@kernel(as_python=False)
def _follow_lines(strip: Words, start: int, last_bits: Words, begun: Ints, counts: Ints) -> None:
    """Count by length the lines that end in this strip: counts[0] the upper diagonals, counts[1] the rows.

    A line begins or ends where a bit differs from the one before it. `begun` holds where each diagonal's
    and each row's open line began, and `last_bits` the column before the strip.
    """
    zero, one, top = np.uint64(0), np.uint64(1), np.uint64(63)
    size, before_above = len(strip), zero
    for row in range(size + 1):  # an empty row ends the last diagonal lines
        left, left_above = last_bits[row], before_above
        before_above = left
        for word in range(strip.shape[1]):
            bits = strip[row, word] if row < size else zero
            above = strip[row - 1, word] if row else zero
            first = start + 64 * word
            changes = bits ^ (bits << one | left)
            while changes:
                column = first + np.int64(sets.trailing_zeros(changes))
                is_set = np.int64(bits >> sets.trailing_zeros(changes) & one)
                counts[1, (column - begun[1, row]) * (1 - is_set)] += 1  # length 0 takes the beginnings
                begun[1, row] = column
                changes &= changes - one
            changes = bits ^ (above << one | left_above) if first + 63 > row else zero
            while changes:
                diagonal = first + np.int64(sets.trailing_zeros(changes)) - row
                if diagonal > 0:
                    is_set = np.int64(bits >> sets.trailing_zeros(changes) & one)
                    counts[0, (row - begun[0, diagonal]) * (1 - is_set)] += 1
                    begun[0, diagonal] = row
                changes &= changes - one
            left, left_above = bits >> top, above >> top
        last_bits[row] = left


def _summarise(counts: Ints, shortest: int) -> Lines:
    lengths = np.flatnonzero(counts[1:]) + 1
    if not len(lengths):
        return Lines(math.nan, math.nan, math.nan, math.nan)
    long = lengths[lengths >= shortest]
    if not len(long):
        return Lines(0.0, math.nan, math.nan, float(lengths[-1]))
    points, shares = int(counts[long] @ long), counts[long] / counts[long].sum()
    entropy = float(shares @ np.log(1 / shares))
    return Lines(
        points / int(counts[lengths] @ lengths), points / counts[long].sum(), entropy, float(lengths[-1])
    )


def quantify_recurrences(
    x: Floats, dim: int, delay: int, radius: float, theiler: int, shortest: int
) -> Recurrences:
    """Marwan's measures in the maximum norm. All of them leave out the band |i - j| <= theiler."""
    pairs = pair_total(len(x), dim, delay, theiler)
    if pairs == 0:
        raise Undefined(f"d = {dim}, T = {delay} and a Theiler window of {theiler} leave no pair of points.")
    size = len(x) - (dim - 1) * delay
    last_bits = np.zeros(size + 1, np.uint64)
    begun, counts = np.zeros((2, 2, size + 1), np.int64)
    for start, strip in recurrence_strips(x, dim, delay, radius):
        _clear_band(strip, start, theiler)
        _follow_lines(strip, start, last_bits, begun, counts)
    if size % STRIP == 0:  # an empty column ends the lines that reach the edge
        _follow_lines(np.zeros((size, 1), np.uint64), size, last_bits, begun, counts)
    # The matrix is symmetric, so its rows' lines are its vertical ones.
    rate = counts[0] @ np.arange(size + 1) / pairs
    return Recurrences(float(rate), _summarise(counts[0], shortest), _summarise(counts[1], shortest))


def recurrence_plot(x: Floats, dim: int, delay: int, radius: float, most: int = 600) -> Floats:
    """The share of recurrent pairs in each cell of a square of at most `most` cells a side."""
    size = len(x) - (dim - 1) * delay
    side = min(size, most)
    edges = np.arange(side + 1) * size // side
    plot = np.zeros((side, side))
    for start, strip in recurrence_strips(x, dim, delay, radius):
        first = int(np.searchsorted(edges, start, side="right")) - 1
        cuts = np.clip(edges[first : np.searchsorted(edges, start + STRIP) + 1] - start, 0, STRIP)
        # The bits before a cut are all those up to the end of its word, less those from the cut on.
        words = np.minimum(cuts // 64, strip.shape[1] - 1)
        from_cut = np.bitwise_count(strip[:, words] >> (cuts - 64 * words).astype(np.uint64))
        before = np.bitwise_count(strip).cumsum(axis=1, dtype=np.int32)[:, words] - from_cut
        plot[:, first : first + len(cuts) - 1] += np.diff(np.add.reduceat(before, edges[:-1]))
    return plot / np.outer(np.diff(edges), np.diff(edges))
