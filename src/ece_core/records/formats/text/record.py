"""Deciding what a table holds, and making a record of it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ece_core.records import plausible
from ece_core.records.clock import UNZONED_CLOCK, Start
from ece_core.records.ecg_choice import choose_ecg
from ece_core.records.formats.text import names
from ece_core.records.formats.text.beats import read_intervals, read_times, symbol_column
from ece_core.records.formats.text.cells import is_value
from ece_core.records.formats.text.dialect import PLAIN, Dialect
from ece_core.records.formats.text.reading import TableContent, TableReading, is_voltage
from ece_core.records.formats.text.signals import columns_with_beats, read_generic, read_signals
from ece_core.records.formats.text.start import later, moment_of
from ece_core.records.formats.text.table import InputColumn, InputTable, read_table
from ece_core.records.leads import RAW_UNIT, describe_leads, millivolts_in
from ece_core.records.memory import MemoryRecord
from ece_core.records.model import FileColumn, Hints, Record
from ece_core.records.paths import title_of
from ece_core.support.errors import EceError

_READERS = {"signal": read_signals, "rr": read_intervals, "beats": read_times, "generic": read_generic}
_CONTENTS = {"signal": "a signal", "rr": "RR intervals", "beats": "beat times"}
_RESULTS = re.compile(
    r"record\W+(lead\W+series|start\W+points)\W|start_s\W+end_s\W|^@relation\b|^\W?feature\W.*\Wp_value\W",
    re.IGNORECASE | re.MULTILINE,
)


def is_table_of_results(text: str) -> bool:
    return bool(_RESULTS.search(text[:20_000]))


def _refuse_several_recordings(table: InputTable) -> None:
    named = [(name, set(words)) for (name, _), words in table.words if names.IDENTITY.search(name)]
    for column in table.columns[:]:
        if names.IDENTITY.search(column.name):
            named.append((column.name, set(np.unique(plausible.finite(column.values)).tolist())))
            table.columns.remove(column)
    for name, values in named:
        if len(values - {""}) > 1:
            raise EceError(
                f"{table.file} mixes several recordings (column '{name}'); give each its own file."
            )
    if not table.columns:
        raise EceError(f"{table.file} holds no column of numbers.")


def _refuse_leads_of_words(table: InputTable) -> None:
    """Passing such a lead over would make its times into beats, or the next lead the default."""
    for (name, unit), words in table.words:
        if millivolts_in(unit) and (
            word := next((w for w in words if re.search(r"\d", w) and not is_value(w)), "")
        ):
            raise EceError(f"{table.file} holds '{word[:40]}' in the column '{name}', which is not a number.")


def _is_timed_like_beats(times: InputColumn) -> bool:
    steps = np.diff(plausible.finite(times.values)) * (times.is_clock or names.seconds_in(times.unit) or 0)
    return plausible.interval_unit(steps) == "s" and len(np.unique(steps.round(3))) > 3


def _stated_kinds(reading: TableReading) -> list[str]:
    """What the file itself says that it holds, the default first."""
    metadata, others = reading.table.metadata, reading.others
    if metadata.is_signal:
        return ["signal"]
    kinds = []
    if any(map(is_voltage, others)) or (others and not reading.intervals and millivolts_in(metadata.unit)):
        kinds.append("signal")
    if reading.intervals or any(names.seconds_in(column.unit or metadata.unit) for column in others):
        kinds.append("rr")
    is_named = any(column.is_clock or names.TIME.search(column.name) for column in reading.times)
    if reading.times and (kinds or (is_named and not others)) and "signal" not in kinds:
        kinds.append("beats")
    elif "signal" in kinds and any(map(_is_timed_like_beats, reading.times)):  # the heights of R peaks
        kinds.insert(0, "beats")
    return kinds


def _looks_like_intervals(reading: TableReading, column: InputColumn) -> bool:
    if len(column.values) < 3 and len(reading.table.columns) > 1:  # a summary, not a list
        return False
    if not (unit := plausible.interval_unit(column.values)) or plausible.is_waveform(column.values):
        return False
    if unit == "s" and plausible.is_whole(column.values) and np.nanmax(column.values) > 1:  # scores or stages
        return False
    steps = (np.diff(times.values) for times in reading.times)
    return not reading.times or any(plausible.scale_of_steps(step, column.values) for step in steps)


def _guess_kind(reading: TableReading) -> str:
    table, hints = reading.table, reading.hints
    if reading.others and all(
        names.HEART_RATE.match(c.name) or c.unit.lower() == "bpm" for c in reading.others
    ):
        raise reading.ask(
            "holds the heart rate, not RR intervals; --kind generic reads it as a plain series"
            f"{', and --kind beats takes each time for a beat' * bool(reading.times)}.",
            "kind",
        )
    looks_like_intervals = any(_looks_like_intervals(reading, column) for column in reading.others)
    if hints.units is not None and hints.units not in plausible.TIME_UNITS:
        return "signal"
    rate = table.metadata.fs or hints.fs
    if looks_like_intervals and rate and len(reading.others) > 1 and columns_with_beats(reading.others, rate):
        return "signal"  # the pulse or the breath beside an ECG may lie in the range of intervals
    if (
        reading.times
        and not looks_like_intervals
        and (not reading.others or symbol_column(table) is not None)
    ):
        return "beats"
    if looks_like_intervals and (reading.times or not hints.fs or hints.units):
        return "rr"
    if reading.others and (reading.times or ((hints.fs or table.metadata.fs) and not hints.units)):
        if looks_like_intervals:
            reading.warn("it is read as a signal, as --fs is given; if it lists intervals, give --kind rr.")
        return "signal"
    if reading.others and hints.units:
        return "rr"
    raise reading.ask(
        "holds bare numbers; give --fs HZ if they are an ECG, or else --kind rr, beats or generic.",
        "kind",
        "fs",
    )


def choose_kind(reading: TableReading) -> str:
    given, stated = reading.hints.kind, _stated_kinds(reading)
    if given == "generic" or (given is not None and (given in stated or not stated)):
        if given == "rr" and reading.times and (not reading.others or _is_annotation_table(reading)):
            given = given if reading.intervals else "beats"
        if given != reading.hints.kind:
            reading.ignore("kind", reading.hints.kind, "holds beat times, from which the intervals follow")
        return given
    if stated:
        if given is not None:
            reading.ignore("kind", given, f"holds {_CONTENTS[stated[0]]}")
        return stated[0]
    kind = _guess_kind(reading)
    reading.infer("kind", _CONTENTS[kind])
    return kind


def _is_annotation_table(reading: TableReading) -> bool:
    return symbol_column(reading.table) is not None and not any(
        plausible.interval_unit(column.values) for column in reading.others
    )


def record_from_text(text: str, path: Path, hints: Hints, dialect: Dialect = PLAIN) -> Record:
    if not text.strip():
        raise EceError(f"{path.name} is empty.")
    if is_table_of_results(text):
        raise EceError(f"{path.name} is a table of results, not a recording.")
    table = read_table(text, path.name, dialect)
    _refuse_several_recordings(table)
    _refuse_leads_of_words(table)
    return record_from_table(table, path, hints)


def columns_of(table: InputTable) -> tuple[FileColumn, ...]:
    return tuple(
        FileColumn(table.key_of(column), table.name_of(column), column.unit, column.values[:2000].copy())
        for column in table.columns
    )


def columns_of_text(text: str, file: str, dialect: Dialect = PLAIN) -> tuple[FileColumn, ...]:
    return columns_of(read_table(text, file, dialect))


def _start_of(reading: TableReading, content: TableContent) -> Start:
    """By times of day in a column, or else by the start from which the file's times count."""
    table, (row, seconds) = reading.table, content.first
    for column in reading.times:
        start = moment_of(column.first_cell, float(column.values[row]), column.is_clock)
        if start.clock is not None:
            if not column.is_clock:
                reading.infer("clock", UNZONED_CLOCK)
            return later(Start(start.clock, start.day or table.start.day), -seconds)
    start, times = table.start, next(iter(reading.times), None)
    if times and re.fullmatch(r"\d{10}(\.\d*)?", times.name):  # Empatica's heading
        start = moment_of("", float(times.name), is_clock=False)
        reading.infer("clock", UNZONED_CLOCK)
    is_in_seconds = times and (
        times.is_clock or names.seconds_in(times.unit) == 1 or times.name[:1].isdigit()
    )
    return later(start, float(times.values[row]) - seconds) if times and is_in_seconds else start


def _read_as(reading: TableReading, content: TableContent, kind: str) -> Hints:
    table, given = reading.table, reading.hints
    used = {"rr": reading.intervals, "beats": reading.times}.get(kind) or reading.others or table.columns
    fs, unit = given.fs, table.inferred.get("unit") or used[0].unit or table.metadata.unit
    if content.leads:
        fs, unit = content.leads[0].fs, content.leads[0].unit
    sizes = {"V": 1000.0, "mV": 1.0, "uV": 1e-3} if content.leads else plausible.TIME_UNITS
    size = millivolts_in(unit) if content.leads else names.seconds_in(unit)
    units = next(
        (name for name, own in sizes.items() if own == size), unit if unit == RAW_UNIT else given.units
    )
    return Hints(kind, fs, units, table.key_of(used[0]))


def describe_reading(reading: TableReading, content: TableContent, kind: str, path: Path | None) -> Record:
    """`path` is None for numbers in memory."""
    table, start = reading.table, _start_of(reading, content)
    container = table.dialect.name
    return MemoryRecord(
        content.signals,
        own={content.marks.annotator: content.marks} if content.marks else {},
        stems=[path] if path else [],
        tick_rate=content.marks.fs if content.marks else content.leads[0].fs,
        events=[*table.dialect.events, *content.events],
        name=path.stem if path else container,
        title=title_of(path.with_suffix("")) if path else container,
        source=str(path or container),
        format=f"{container}, {content.description}",
        leads=describe_leads(content.leads),
        hints=reading.hints,
        read_as=_read_as(reading, content, kind),
        clock_start=start.clock,
        start_date=start.day,
        no_signal_reason="" if content.leads else f"{table.file} holds {content.description} and no signal.",
        inferred=table.inferred,
        warnings=table.warnings,
    )


def settle_ecg(record: Record, reading: TableReading, content: TableContent) -> None:
    choose_ecg(record, content.leads)
    chosen = next((index for index, lead in enumerate(record.leads) if lead.is_ecg), 0)
    if chosen:
        taken = replace(content, leads=content.leads[chosen:])
        reading.others = reading.others[chosen:]
        record.read_as = _read_as(reading, taken, "signal")


def record_from_table(table: InputTable, path: Path | None, hints: Hints) -> Record:
    reading = TableReading(table, hints)
    kind = choose_kind(reading)
    content = _READERS[kind](reading)
    record = describe_reading(reading, content, kind, path)
    settle_ecg(record, reading, content)
    return record
