"""Counting templates within r of each other in the maximum norm, exactly and without an N × N matrix.

One sort turns samples into levels, their ranks among the distinct values. The samples within r of a sample
are then a range of levels. For a block of columns, a table holds the set of columns below each level, so
the columns within r of a sample are the XOR of two of its rows, and a template's are an AND of such sets.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ece_core.measures.levels import Indices
from ece_core.support.arrays import Ints
from ece_core.support.jit import kernel, lazy_module

if TYPE_CHECKING:
    from ece_core.measures import vectors as sets
else:
    sets = lazy_module("ece_core.measures.vectors")

WORDS = 8  # of one set
BITS = 64 * WORDS
STRIP = 2 * BITS  # the columns in a block of templates
STRIP_WORDS = 2 * WORDS
ROWS_AT_ONCE = 128  # of a tile; they stay in the first-level cache

Words = NDArray[np.uint64]


@kernel
def _on_cache_line(words: Words) -> Words:
    return words[-np.int64(words.ctypes.data) // 8 % WORDS :]


@kernel
def _fill_table(columns: Indices, width: int, table: Words, first_word: int, row_of: Indices) -> None:
    """Make the `width` words from `table[row_of[level]]` the set of the columns below that level.

    Levels that no column has share a row, so the table stays small enough for the cache.
    """
    for level in range(len(row_of)):
        row_of[level] = 0
    for level in columns:
        row_of[level] = width
    end = first_word
    for level in range(len(row_of)):
        row_of[level], end = end, end + row_of[level]
    for word in range(first_word, end + width, WORDS):
        sets.store(table, word, sets.empty())
    for column in range(len(columns)):
        table[row_of[columns[column]] + width + (column >> 6)] |= np.uint64(1) << np.uint64(column & 63)
    for row in range(first_word + width, end + width, width):
        for word in range(row, row + width, WORDS):
            sets.store(table, word, sets.between(table, word, word - width))


def strip_room(length: int, levels: int) -> tuple[Words, Indices]:
    """The `table` and `row_of` for templates of this length."""
    words = length * (min(STRIP, levels + 1) + 1) * STRIP_WORDS + WORDS
    return np.empty(words, np.uint64), np.empty((length, levels + 1), np.uint32)


def _count_in_strip_by_numpy(
    columns: Indices,
    start: int,
    rows: Indices,
    firsts: Indices,
    reach: Indices,
    from_row: int,
    twice_from: int,
    table: Words,
    row_of: Indices,
    counts: Ints,
) -> None:
    strip = columns[:, start : start + STRIP]
    for which in range(len(reach)):
        for first in range(from_row, len(rows), STRIP):
            bounds, near = reach[which, rows[first : first + STRIP]], np.True_
            for k in range(len(strip)):
                shorter, near = near, near & (bounds[:, k, :1] <= strip[k]) & (strip[k] < bounds[:, k, 1:])
            twice = first + np.arange(len(bounds)) >= twice_from
            counts[which, :, first : first + STRIP] += np.count_nonzero([shorter, near], axis=2) << twice


@kernel(twin=_count_in_strip_by_numpy)
def count_in_strip(
    columns: Indices,
    start: int,
    rows: Indices,
    firsts: Indices,
    reach: Indices,
    from_row: int,
    twice_from: int,
    table: Words,
    row_of: Indices,
    counts: Ints,
) -> None:
    """Add each row's neighbours among the columns of one strip, without and with the last coordinate.

    `columns` is (coordinate, template) and `rows` (template, coordinate). Both are sorted, and `firsts` has
    the column and the row at which each level of the first coordinate begins. Rows before `from_row` are
    left out, and those from `twice_from` count twice.
    """
    length, size = columns.shape
    stop, table = min(start + STRIP, size), _on_cache_line(table)
    by_words = sets.counts_word_by_word() and length == 3
    for k in range(by_words, length):
        first_word = k * (min(STRIP, row_of.shape[1]) + 1) * STRIP_WORDS
        _fill_table(columns[k, start:stop], STRIP_WORDS, table, first_word, row_of[k])
    for which in range(len(reach)):
        lowest, beyond = reach[which, columns[0, start], 0], reach[which, columns[0, stop - 1], 1]
        first, last = max(firsts[lowest, 1], from_row), np.int64(firsts[beyond, 1])
        if by_words:
            _count_by_words(
                rows, first, last, twice_from, firsts, start, reach[which], table, row_of, counts[which]
            )
        else:
            _count_by_sets(rows, first, last, twice_from, reach[which], table, row_of, counts[which])


@kernel
def _count_by_sets(
    rows: Indices,
    first: int,
    last: np.int64,
    twice_from: int,
    reach: Indices,
    table: Words,
    row_of: Indices,
    counts: Ints,
) -> None:
    for row in range(np.uint64(first), np.uint64(last)):
        left = right = shorter_left = shorter_right = sets.everything()
        for k in range(rows.shape[1]):
            low, high = row_of[k, reach[rows[row, k], 0]], row_of[k, reach[rows[row, k], 1]]
            shorter_left, shorter_right = left, right
            left = sets.both(left, sets.between(table, low, high))
            right = sets.both(right, sets.between(table, low + WORDS, high + WORDS))
        # The two lengths share the halves of one tally, since adding up its words is the slow step.
        shorter = sets.add_members(sets.add_members(sets.empty(), shorter_left), shorter_right)
        found = sets.total(
            sets.add_members(sets.add_members(sets.shift_down(sets.empty(), shorter, 32), left), right)
        )
        found <<= np.int64(row) >= twice_from
        counts[0, row] += found >> 32
        counts[1, row] += found & 0xFFFFFFFF


@kernel
def _count_by_words(
    rows: Indices,
    first: int,
    last: np.int64,
    twice_from: int,
    firsts: Indices,
    start: int,
    reach: Indices,
    table: Words,
    row_of: Indices,
    counts: Ints,
) -> None:
    """The same for m = 2, in just the words that the first coordinate reaches."""
    one, full = np.uint64(1), ~np.uint64(0)
    level, first_word, last_word, first_bits, last_bits = np.int64(-1), one, one, full, full
    for row in range(np.uint64(first), np.uint64(last)):
        if rows[row, 0] != level:
            level = np.int64(rows[row, 0])
            begin = max(firsts[reach[level, 0], 0] - start, 0)
            end = min(firsts[reach[level, 1], 0] - start, STRIP) - 1
            first_word, first_bits = np.uint64(begin >> 6), full << np.uint64(begin & 63)
            last_word, last_bits = np.uint64(end >> 6), full >> np.uint64(~end & 63)
        a, b = row_of[1, reach[rows[row, 1], 0]], row_of[1, reach[rows[row, 1], 1]]
        c, d = row_of[2, reach[rows[row, 2], 0]], row_of[2, reach[rows[row, 2], 1]]
        word, shorter, longer = first_word, 0, 0
        near = (table[a + word] ^ table[b + word]) & first_bits
        while word < last_word:
            shorter += sets.members(near)
            longer += sets.members(near & (table[c + word] ^ table[d + word]))
            word += one
            near = table[a + word] ^ table[b + word]
        near &= last_bits
        twice = np.int64(row) >= twice_from
        counts[0, row] += (shorter + sets.members(near)) << twice
        counts[1, row] += (longer + sets.members(near & (table[c + word] ^ table[d + word]))) << twice


@kernel(as_python=False)
def mark_strip(
    samples: Indices,
    delay: int,
    dim: int,
    start: int,
    reach: Indices,
    table: Words,
    row_of: Indices,
    strip: Words,
) -> None:
    """Fill in the recurrence matrix's columns from `start`."""
    stop, table = min(start + STRIP, len(strip)), _on_cache_line(table)
    for k in range(dim):
        coordinate = samples[k * delay :]
        _fill_table(coordinate[start:stop], STRIP_WORDS, table, 0, row_of)
        for row in range(len(strip)):
            low, high = row_of[reach[coordinate[row], 0]], row_of[reach[coordinate[row], 1]]
            for word in range(0, STRIP_WORDS, WORDS):
                near, place = sets.between(table, low + word, high + word), row * STRIP_WORDS + word
                sets.store(strip, place, sets.both(sets.load(strip, place), near) if k else near)


@kernel
def _tile_width(dims: int) -> int:
    return ((2 * BITS + dims) // BITS + 1) * WORDS


def diagonal_room(dims: int, levels: int) -> tuple[Words, Indices]:
    """The `room` and `row_of` of `count_on_diagonals`: rows of a tile, tallies, and the table."""
    columns = 2 * BITS + dims
    words = (ROWS_AT_ONCE + 2 * dims + 2) * WORDS + (min(columns, levels) + 2) * (columns // BITS + 1) * WORDS
    return np.empty(words, np.uint64), np.empty(levels + 1, np.uint32)


def _count_on_diagonals_by_numpy(
    samples: Indices,
    start: int,
    reach: Indices,
    wanted: Words,
    least: int,
    changes_only: bool,
    room: Words,
    row_of: Indices,
    counts: Ints,
) -> None:
    dims = counts.shape[1]
    rows = min(BITS + dims, len(samples) - start)
    padded = np.append(samples[start:], np.full(BITS, samples[0]))
    columns = sliding_window_view(padded, BITS)[:rows]
    for top in range(0, start + 1, BITS):
        words = wanted[(start - top) >> 6 :][:WORDS]
        diagonals = (words[:, None] >> np.arange(64, dtype=np.uint64) & 1).ravel() == 1
        for which in range(len(reach)):
            bounds, near = reach[which, top : top + rows], np.zeros((BITS + dims, BITS), np.bool_)
            near[:rows] = (bounds[:, :1] <= columns) & (columns < bounds[:, 1:]) & diagonals
            matches = near[1 : BITS + 1].copy()
            for d in range(2, least + 1):
                matches &= near[d : BITS + d]
            counts[which, least - 1] += 0 if changes_only else np.count_nonzero(matches)
            matches &= ~near[:BITS]
            for d in range(least, dims):
                counts[which, d] -= np.count_nonzero(matches)
                matches &= near[d + 1 : BITS + d + 1]


@kernel(twin=_count_on_diagonals_by_numpy)
def count_on_diagonals(
    samples: Indices,
    start: int,
    reach: Indices,
    wanted: Words,
    least: int,
    changes_only: bool,
    room: Words,
    row_of: Indices,
    counts: Ints,
) -> None:
    """Count the pairs of one block of columns, in tiles of 512 rows by 512 diagonals of the upper triangle.

    A bit stands for a diagonal, along which a match of dimension d is a run of d close pairs. `counts` gets
    the matches of dimension `least`, unless `changes_only`, and then the change from each dimension to the
    next, which loses one match in each run of d or more. Such runs begin over d rows apart, so several rows'
    beginnings are joined and counted at once. `reach` is by sample, `wanted` has a bit a diagonal, and
    sample 0 matches nothing.
    """
    dims, room = counts.shape[1], _on_cache_line(room)
    near, tallies = room, room[(ROWS_AT_ONCE + dims) * WORDS :]
    table, rows = tallies[dims * WORDS :], len(samples) - start
    _fill_table(samples[start : start + 2 * BITS + dims], _tile_width(dims), table, 0, row_of)
    for top in range(0, start + 1, BITS):
        diagonals = sets.load(wanted, (start - top) >> 6)
        for which in range(len(reach)):
            for d in range(dims):
                sets.store(tallies, d * WORDS, sets.empty())
            for first in range(0, min(BITS, rows), ROWS_AT_ONCE):
                filled = min(ROWS_AT_ONCE + dims, rows - first)
                for row in range(filled):
                    shift = first + row
                    low = row_of[reach[which, np.uint64(top + shift), 0]] + (shift >> 6)
                    high = row_of[reach[which, np.uint64(top + shift), 1]] + (shift >> 6)
                    close = sets.shift_down(
                        sets.between(table, low, high), sets.between(table, low + 1, high + 1), shift
                    )
                    sets.store(near, row * WORDS, close)
                for row in range(filled, min(filled + 3, ROWS_AT_ONCE) + dims):
                    sets.store(near, row * WORDS, sets.empty())
                _tally_runs(near, min(filled, ROWS_AT_ONCE), diagonals, least, dims, changes_only, tallies)
            counts[which, least - 1] += sets.total(sets.load(tallies, (least - 1) * WORDS))
            for d in range(least, dims):
                counts[which, d] -= sets.total(sets.load(tallies, d * WORDS))


@kernel
def _continued(a: Any, b: Any, c: Any, e: Any, near: Words, at: int) -> tuple[Any, Any, Any, Any]:
    """Each of four rows' runs, where they go on in the four rows from `at`."""
    a, b = sets.both(a, sets.load(near, at)), sets.both(b, sets.load(near, at + WORDS))
    return a, b, sets.both(c, sets.load(near, at + 2 * WORDS)), sets.both(e, sets.load(near, at + 3 * WORDS))


@kernel
def _tally_runs(
    near: Words, rows: int, diagonals: Any, least: int, dims: int, changes_only: bool, tallies: Words
) -> None:
    """Four rows at a time. A match is counted at the row before it."""
    matches = sets.load(tallies, (least - 1) * WORDS)
    for at in range(0, rows * WORDS, 4 * WORDS):
        a = b = c = e = diagonals
        for d in range(least):
            a, b, c, e = _continued(a, b, c, e, near, at + (d + 1) * WORDS)
        if not changes_only:
            matches = sets.add_members(sets.add_members(matches, a), b)
            matches = sets.add_members(sets.add_members(matches, c), e)
        if least == dims:
            continue
        a, b = sets.without(a, sets.load(near, at)), sets.without(b, sets.load(near, at + WORDS))
        c = sets.without(c, sets.load(near, at + 2 * WORDS))
        e = sets.without(e, sets.load(near, at + 3 * WORDS))
        for d in range(least, min(3, dims)):
            tally = sets.add_members(sets.load(tallies, d * WORDS), sets.either(a, b))
            sets.store(tallies, d * WORDS, sets.add_members(tally, sets.either(c, e)))
            a, b, c, e = _continued(a, b, c, e, near, at + (d + 1) * WORDS)
        for d in range(max(least, 3), dims):
            begun = sets.either(sets.either(a, b), sets.either(c, e))
            sets.store(tallies, d * WORDS, sets.add_members(sets.load(tallies, d * WORDS), begun))
            if d & 15 == 15 and not sets.total(sets.add_members(sets.empty(), begun)):
                break
            a, b, c, e = _continued(a, b, c, e, near, at + (d + 1) * WORDS)
    sets.store(tallies, (least - 1) * WORDS, matches)
