"""A long signal in text, read once and in blocks, with the result that reading it whole would give.

Its first million rows decide the columns, the rate and the unit. The rest only has to keep to that rate.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from ece_core.records import limits
from ece_core.records.formats.text.blocks import Block, BlockReader, open_blocks
from ece_core.records.formats.text.cache import SampleCache, describe
from ece_core.records.formats.text.dialect import Dialect
from ece_core.records.formats.text.reading import TableReading
from ece_core.records.formats.text.record import choose_kind, describe_reading, record_from_table, settle_ecg
from ece_core.records.formats.text.signals import SignalPlan, TimeAxis, content_of, plan_signals, warn_of_gaps
from ece_core.records.formats.text.table import InputTable, name_lines, warn_of_faults
from ece_core.records.leads import scale_of
from ece_core.records.model import Hints, Record
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import EceError

_JUDGED_ROWS = 1_000_000
_WRITTEN_AT_ONCE = 1 << 20


class _Irregular(Exception):
    """The file needs to be seen whole."""


class _Placer:
    """Gives each row its place among the samples, by the times or the numbering."""

    def __init__(self, axis: TimeAxis, fs: float) -> None:
        self._axis, self._fs = axis, fs
        self._origin: float | None = None
        self._time, self._place = 0.0, -1  # of the last row
        self._band = (np.inf, -np.inf)  # within which the times have strayed since the last gap

    def places(self, values: Floats) -> Ints:
        axis = self._axis
        self._origin = float(values[0]) if self._origin is None else self._origin
        times = (values - self._origin) * axis.seconds
        steps = np.diff(times, prepend=self._time)
        gaps = np.flatnonzero(steps > axis.longest_step)
        if steps.min() < 0 or steps.max() * self._fs > limits.MAX_SAMPLES:
            raise _Irregular
        places = np.arange(self._place + 1, self._place + 1 + len(times))
        if len(gaps):
            lost = np.zeros(len(times), np.int64)
            lost[gaps] = np.maximum(np.rint(steps[gaps] * self._fs), 1) - 1
            places += lost.cumsum()
        offsets, runs = times - places / self._fs, np.union1d(gaps, [0])
        lows, highs = np.minimum.reduceat(offsets, runs), np.maximum.reduceat(offsets, runs)
        if not len(gaps) or gaps[0]:
            lows[0], highs[0] = min(lows[0], self._band[0]), max(highs[0], self._band[1])
        if np.max(highs - lows) > axis.tolerance:
            raise _Irregular
        self._time, self._place, self._band = times[-1], int(places[-1]), (lows[-1], highs[-1])
        return places


def _write(blocks: Iterable[Block], reading: TableReading, plan: SignalPlan, cache: SampleCache) -> int:
    """SampleCache the leads, and return their length."""
    table, axis = reading.table, plan.axis
    placer = axis and _Placer(axis, plan.fs)
    known = {column.number - 1 for column in table.columns}
    length = rows = 0
    gaps: list[int] = []
    untimed: list[int] = []
    for lines, values in blocks:
        if any(at not in known and not np.isnan(column).all() for at, column in enumerate(values)):
            raise _Irregular  # a column that had been empty
        if axis and not (is_timed := np.isfinite(values[axis.column.number - 1])).all():
            untimed += lines[~is_timed].tolist()
            lines, values = lines[is_timed], values[:, is_timed]
        if not len(lines):
            continue
        size, rows, places = len(lines), rows + len(lines), None
        if axis and placer and (found := placer.places(values[axis.column.number - 1]))[-1] >= length + size:
            places, size = found - length, int(found[-1]) + 1 - length
            gaps += lines[np.diff(places, prepend=-1) > 1].tolist()
            limits.check_gaps(
                (length + size - rows) * len(plan.columns), rows * len(plan.columns), table.file
            )
            if len(gaps) > rows / 100 + 1:
                raise _Irregular
        _note_remarks(table, lines, length + (np.arange(size) if places is None else places), plan)
        for lead, (column, unit) in enumerate(zip(plan.columns, plan.units, strict=True)):
            signal = values[column.number - 1]
            if places is not None:
                signal = np.full(size, np.nan)
                signal[places] = values[column.number - 1]
            cache.append(lead, signal if scale_of(unit) == 1 else signal / (1 / scale_of(unit)))
        length += size
    if untimed and not table.unreadable:
        reading.warn(f"there is no time in {name_lines(table.place, untimed)}, which is left out.")
    if gaps:
        warn_of_gaps(reading, name_lines(table.place, gaps), length - rows, plan.fs)
    return length


def _note_remarks(table: InputTable, lines: Ints, places: Ints, plan: SignalPlan) -> None:
    if table.remarks and lines[0] <= next(reversed(table.remarks)):
        plan.note_remarks(table, lines, places)


def _stream(source: BlockReader, path: Path, hints: Hints, cache: SampleCache) -> Record | None:
    blocks, head, rows = iter(source), [], 0
    for block in blocks:
        head.append(block)
        if (rows := rows + len(block.lines)) >= _JUDGED_ROWS:
            break
    whole = source.joined(head)
    reading = TableReading(source.table_of(whole), hints)
    try:
        if choose_kind(reading) != "signal":
            return None
        head.clear()
        plan = plan_signals(reading)
    except EceError:
        raise _Irregular from None
    if not plan.is_regular:
        raise _Irregular
    start = (
        Block(whole.lines[at : at + (1 << 17)], whole.values[:, at : at + (1 << 17)])
        for at in range(0, rows, 1 << 17)
    )
    length = _write(chain(start, blocks), reading, plan, cache)
    warn_of_faults(reading.table, source.layout)
    content = content_of(reading, plan, length)
    draft = cache.draft(describe(describe_reading(reading, content, "signal", path)))
    settle_ecg(draft, reading, content)
    return cache.keep(describe(draft))


def _read_whole(source: BlockReader, path: Path, hints: Hints, cache: SampleCache) -> Record | None:
    limits.check_limit(
        path.stat().st_size, limits.MAX_TEXT_BYTES, "bytes of text with uneven times", path.name
    )
    table = source.table_of(source.joined(list(source)))
    warn_of_faults(table, source.layout)
    record = record_from_table(table, path, hints)
    if record.read_as.kind != "signal":
        return None  # beats need their column of labels
    for index, lead in enumerate(record.leads):
        for first in range(0, lead.length, _WRITTEN_AT_ONCE):
            cache.append(index, record.read(index, first, first + _WRITTEN_AT_ONCE))
    return cache.keep(describe(record))


def open_long(path: Path, hints: Hints, dialect: Dialect) -> Record | None:
    """None for a file that is not a signal in plain rows."""
    cache = SampleCache(path, hints, replace(dialect, tidy=str))
    if record := cache.find():
        return record
    try:
        for read in (_stream, _read_whole):
            if (source := open_blocks(path, dialect)) is None:
                break
            try:
                return read(source, path, hints, cache)
            except _Irregular:
                cache.discard()
    except OSError:  # no room for the samples; if the file itself is at fault, reading it whole tells
        return None
    finally:
        cache.discard()
    return None
