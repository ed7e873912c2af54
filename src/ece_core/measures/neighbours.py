"""Each template's neighbours, for the entropies and the recurrence matrix."""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import iadd

import numpy as np

from ece_core.measures.levels import Indices, levels_of, reach_of
from ece_core.measures.neighbour_kernels import (
    STRIP,
    STRIP_WORDS,
    Words,
    count_in_strip,
    mark_strip,
    strip_room,
)
from ece_core.support.arrays import Floats, Ints
from ece_core.support.jit import kernel
from ece_core.support.tasks import checkpoint, parallel_map, report_progress, thread_count

MAX_TEMPLATE_LENGTH = 1000
_PAIRS_FOR_THREADS = 1e8  # less work is done before a second thread wakes
_PAIRS_FOR_PROGRESS = 5e10

Counting = tuple[Ints, Callable[[int], None]]  # the counts, and what adds a block to them


def sum_over_blocks(start_counting: Callable[[], Counting], blocks: range, pairs: float) -> Ints:
    """Deal the blocks out to the threads, each with counts of its own, and add those up."""
    if len(blocks) == 1:
        counts, count_block = start_counting()
        count_block(0)
        return counts
    threads = min(thread_count(), len(blocks)) if pairs >= _PAIRS_FOR_THREADS else 1

    def count_share(thread: int) -> Ints:
        counts, count_block = start_counting()
        share = blocks[thread::threads]
        for done, block in enumerate(share):
            if thread == 0 and pairs >= _PAIRS_FOR_PROGRESS:
                report_progress(done / len(share), "Counting neighbours")
            checkpoint()
            count_block(block)
        return counts

    return count_share(0) if threads == 1 else reduce(iadd, parallel_map(count_share, range(threads)))


@kernel
def _sorted_templates(of_sample: Indices, length: int, size: int) -> Indices:
    """As (coordinate, template) in lexical order, by a counting sort of each coordinate from the last on."""
    columns, starts = np.empty((length, size), np.uint32), np.empty((2, size), np.uint32)
    places = np.empty(of_sample[-1] + 1, np.uint32)
    before, after = starts[0], starts[1]
    for start in range(size):
        before[start] = start
    for k in range(length - 1, -1, -1):
        coordinate = of_sample[k:]
        for level in range(len(places)):
            places[level] = 0
        for start in range(size):
            places[coordinate[start]] += 1
        end = 0
        for level in range(len(places)):
            places[level], end = end, end + places[level]
        for start in before:
            after[places[coordinate[start]]] = start
            places[coordinate[start]] += 1
        before, after = after, before
    for k in range(length):
        coordinate = of_sample[k:]
        for place in range(size):
            columns[k, place] = coordinate[before[place]]
    return columns


@kernel
def _arrange_templates(
    of_sample: Indices, length: int, size: int
) -> tuple[Indices, Indices, Ints, Indices, Ints]:
    """The columns, the rows, their repeats, each level's first column and row, and each strip's first row."""
    columns, rows = _sorted_templates(of_sample, length, size), np.empty((size, length), np.uint32)
    firsts = np.empty((np.int64(of_sample[-1]) + 1, 2), np.uint32)
    repeats, strip_rows = np.zeros(size, np.int64), np.zeros(size // STRIP + 2, np.int64)
    row = level = -1
    for place in range(size):
        is_new = place % STRIP == 0
        for k in range(length):
            is_new |= columns[k, np.uint64(place)] != columns[k, np.uint64(max(place - 1, 0))]
        row += 1 if is_new else 0
        for k in range(length):
            rows[np.uint64(row), k] = columns[k, np.uint64(place)]
        repeats[np.uint64(row)] += 1
        strip_rows[place // STRIP + 1] = row + 1
        while level < columns[0, place]:
            level += 1
            firsts[level, 0], firsts[level, 1] = place, row
    for later in range(level + 1, len(firsts)):
        firsts[later, 0], firsts[later, 1] = size, row + 1
    return columns, rows[: row + 1], repeats[: row + 1], firsts, strip_rows


class Templates:
    """The first `size` templates of m + 1 points. Equal ones, common in a quantised series, share a row."""

    def __init__(self, x: Floats, m: int, size: int) -> None:
        self._values, of_sample = levels_of(x)
        arranged = _arrange_templates(of_sample, m + 1, size)
        self._columns, self._rows, self.repeats, self._firsts, self._strip_rows = arranged

    def neighbour_counts(self, radii: Floats, total_only: bool = False) -> Ints:
        """The templates within each radius of each row, itself included, as (radius, 2, row).

        The two are the counts at length m and at m + 1, where a template that ends past the series has 0.
        `total_only` spares half of the work, and leaves only their sum over all templates right.
        """
        columns, rows, firsts, reach = self._columns, self._rows, self._firsts, reach_of(self._values, radii)

        def start_counting() -> Counting:
            table, row_of = strip_room(len(columns), len(self._values))
            counts = np.zeros((len(radii), 2, len(rows)), np.int64)

            def count_strip(start: int) -> None:
                own, later = self._strip_rows[start // STRIP :][:2].tolist() if total_only else (0, len(rows))
                count_in_strip(columns, start, rows, firsts, reach, own, later, table, row_of, counts)

            return counts, count_strip

        size = columns.shape[1]
        return sum_over_blocks(start_counting, range(0, size, STRIP), size * len(rows) * len(radii))


def recurrence_strips(x: Floats, dim: int, delay: int, radius: float) -> Iterator[tuple[int, Words]]:
    """Yield the recurrence matrix as strips of `STRIP` columns, each with its first column.

    Bit b of `strip[row, word]` is that column plus 64 × word + b. Each strip overwrites the one before.
    """
    values, of_sample = levels_of(x)
    reach = reach_of(values, np.array([radius]))[0]
    table, row_of = strip_room(1, len(values))
    strip = np.empty((len(x) - (dim - 1) * delay, STRIP_WORDS), np.uint64)
    for start in range(0, len(strip), STRIP):
        checkpoint()
        mark_strip(of_sample, delay, dim, start, reach, table, row_of[0], strip)
        yield start, strip
