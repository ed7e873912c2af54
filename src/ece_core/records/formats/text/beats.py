"""Columns as beats: a list of intervals, a list of times, or what rdann prints."""

import numpy as np

from ece_core.records import limits, plausible
from ece_core.records.annotation_files import SYMBOLS, in_order
from ece_core.records.formats.text import names
from ece_core.records.formats.text.reading import TableContent, TableReading
from ece_core.records.formats.text.table import LONGEST_FOOTER, InputColumn, InputTable
from ece_core.records.lookup import LIST_ANNOTATOR
from ece_core.records.model import BEAT_SYMBOLS
from ece_core.records.sampling import resolution_of, simplest_rate
from ece_core.records.timed_intervals import beats_of_intervals, missing_before
from ece_core.support.arrays import Floats, Ints, Labels
from ece_core.support.errors import EceError

_LATEST_FIRST_BEAT = 600.0  # s; a later one is a time of day
_SHORTEST_INTERVAL = 0.15  # s
_CLOCK_SLACK = 5.0  # s


def symbol_column(table: InputTable) -> Labels | None:
    """The column of WFDB's symbols, if there is one."""
    for _, words in table.words:
        symbols = np.array(words)
        known = np.isin(symbols, SYMBOLS)
        if known.mean() > 0.9:
            return np.where(known, symbols, "Q").astype("U1")
    return None


def _ticks(seconds: Floats, resolution: float, file: str) -> tuple[Ints, float]:
    """Whole ticks of 1 ms, or of as little as 1 µs where the numbers are that fine."""
    limits.check_limit(float(np.abs(seconds).sum()), 10**12, "seconds", file)
    fs = (
        float(min(max(round(1 / resolution), 1000), limits.MAX_RATE))
        if resolution
        else float(limits.MAX_RATE)
    )
    return np.rint(seconds * fs).astype(np.int64), fs


def _unit_of(reading: TableReading, column: InputColumn, intervals: Floats) -> float | None:
    """The seconds in the column's unit, or None where it counts samples."""
    given = reading.hints.units
    if given is not None and given not in plausible.TIME_UNITS:
        reading.ignore("units", given, "holds beats")
        given = None
    unit = "s" if column.is_clock else column.unit or reading.table.metadata.unit
    stated, fitting = names.seconds_in(unit), plausible.interval_unit(intervals)
    if stated and fitting and not plausible.can_be_intervals(intervals * stated):
        if given is None:
            raise reading.ask(
                f"states {unit}, but its numbers look like {fitting}; give --units s or ms.", "units"
            )
        reading.warn(f"it states {unit}, which its numbers do not fit; they are read as {given}.")
        stated = None
    if stated and given and plausible.TIME_UNITS[given] != stated:
        reading.ignore("units", given, f"states {unit}")
    if stated or given:
        return stated or plausible.TIME_UNITS[str(given)]
    is_whole = plausible.is_whole(column.values)
    if is_whole and (rate := reading.table.metadata.fs or reading.hints.fs):
        is_meant = reading.hints.fs and (reading.hints.kind or column in reading.times)
        if is_meant or unit == "samples" or names.SAMPLE.search(column.name) or not fitting or rate == 1000:
            return None
        if plausible.interval_unit(intervals / rate) == "s":
            raise reading.ask(
                f"may count ms or samples; give --units ms, or --kind rr --fs {rate:g}.",
                "units",
                "kind",
                "fs",
            )
    # Whole beat times are sample numbers as often as they are ms.
    if fitting is None or (is_whole and column in reading.times) or unit == "samples":
        typical = float(np.median(intervals))
        is_rate = 30 <= typical <= 220 and column not in reading.times
        raise reading.ask(
            f"states no unit, and its beats lie about {typical:g} apart; give --units s or ms, or --fs HZ if "
            f"it counts samples{'; a list of heart rates cannot stand in for intervals' * is_rate}.",
            "units",
            "fs",
        )
    reading.infer("unit", fitting)
    return plausible.TIME_UNITS[fitting]


def _in_ticks(
    reading: TableReading, column: InputColumn, values: Floats, intervals: Floats
) -> tuple[Ints, float]:
    file, given = reading.table.file, reading.hints.fs
    seconds = _unit_of(reading, column, intervals)
    if seconds is None:
        fs = float(reading.table.metadata.fs or given or 0)
        limits.check_rate(fs, f"The sampling rate of {file}")
        limits.check_limit(float(np.abs(values).sum()), 10**18, "samples", file)
        if given is not None and given != fs:
            reading.ignore("fs", given, f"is sampled at {fs:g} Hz")
        reading.infer("unit", f"samples at {fs:g} Hz")
        ticks = values.astype(np.int64)
    else:
        if given is not None:
            reading.ignore("fs", given, "counts time, not samples")
        resolution = resolution_of(values) * seconds
        if column in reading.times and not 0 <= values[0] * seconds <= _LATEST_FIRST_BEAT:
            values = values - values[0]
            reading.infer("start", "the first beat")
        ticks, fs = _ticks(values * seconds, resolution, file)
    typical = intervals * (seconds or 1 / fs)
    if not plausible.can_be_intervals(typical):
        reading.warn(
            f"its beats lie {np.median(typical):.3g} s apart, unlike a human heart's; check the unit."
        )
    return ticks, fs


def _interval_column(reading: TableReading) -> InputColumn:
    candidates = reading.intervals or reading.others
    candidates = [c for c in candidates if plausible.interval_unit(c.values)] or candidates
    if len(candidates) > 1:  # a stage or a flag, as 1 or 2, might pass for seconds
        candidates = [
            c for c in candidates if not plausible.is_whole(c.values) or np.nanmax(c.values) > 20
        ] or candidates
    if not candidates:
        raise EceError(
            f"{reading.table.file} holds no column of intervals; for beat times give --kind beats."
        )
    if len(candidates) > 1 and not reading.intervals:
        raise reading.ask(
            f"has {len(candidates)} columns like intervals; give --column with one of "
            f"{reading.table.choices(candidates)}, or if they are one list, give each interval its own line.",
            "column",
        )
    if len(reading.intervals) > 1:
        reading.infer("column", candidates[0].name)
    reading.intervals = candidates[:1]
    return candidates[0]


def _clock_of(reading: TableReading, rows: Ints, seconds: Floats) -> Floats | None:
    """The times beside the intervals, in s, if there are any that keep pace with them."""
    for column in [*reading.times, *(c for c in reading.counters if names.TIME.search(c.name))]:
        times = column.values[rows]
        steps = np.diff(known := plausible.finite(times))
        if not np.any(steps > 0) or np.mean(steps < 0) > 0.05:
            continue
        pace = float(np.quantile(steps[steps > 0], 0.25) / np.median(seconds))
        stated = 1.0 if column.is_clock else names.seconds_in(column.unit)
        for scale in (stated,) if stated else (1.0, 1e-3, 1e3, 1e-6, 1e-9):
            is_second = plausible.is_whole(known) and scale == 1 and np.median(steps) <= 1
            fits = stated or is_second or 0.6 < pace * scale < 1.3
            if fits and np.ptp(known) * scale > 0.5 * seconds[1:].sum():
                return (times - known[0]) * scale
    return None


def _skipped_by_numbering(reading: TableReading, rows: Ints, seconds: Floats) -> Floats | None:
    if not reading.counters:
        return None
    skipped = np.nan_to_num(np.diff(reading.counters[0].values[rows], prepend=np.nan) - 1).clip(0, 10**5)
    if skipped.any():
        reading.warn(
            f"by its numbering there is a gap before {reading.table.where(rows[skipped > 0])}; its length is "
            "estimated, and no interval or difference spans it."
        )
    return skipped * np.median(seconds)


def _missing_time(reading: TableReading, rows: Ints, seconds: Floats) -> Floats | None:
    """The seconds without beats before each interval, or None where no times tell."""
    if (times := _clock_of(reading, rows, seconds)) is None:
        return _skipped_by_numbering(reading, rows, seconds)
    missing = missing_before(times, seconds)
    if np.mean(missing > 0) > 0.9:  # the times are not those of these beats
        missing[:] = 0
    limits.check_limit(float(missing.sum()), 10**8, "seconds in gaps", reading.table.file)
    if missing.any():
        reading.warn(
            f"by its times there is a gap before {reading.table.where(rows[missing > 0])} "
            f"({missing.sum():.1f} s in all); no interval or difference spans one."
        )
    span, covered = float(np.nanmax(times)), float(seconds[1:].sum() + missing.sum())
    if abs(span - covered) > 0.05 * span + _CLOCK_SLACK:
        reading.warn(
            f"its times span {span:.0f} s and its intervals {covered:.0f} s, so it may not list each "
            "beat once; then its differences, as in RMSSD, are wrong."
        )
    return missing


def _without_remarks(reading: TableReading, rows: Ints) -> Ints:
    """A line with a word in place of its number or time is a remark, unless the numbering has room for it."""
    table = reading.table
    for axis in [*reading.counters, *reading.times][:1] if table.unreadable else ():
        values = axis.values[rows]
        is_remark = np.isnan(values) & np.isin(table.lines[rows], list(table.unreadable))
        if axis in reading.counters:
            is_remark[1:-1] &= values[2:] - values[:-2] != 2
        rows = rows[~is_remark]
    return rows


def _without_totals(reading: TableReading, rows: Ints) -> Ints:
    """Where every beat has its number or its time, the last rows without one are sums or means."""
    axes = [*reading.counters, *reading.times]
    if not axes:
        return rows
    is_placed = np.any([np.isfinite(axis.values[rows]) for axis in axes], axis=0)
    count = int(is_placed.sum())
    if not (0 < len(rows) - count <= min(LONGEST_FOOTER, count) and is_placed[:count].all()):
        return rows
    reading.warn(f"there is no number or time in {reading.table.where(rows[count:])}, which is left out.")
    return rows[:count]


def read_intervals(reading: TableReading) -> TableContent:
    table, column = reading.table, _interval_column(reading)
    rows = _without_remarks(reading, _without_totals(reading, np.flatnonzero(column.values > 0)))
    if not len(rows):
        raise EceError(f"{table.file} holds no interval above 0.")
    if len(impossible := np.flatnonzero(column.values <= 0)):
        reading.warn(f"an interval of 0 or less is left out, in {table.where(impossible)}.")
    is_empty = np.isnan(column.values) & ~np.isin(table.lines, list(table.unreadable))
    is_empty[0] &= len(table.columns) == 1  # in a table of beats, the first has no interval
    values = column.values[rows]
    ticks, fs = _in_ticks(reading, column, values, values)
    missing = _missing_time(reading, rows, ticks / fs)
    if missing is None and 0 < is_empty.sum() < len(rows):  # beside a signal, most rows have none
        where = table.where(np.flatnonzero(is_empty))
        reading.warn(f"an interval is missing in {where}; the list goes straight on.")
    if len(brief := np.flatnonzero(ticks < min(_SHORTEST_INTERVAL * fs, np.median(ticks) / 2))) > 0:
        where = table.where(rows[brief])
        reading.warn(f"an interval under {_SHORTEST_INTERVAL} s, too short for a heart, is kept in {where}.")
    if (labels := symbol_column(table)) is not None:
        labels = np.where(np.isin(labels[rows], BEAT_SYMBOLS), labels[rows], "Q")
    marks = beats_of_intervals(ticks, fs, np.zeros(len(rows)) if missing is None else missing, labels)
    return TableContent("RR intervals", marks=marks, first=(int(rows[0]), ticks[0] / fs))


def _by_sample_number(reading: TableReading, column: InputColumn, rows: Ints) -> tuple[Ints, float] | None:
    """Sample numbers beside the times are exact where those are rounded, and the two give the rate."""
    values = column.values[rows]
    seconds = 1.0 if column.is_clock else names.seconds_in(column.unit) or 1.0
    for other in reading.times:
        numbers = other.values[rows]
        if other is column or not plausible.is_whole(numbers) or not np.all(np.abs(numbers) < 2**53):
            continue
        samples = numbers.astype(np.int64)
        fs = simplest_rate(values * seconds, samples, resolution_of(values) * seconds, reading.hints.fs)
        if fs is not None and 50 <= fs <= limits.MAX_RATE:
            reading.infer("rate", f"{fs:g} Hz, from the times and the sample numbers")
            if reading.hints.fs not in (None, fs):
                reading.ignore("fs", reading.hints.fs, f"is sampled at {fs:g} Hz")
            if reading.hints.units is not None:
                reading.ignore("units", reading.hints.units, "gives sample numbers")
            return samples, fs
    return None


def read_times(reading: TableReading) -> TableContent:
    table = reading.table
    columns = reading.times or reading.counters
    if not columns:
        raise EceError(f"{table.file} holds no rising column of beat times; for intervals give --kind rr.")
    reading.times = columns
    column = min(columns, key=lambda item: not item.is_clock and plausible.is_whole(item.values))
    reading.times = [column, *(other for other in columns if other is not column)]
    rows = np.flatnonzero(np.isfinite(column.values))
    values = column.values[rows]
    labels = symbol_column(table)
    symbols = np.full(len(rows), "N") if labels is None else labels[rows]
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    steps = np.diff(values[is_beat])
    if len(faults := np.flatnonzero(steps <= 0) + 1):
        where = table.where(rows[is_beat][faults])
        reading.warn(
            f"the times do not rise at {where}; the beats are sorted, and one that repeats counts once."
        )
    intervals = steps if len(steps) else np.ones(1)
    samples, fs = _by_sample_number(reading, column, rows) or _in_ticks(reading, column, values, intervals)
    notes = {
        at: table.remarks[line] for at, line in enumerate(table.lines[rows].tolist()) if line in table.remarks
    }
    for _, words in table.words:
        notes.update(
            {
                at: words[row]
                for at, row in enumerate(rows.tolist())
                if words[row][1:] and words[row][0] == "("
            }
        )
    marks = in_order(LIST_ANNOTATOR, samples, fs, symbols, dict(sorted(notes.items())))
    return TableContent(
        "beat times" if labels is None else "annotations", marks=marks, first=(int(rows[0]), samples[0] / fs)
    )
