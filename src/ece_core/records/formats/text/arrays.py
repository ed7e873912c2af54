"""Numbers in memory, read by the same rules as the columns of a file."""

from typing import Any

import numpy as np

from ece_core.records import limits
from ece_core.records.formats.text import names
from ece_core.records.formats.text.dialect import Dialect
from ece_core.records.formats.text.record import record_from_table
from ece_core.records.formats.text.table import InputColumn, InputTable
from ece_core.records.model import Hints, Record
from ece_core.support.errors import EceError


def column_of(heading: str, stored: Any, number: int) -> InputColumn:
    with np.errstate(invalid="ignore"):
        values = np.array(stored, np.float64)
        values[np.abs(values) >= 1e30] = np.nan
    return InputColumn(*names.split_heading(heading), is_clock=False, values=values, number=number)


def table_of(file: str, container: str, columns: list[InputColumn], fs: float | None = None) -> InputTable:
    if not any(np.isfinite(column.values).any() for column in columns):
        raise EceError(f"{file} holds no numbers.")
    lines = np.arange(1, len(columns[0].values) + 1)
    return InputTable(
        file, names.Metadata(fs=fs), columns, [], lines, {}, {}, "value", Dialect(name=container)
    )


def record_from_values(values: Any, hints: Hints) -> Record:
    try:
        if np.iscomplexobj(values):
            raise TypeError
        matrix = np.ma.filled(np.ma.array(values, np.float64), np.nan)
    except (TypeError, ValueError):
        raise EceError(
            "A record must be a path, a name such as example:sinus, or an array of numbers."
        ) from None
    if matrix.ndim not in (1, 2) or not matrix.size:
        raise EceError(f"The array must hold one series, or one in each column; its shape is {matrix.shape}.")
    labels = list(getattr(values, "columns", [getattr(values, "name", None)]))
    if matrix.ndim == 1 or (not hasattr(values, "columns") and matrix.shape[0] < matrix.shape[1]):
        matrix = np.atleast_2d(matrix).T
    limits.check_limit(matrix.shape[1], limits.MAX_LEADS, "columns", "The array")
    labels = labels if len(labels) == matrix.shape[1] else [None] * matrix.shape[1]
    headings = [label if isinstance(label, str) else "" for label in labels]
    columns = [column_of(heading, matrix[:, at], at + 1) for at, heading in enumerate(headings)]
    return record_from_table(table_of("The array", "array", columns), None, hints)
