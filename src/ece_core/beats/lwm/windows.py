"""Values for the beats of a window, from only the beats around it. Windows of one record share the work.

Beats are measured and kept in the chunks of a fixed grid. Where windows follow each other, more and more of
the chunks ahead are measured in one call, since each call has a cost of its own.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ece_core.records.model import Beats, Record
from ece_core.support.arrays import Floats

_REACH = 10  # a beat's values depend on at most so many beats on either side
_CHUNK_S = 10
_MARGINS_S = (20, 600, math.inf)
_MOST_CHUNKS_AHEAD = 23
_CHUNKS_KEPT = 2500  # for each record; about 7 MB

# A row for each of beats `start:stop`, from some leads.
Measure = Callable[[Record, tuple[int, ...], Beats, int, int], Floats]
# The record's beats from one time to just before another.
BeatSource = Callable[[tuple[float, float]], Beats]


class _Chunk(NamedTuple):
    marks: bytes  # of its beats and their neighbours, which an edit changes
    rows: Floats


_known: WeakKeyDictionary[Record, OrderedDict[Hashable, _Chunk]] = WeakKeyDictionary()
_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class WindowBeats:
    """The beats whose marks lie in a window are `beats[start:stop]`. Their waves may lie outside it."""

    record: Record
    source: BeatSource
    beats: Beats
    start: int
    stop: int
    chunks: dict[int, tuple[int, int]]  # by its number on the grid, the range of beats of each

    def measured(self, leads: tuple[int, ...], measure: Measure) -> Floats:
        """`measure` for the window's beats. It is called only for the chunks that are new."""
        subject = (measure, leads, self.beats.origin, self.beats.fs)
        first, last = min(self.chunks), max(self.chunks)
        found = self._recall(subject)
        if last not in found and (ahead := self._known_in_a_row(subject, min(self.chunks.keys() - found))):
            start, stop = first * _CHUNK_S, (last + ahead + 0.5) * _CHUNK_S
            found = window_beats(self.record, self.source, start, stop)._complete(subject)
        elif len(found) < len(self.chunks):
            found = self._complete(subject)
        skipped = self.chunks[first][0]
        rows = np.concatenate([found[number] for number in self.chunks if len(found[number])])
        return rows[self.start - skipped : self.stop - skipped]

    def _marks(self, number: int) -> bytes:
        low, high = self.chunks[number]
        return self.beats.samples[max(low - _REACH, 0) : high + _REACH].tobytes()

    def _recall(self, subject: Hashable) -> dict[int, Floats]:
        with _lock:
            known = _known.setdefault(self.record, OrderedDict())
            kept = {number: known.get((subject, number)) for number in self.chunks}
        return {n: chunk.rows for n, chunk in kept.items() if chunk and chunk.marks == self._marks(n)}

    def _known_in_a_row(self, subject: Hashable, before: int) -> int:
        """How many of the chunks just before this one were measured, beside the first."""
        with _lock:
            known = _known[self.record]
            is_known = [(subject, before - back) in known for back in range(1, _MOST_CHUNKS_AHEAD + 2)]
        return max([*is_known, False].index(False) - 1, 0)

    def _complete(self, subject: tuple[Measure, tuple[int, ...], str, float]) -> dict[int, Floats]:
        (measure, leads, *_), found = subject, self._recall(subject)
        new: dict[int, Floats] = {}
        for is_known, group in groupby(self.chunks, found.__contains__):
            if not is_known:
                ranges = {number: self.chunks[number] for number in group}
                start, stop = ranges[min(ranges)][0], ranges[max(ranges)][1]
                rows = measure(self.record, leads, self.beats, start, stop) if stop > start else np.empty(0)
                new |= {n: rows[low - start : high - start].copy() for n, (low, high) in ranges.items()}
        with _lock:
            known = _known[self.record]
            known.update({(subject, number): _Chunk(self._marks(number), new[number]) for number in new})
            while len(known) > _CHUNKS_KEPT:
                known.popitem(last=False)
        return found | new


def window_beats(record: Record, source: BeatSource, start: float, stop: float) -> WindowBeats:
    """The beats from `start` to just before `stop` seconds, among enough others to measure them."""
    numbers = range(int(start // _CHUNK_S), int(stop // _CHUNK_S) + 2)
    grid = [number * _CHUNK_S for number in numbers]
    length = max(item.length / item.rate for item in record.leads)
    for margin in _MARGINS_S:
        low, high = grid[0] - margin, grid[-1] + margin
        beats = source((low, high))
        first, last, *edges = beats.times.searchsorted([start, stop, *grid]).tolist()
        if first == last or (
            (edges[0] >= _REACH or low <= 0) and (len(beats) - edges[-1] >= _REACH or high >= length)
        ):
            break
    return WindowBeats(record, source, beats, first, last, dict(zip(numbers, pairwise(edges), strict=False)))
