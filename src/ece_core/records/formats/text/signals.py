"""Columns as leads."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ece_core.records import limits, plausible
from ece_core.records.ecg_choice import holds_beats, stretch_starts
from ece_core.records.formats.text import names
from ece_core.records.formats.text.reading import TableContent, TableReading, is_voltage
from ece_core.records.formats.text.table import InputColumn, InputTable
from ece_core.records.leads import StatedLead, is_other_name, is_plain_ecg_name, millivolts_in, scale_of
from ece_core.records.model import Event
from ece_core.records.sampling import SampleGrid, find_grid, typical_step
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import EceError

_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_ECG_STEP = (1 / 10_000, 1 / 49)  # s


def _seconds_in_unit(
    reading: TableReading, column: InputColumn, values: Floats, rate: float | None
) -> float | None:
    stated = 1.0 if column.is_clock else names.seconds_in(column.unit)
    if stated:
        return stated
    step = typical_step(values)
    for unit, seconds in _TIME_UNITS.items():
        fits_rate = rate is not None and math.isclose(step * seconds * rate, 1, rel_tol=0.2)
        if fits_rate or _ECG_STEP[0] <= step * seconds <= _ECG_STEP[1]:
            reading.infer("unit of time", unit)
            return seconds
    return None


class TimeAxis(NamedTuple):
    """The column that places the rows, and how evenly it must go on."""

    column: InputColumn
    seconds: float  # in its unit
    longest_step: float  # s, beyond which a step is a gap
    tolerance: float  # s


@dataclass(eq=False)
class SignalPlan:
    """How a table's rows become samples."""

    fs: float
    rows: Ints  # those that are samples
    positions: Ints  # of each of those
    axis: TimeAxis | None = None
    is_regular: bool = True  # so that further rows could be placed without a look at all
    columns: list[InputColumn] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

    def note_remarks(self, table: InputTable, lines: Ints, positions: Ints) -> None:
        """Where a program writes its comments at the ends of rows, they are events."""
        for at in np.flatnonzero(np.isin(lines, list(table.remarks))) if table.dialect.remark_mark else ():
            for remark in table.remarks[int(lines[at])].split(table.dialect.remark_mark):
                name = re.sub(r"^(\*|\d+) ", "", remark).strip()  # after the channel that it is about
                self.events.append(Event(float(positions[at] / self.fs), None, name))


def _time_grid(reading: TableReading, rate: float | None) -> tuple[Ints, SampleGrid, TimeAxis] | str:
    """The rows with a time and the grid of the evenest time column, or else what is wrong with them."""
    found: list[tuple[Ints, SampleGrid, TimeAxis]] = []
    fault = ""
    for column in reading.times:
        rows = np.flatnonzero(np.isfinite(column.values))
        values = column.values[rows]
        backwards = np.flatnonzero(np.diff(values) < 0) + 1
        if len(values) < 2:
            fault = "has too few times to give a rate"
        elif len(backwards):
            fault = f"has times that go backwards, at {reading.table.where(rows[backwards])}"
        elif (seconds := _seconds_in_unit(reading, column, values, rate)) is None:
            fault = "has times in no known unit"
        elif grid := find_grid(values, seconds, rate):
            found.append((rows, grid, TimeAxis(column, seconds, grid.longest_step, grid.tolerance)))
        else:
            fault = "has times that are not evenly spaced"
    return min(found, key=lambda item: (len(item[1].gaps), item[1].jitter), default=fault)


def _by_times(
    reading: TableReading, rate: float | None, rows: Ints, grid: SampleGrid, axis: TimeAxis
) -> SignalPlan:
    table = reading.table
    if table.metadata.fs and not math.isclose(grid.fs, table.metadata.fs, rel_tol=1e-6):
        reading.warn(f"it states {table.metadata.fs:g} Hz, but its times give {grid.fs:g} Hz, which is used.")
    if grid.fs != rate:
        reading.infer("rate", f"{grid.fs:g} Hz, from the times")
    if grid.jitter:
        reading.warn(
            f"the times are uneven by up to {1000 * grid.jitter:.3g} ms, most at "
            f"{table.where([rows[grid.most_uneven]])}; the samples are taken as evenly spaced."
        )
    return SignalPlan(grid.fs, rows, grid.positions, axis, is_regular=not grid.jitter)


def _by_numbering(reading: TableReading, rate: float) -> SignalPlan:
    column = reading.counters[0]
    rows = np.flatnonzero(np.isfinite(column.values))
    numbers = column.values[rows]
    if len(faults := np.flatnonzero(np.diff(numbers) < 1) + 1):
        reading.warn(
            f"the numbering does not rise at {reading.table.where(rows[faults])}; it is passed over."
        )
        return SignalPlan(rate, rows, np.arange(len(rows)), is_regular=False)
    positions = np.minimum(numbers - numbers[0], 2**53).astype(np.int64)
    return SignalPlan(rate, rows, positions, TimeAxis(column, 1 / rate, 1.5 / rate, 0.25 / rate))


def _place_rows(reading: TableReading) -> SignalPlan:
    table, given = reading.table, reading.hints.fs
    rate = table.metadata.fs or given
    rows = np.arange(len(table.lines))
    timed = _time_grid(reading, rate)
    if isinstance(timed, tuple):
        plan = _by_times(reading, rate, *timed)
    elif rate is None:
        raise reading.ask(f"{timed or 'states no sampling rate'}; give the rate with --fs HZ.", "fs")
    elif timed:
        reading.warn(f"it {timed}; the rows are taken as evenly spaced at {rate:g} Hz.")
        plan = SignalPlan(rate, rows, rows, is_regular=False)
    elif reading.counters:
        plan = _by_numbering(reading, rate)
    elif len(table.columns) == 1 and (outliers := plausible.leading_outliers(table.columns[0].values)):
        reading.warn(
            f"what stands in {table.where(rows[:outliers])} is far from the signal, and is left out."
        )
        plan = SignalPlan(rate, rows[outliers:], rows[:-outliers], is_regular=False)
    else:
        plan = SignalPlan(rate, rows, rows)
    if table.metadata.fs == plan.fs and table.metadata.fs_source:
        reading.infer("rate", f"{plan.fs:g} Hz, from '{table.metadata.fs_source}'")
    if given is not None and not math.isclose(given, plan.fs, rel_tol=1e-6):
        reading.ignore("fs", given, f"is sampled at {plan.fs:g} Hz")
    limits.check_rate(plan.fs, f"The sampling rate of {table.file}")
    plan.fs = float(plan.fs)
    return plan


def columns_with_beats(columns: list[InputColumn], fs: float) -> list[InputColumn]:
    starts, size = stretch_starts(len(columns[0].values), fs)
    return [
        column
        for column in columns[:50]
        if not is_other_name(column.name)
        and any(holds_beats(column.values[at : at + min(size, 200_000)], fs) for at in starts)
    ]


def _likely_ecg(columns: list[InputColumn], fs: float) -> list[InputColumn]:
    """Those by which the unit is judged: breathing beside an ECG has another size."""
    named = [column for column in columns if column.is_ecg or is_plain_ecg_name(column.name)]
    return named or columns_with_beats(columns, fs)


def _stated_units(reading: TableReading, columns: list[InputColumn], fs: float) -> list[str]:
    """An amplifier's volts, in which an ECG is far too large, leave the unit open."""
    units = [column.unit or reading.table.metadata.unit for column in columns]
    for column in _likely_ecg(columns, fs) if reading.table.dialect.unit_is_doubtful else ():
        height = plausible.spread([column.values]) * (millivolts_in(column.unit) or 0)
        if height and not plausible.can_be_ecg(height):
            units[columns.index(column)] = reading.hints.units or _unstated_unit(reading, [column.values])
    return units


def _unstated_unit(reading: TableReading, signals: list[Floats]) -> str:
    height = plausible.spread(signals)
    unit = plausible.voltage_unit(height) if height else "mV"
    # Beside sample numbers, whole numbers are what rdsamp prints without -p.
    is_raw = plausible.is_raw(signals) or (reading.counters and all(map(plausible.is_whole, signals)))
    if unit is None or (is_raw and height):
        raise reading.ask(
            f"states no unit, and its values, which span {height:g}, leave it open; "
            "give --units V, mV or uV, or adu for a converter's raw steps.",
            "units",
        )
    reading.infer("unit", unit)
    return unit


def _units(reading: TableReading, columns: list[InputColumn], fs: float) -> list[str]:
    given = reading.hints.units
    if given in plausible.TIME_UNITS:
        reading.ignore("units", given, "holds a signal")
        given = None
    stated = _stated_units(reading, columns, fs)
    if all(stated):
        voltages = [unit for unit in stated if millivolts_in(unit)] or stated
        if given and any(
            (millivolts_in(unit) or unit) != (millivolts_in(given) or given) for unit in voltages
        ):
            reading.ignore("units", given, f"states {voltages[0]}")
        return stated
    if not given and any(map(millivolts_in, stated)):
        return stated  # the columns without a unit are something else
    bare = [c for c, unit in zip(columns, stated, strict=True) if not unit and c.is_ecg is not False]
    if not bare:
        return stated
    leads = [c for c in bare if is_voltage(c) or not plausible.is_bookkeeping(c.values)] or bare
    judged = leads if given or len(leads) == 1 else _likely_ecg(leads, fs) or leads
    chosen = given or _unstated_unit(reading, [column.values for column in judged])
    return [chosen if column in leads else unit for column, unit in zip(columns, stated, strict=True)]


def _names(reading: TableReading, columns: list[InputColumn]) -> list[str]:
    if len(columns) == 1 and reading.table.metadata.lead:
        return [reading.table.metadata.lead]
    return [column.name[:60] for column in columns]


def plan_signals(reading: TableReading) -> SignalPlan:
    if not reading.others:
        raise EceError(f"{reading.table.file} holds no column that can be a signal.")
    plan = _place_rows(reading)
    is_all = len(plan.rows) == len(reading.table.lines)
    plan.columns = [c if is_all else replace(c, values=c.values[plan.rows]) for c in reading.others]
    plan.units = _units(reading, plan.columns, plan.fs)
    return plan


def warn_of_gaps(reading: TableReading, where: str, missing: int, fs: float) -> None:
    reading.warn(
        f"there is a gap before {where}; the {missing} samples that are missing "
        f"({missing / fs:.3g} s) count as invalid."
    )


def content_of(reading: TableReading, plan: SignalPlan, length: int) -> TableContent:
    """Without the samples."""
    leads = [
        StatedLead(name or ("ECG" if len(plan.columns) == 1 else ""), unit, plan.fs, length, column.is_ecg)
        for name, column, unit in zip(_names(reading, plan.columns), plan.columns, plan.units, strict=True)
    ]
    return TableContent("signal", leads, first=(int(plan.rows[0]), 0.0), events=plan.events)


def read_signals(reading: TableReading) -> TableContent:
    table, plan = reading.table, plan_signals(reading)
    rows, positions = plan.rows, plan.positions
    if (
        plan.axis
        and plan.axis.column in reading.times
        and len(rows) < len(table.lines)
        and not table.unreadable
    ):
        untimed = np.delete(np.arange(len(table.lines)), rows)
        reading.warn(f"there is no time in {table.where(untimed)}, which is left out.")
    length = int(positions[-1]) + 1
    if missing := length - len(rows):
        limits.check_gaps(missing * len(plan.columns), len(rows) * len(plan.columns), table.file)
        warn_of_gaps(reading, table.where(rows[np.flatnonzero(np.diff(positions) > 1) + 1]), missing, plan.fs)
    plan.note_remarks(table, table.lines[rows], positions)
    content = content_of(reading, plan, length)
    for column, unit in zip(plan.columns, plan.units, strict=True):
        content.signals.append(np.full(length, np.nan))
        content.signals[-1][positions] = column.values / (1 / scale_of(unit))
    return content


def read_generic(reading: TableReading) -> TableContent:
    """The numbers as they stand, without a rate or a unit."""
    columns = [c for c in reading.table.columns if c in reading.intervals or c in reading.others]
    columns = columns or reading.table.columns
    for flag, given in (("fs", reading.hints.fs), ("units", reading.hints.units)):
        if given is not None:
            reading.ignore(flag, given, "is read as a generic series")
    if stated := columns[0].unit or reading.table.metadata.unit:
        reading.warn(f"as a generic series it loses its unit, {stated}, and any rate.")
    leads = [StatedLead(name, "", None, len(reading.table.lines)) for name in _names(reading, columns)]
    return TableContent("generic series", leads, [column.values for column in columns])
