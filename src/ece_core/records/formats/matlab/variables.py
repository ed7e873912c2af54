"""Plain MATLAB files, through SciPy. Their arrays are read like the columns of a text file."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.records import limits
from ece_core.records.formats.device import read_whole
from ece_core.records.formats.matlab.check import checked
from ece_core.records.formats.reader import reporting_damage
from ece_core.records.formats.text import names
from ece_core.records.formats.text.arrays import column_of, table_of
from ece_core.records.formats.text.record import columns_of, record_from_table
from ece_core.records.formats.text.table import InputColumn, InputTable
from ece_core.records.leads import is_other_name, is_plain_ecg_name
from ece_core.records.model import FileColumn, Hints, NeedsHints, Record
from ece_core.support.errors import EceError

_RATE = re.compile(
    r"(e[ck]g_?)?(f_?s|s_?rate|sr|s_?freq|fsample|freq(uency)?|sampl\w*?_?(rate|freq(uency)?))(_?(hz|e[ck]g))?"
)
_LABELS = re.compile(r"(chan(nel)?|lead|sig(nal)?)?_?(labels?|names?|titles?)|header|channels|leads")
_UNITS = re.compile(r"units?")
_FEWEST_VALUES = 4


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Each array of numbers or list of texts, named as MATLAB would."""
    if not isinstance(value, np.ndarray) or not value.size:
        return
    if value.dtype.names:
        for field in value.dtype.names:
            yield from _flattened(f"{name}.{field}", value[field])
    elif value.dtype.kind == "U":
        yield name, [text.strip() for text in value.ravel().tolist()]
    elif value.dtype.kind != "O":
        yield name, value
    elif value.size > 1 and all(
        isinstance(item, np.ndarray) and item.dtype.kind == "U" for item in value.flat
    ):
        yield name, ["".join(item.ravel().tolist()).strip() for item in value.flat]
    else:
        for number, item in enumerate(value.flat, start=1):
            yield from _flattened(f"{name}{{{number}}}" if value.size > 1 else name, item)


def _variables(path: Path) -> tuple[dict[str, Any], bool]:
    import scipy.io

    content, has_objects = read_whole(path), False
    if content.startswith(b"MATLAB 7.3"):
        raise EceError(f"{path.name} is a MATLAB 7.3 (HDF5) file, which is not read; save it with -v7.")
    with reporting_damage(path.name, "MATLAB", in_library=True), warnings.catch_warnings(action="ignore"):
        if content.startswith(b"MATLAB"):
            content, has_objects = checked(content, path.name)
        loaded = scipy.io.loadmat(io.BytesIO(content))
    plain = (pair for name, value in loaded.items() if name[:2] != "__" for pair in _flattened(name, value))
    return dict(plain), has_objects


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _texts(variables: dict[str, Any], pattern: re.Pattern[str], count: int) -> list[str]:
    lists = (
        v for name, v in variables.items() if isinstance(v, list) and pattern.fullmatch(_leaf(name).lower())
    )
    return next((texts for texts in lists if len(texts) == count), [""] * count)


def _rate(variables: dict[str, Any], path: str) -> float | None:
    """The rate that is stated nearest to the variable `path`, if that is one rate."""
    numbers = {
        name: v for name, v in variables.items() if not isinstance(v, list) and v.size <= limits.MAX_LEADS
    }
    stated = {name: v for name, v in numbers.items() if _RATE.fullmatch(_leaf(name).lower())}
    beside = [v for name, v in stated.items() if name.rpartition(".")[0] == path.rpartition(".")[0]]
    rates = {float(rate) for values in beside or stated.values() for rate in values.flat}
    if not rates and "isi" in numbers and (unit := names.seconds_in(variables.get("isi_units", [""])[0])):
        return names.rate_of_period(f"{numbers['isi'].flat[0]:.10g}", unit)  # as AcqKnowledge exports
    return rates.pop() if len(rates) == 1 and min(rates) > 0 else None


def _labchart_channels(variables: dict[str, Any], file: str) -> Iterator[tuple[InputColumn, float | None]]:
    """LabChart lays all its channels end to end in one array."""
    if variables["datastart"].shape[1] > 1 or "scaleunits" in variables:
        raise EceError(
            f"{file} is a LabChart export of several blocks, or in 16 bits; export one block, in 32 bits."
        )
    data = variables["data"].ravel()
    for at, title in enumerate(variables["titles"]):
        first, last, unit = (int(variables[name][at, 0]) for name in ("datastart", "dataend", "unittextmap"))
        if first > 0:
            column = column_of(title, data[first - 1 : last], at + 1)
            yield replace(column, unit=variables["unittext"][unit - 1]), float(variables["samplerate"][at, 0])


def _all_columns(variables: dict[str, Any], file: str) -> Iterator[tuple[InputColumn, float | None]]:
    if {"data", "datastart", "dataend", "titles"} <= variables.keys():
        yield from _labchart_channels(variables, file)
        return
    arrays = {
        name: np.atleast_2d(np.squeeze(value))
        for name, value in variables.items()
        if not isinstance(value, list) and np.squeeze(value).ndim <= 2 and max(value.shape) >= _FEWEST_VALUES
        if not _RATE.fullmatch(_leaf(name).lower())
    }
    limits.check_limit(sum(min(rows.shape) for rows in arrays.values()), limits.MAX_LEADS, "columns", file)
    leaves, number = list(map(_leaf, arrays)), 0
    for name, rows in arrays.items():
        rows, leaf = rows if rows.shape[0] <= rows.shape[1] else rows.T, _leaf(name)
        is_time = bool(names.TIME.search(leaf))
        is_telling = is_time or names.INTERVAL.search(leaf) or is_plain_ecg_name(leaf) or is_other_name(leaf)
        own = leaf if is_telling and leaves.count(leaf) == 1 else name
        labels, units = (_texts(variables, pattern, len(rows)) for pattern in (_LABELS, _UNITS))
        rate = _rate(variables, name)
        for at, values in enumerate(rows):
            number += 1
            # One text beside one series may well be the patient's name.
            label = labels[at] if len(rows) > 1 or (is_plain_ecg_name(labels[at]) and not is_telling) else ""
            column = column_of(label or own + f" {at + 1}" * (len(rows) > 1), values, number)
            yield replace(column, unit=column.unit or ("" if is_time else units[at])), rate


def _whole_table(path: Path) -> tuple[InputTable, dict[InputColumn, float | None]]:
    variables, has_objects = _variables(path)
    with reporting_damage(path.name, "MATLAB", in_library=True):
        rates = dict(_all_columns(variables, path.name))
    if not rates:
        raise EceError(
            f"{path.name} holds no plain array of numbers"
            f"{'; save its table, timetable or other object as arrays' * has_objects}."
        )
    return table_of(path.name, "MATLAB", list(rates)), rates


def _main_column(table: InputTable) -> InputColumn:
    """One whose name says what it is, or else the longest."""
    values = [column for column in table.columns if not names.TIME.search(column.name)] or table.columns
    named = [c for c in values if is_plain_ecg_name(c.name)] or [
        c for c in values if names.INTERVAL.search(c.name)
    ]
    lengths = sorted({len(column.values) for column in named or values})
    if not named and len(lengths) > 1 and lengths[-2] > lengths[-1] / 10:
        raise NeedsHints(
            f"{table.file} holds several series; give --column with one of {table.choices(values)}.",
            ("column",),
        )
    return next(column for column in named or values if len(column.values) == lengths[-1])


def read_matlab(path: Path, hints: Hints) -> Record:
    whole, rates = _whole_table(path)
    main = _main_column(whole) if hints.column is None else whole.find_column(hints.column)
    alike = [column for column in whole.columns if len(column.values) == len(main.values)]
    table = table_of(path.name, "MATLAB", alike, rates[main])
    if len(alike) < len(whole.columns) and hints.column is None:
        table.inferred["variable"] = main.name
    return record_from_table(table, path, hints)


def matlab_columns(path: Path) -> tuple[FileColumn, ...]:
    return columns_of(_whole_table(path)[0])
