"""What a table is made of, whatever its format."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError, unknown_choice

FORMAT_VERSION = 1
CLASS = "class"
MISSING = "?"
SETTINGS = "settings"  # in a row's provenance, where the table's own are unknown

Cell = float | int | str | None  # None is a missing value; so is a number that is not finite
Kind = Literal["numeric", "nominal", "text"]
Form = Literal["arff", "csv"]

_to_json = json.JSONEncoder(allow_nan=False, check_circular=False).encode


class TableUnavailable(EceError):
    """The table is locked, read-only or on a full disk. The same rows may go in later, or elsewhere."""


class TableMismatch(EceError):
    """The table's columns or settings differ from the rows'. Waiting will not help."""


class TableChanged(EceError):
    """Another program changed the table. Read it again."""


@dataclass(frozen=True)
class TableColumn:
    name: str
    kind: Kind = "numeric"
    only: Form | None = None  # written in this format alone
    key: bool = False  # with the other keys, ties a CSV row to its provenance even after sorting or editing
    choices: tuple[str, ...] = ()  # what a nominal column declares; an append adds to them
    added: bool = False  # to a CSV file by its user: it is kept, and new rows leave it empty


@dataclass(frozen=True)
class Layout:
    """What all rows of a table share. `settings` is JSON, and its "command" names the kind of table."""

    columns: tuple[TableColumn, ...]
    settings: Mapping[str, Any]
    # What a setting is where it is not stated, as in a table that is older than the setting.
    defaults: Mapping[str, Any] = field(default_factory=dict, compare=False)
    # Our other columns: a table that has one of them was made with other features.
    reserved: frozenset[str] = field(default=frozenset(), compare=False)

    def columns_in(self, form: Form) -> tuple[TableColumn, ...]:
        return tuple(column for column in self.columns if column.only in (None, form))


@dataclass(frozen=True, slots=True)
class Row:
    values: Mapping[str, Cell]  # by column; an absent one is missing
    provenance: Mapping[str, Any] = field(default_factory=dict)  # JSON; empty where nothing is known
    text: str = field(default="", compare=False, repr=False)  # as it stands in the file that it was read from

    @property
    def label(self) -> str | None:
        value = self.values.get(CLASS)
        return None if value is None else str(value)

    def __reduce__(self) -> tuple[Any, ...]:
        """Each row of a batch is pickled, and a frozen dataclass's own way takes several times as long."""
        return Row, (self.values, self.provenance, self.text)


@dataclass(frozen=True)
class Head:
    """All that a file says before its first row."""

    columns: tuple[TableColumn, ...]
    settings: Mapping[str, Any] | None  # None where another program wrote it
    lines: tuple[str, ...]
    unwritable: str = ""  # why rows cannot be added to it, such as its encoding

    @property
    def newline(self) -> str:
        return "\r\n" if self.lines[0].endswith("\r\n") else "\n"


@dataclass(frozen=True)
class Table:
    path: Path
    columns: tuple[TableColumn, ...]
    settings: Mapping[str, Any] | None  # None where another program wrote it
    rows: list[Row]

    def column(self, name: str) -> TableColumn:
        for column in self.columns:
            if column.name == name:
                return column
        raise unknown_choice("column", name, (column.name for column in self.columns))

    def cells(self, name: str) -> list[Cell]:
        return [row.values.get(name) for row in self.rows]

    def numbers(self, name: str) -> Floats:
        """A numeric column, with NaN for what is missing."""
        return np.array(self.cells(name), dtype=np.float64)


def form_of(path: Path) -> Form:
    match path.suffix.lower():
        case ".arff":
            return "arff"
        case ".csv":
            return "csv"
    raise EceError(f"A table's name must end in .arff or .csv, and '{path.name}' does not.")


def check_label(label: str) -> str:
    """Return a class label, unless no reader could tell it from a missing one."""
    if label in ("", MISSING):
        what = "empty" if label == "" else f"'{MISSING}'"
        raise EceError(f"A class cannot be {what}, since Weka and liac-arff read that as a missing class.")
    return label


def check_version(version: object, path: Path, newest: int = FORMAT_VERSION) -> None:
    if type(version) is not int or version < 1:
        raise EceError(
            f"{path} gives '{version}' as the version of its format, which must be a whole number."
        )
    if version > newest:
        raise EceError(
            f"{path} is of format {version}, and this release reads up to {newest}; update ECE Workbench."
        )


def number_text(value: Cell) -> str:
    """The shortest text that reads back as the same number."""
    if type(value) is not float and isinstance(value, int | np.integer):
        return str(int(value))
    number = math.nan if value is None else float(value)
    return repr(number) if math.isfinite(number) else MISSING


def parse_number(text: str) -> float | int | None:
    number = float(text)
    if not math.isfinite(number):
        return None
    return int(text) if number.is_integer() and text.lstrip("-").isdecimal() else number


def encodable(text: str) -> str:
    """Spell out the bytes of a file name that are not characters, which UTF-8 cannot hold."""
    return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_line(value: Any) -> str:
    """Strict JSON in ASCII, so that no name can end the line that holds it."""
    try:
        return _to_json(value)
    except (TypeError, ValueError):
        return _to_json(_plain(value))
