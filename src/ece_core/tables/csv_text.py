"""CSV's syntax, with text that a spreadsheet will not take for a formula."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ece_core.support.errors import EceError
from ece_core.tables.model import (
    CLASS,
    MISSING,
    Cell,
    Head,
    Row,
    TableColumn,
    encodable,
    number_text,
    parse_number,
)

# An apostrophe guards these. One that stood there already gets another, so that reading can undo it.
_LIKE_A_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')
_NOMINAL_NAMES = (CLASS, "record", "lead", "series", "label")  # also where they look like numbers
_BLANKS = ("", MISSING, "NA")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def text_field(text: str) -> str:
    """Text as it goes between the commas: quoted where needed, and never a formula."""
    return _quoted(encodable(f"'{text}" if _LIKE_A_FORMULA.match(text) else text))


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _LIKE_A_FORMULA.match(text) else text


def _field(value: Cell, column: TableColumn) -> str:
    if column.added and value is None:
        return ""
    if column.kind == "numeric":
        return number_text(value)
    return MISSING if value is None else text_field(str(value))


def new_head(columns: Sequence[TableColumn]) -> Head:
    return Head(tuple(columns), None, (",".join(text_field(column.name) for column in columns) + "\n",))


def row_text(row: Row, columns: Sequence[TableColumn], newline: str) -> str:
    return ",".join(_field(row.values.get(column.name), column) for column in columns) + newline


def with_cell(text: str, head: Head, index: int, value: Cell) -> str:
    """A row's text with one value changed, and the others spelled as they were."""
    fields = [_quoted(field) for field in next(csv.reader([text]))]
    fields[index] = _field(value, head.columns[index])
    return ",".join(fields) + text[len(text.rstrip("\r\n")) :]


def _delimiter(header: str) -> str:
    return max(",;\t", key=header.count)


def _records(lines: Iterable[str], delimiter: str, path: Path) -> Iterator[tuple[list[str], str, int]]:
    """Each record's fields, its text, which may span lines, and the count of lines read."""
    taken: list[str] = []

    def remembered() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line

    reader = csv.reader(remembered(), delimiter=delimiter, strict=True)
    try:
        for fields in reader:
            yield fields, "".join(taken), reader.line_num
            taken.clear()
    except csv.Error as error:
        raise EceError(f"{path} cannot be read as CSV: in line {reader.line_num + 1}, {error}.") from None


def read_head(lines: Iterator[str], path: Path) -> Head:
    """Take the header. Its columns count as numeric until `infer_kinds` or the side file says otherwise."""
    header = next(lines, "")
    delimiter = _delimiter(header)
    fields = next(_records([header.removeprefix("\ufeff")], delimiter, path))[0]
    names = [_unguarded(name) for name in fields]
    if not names or len(set(names)) < len(names):
        raise EceError(
            f"{path} cannot be read as CSV: its first line must give each column a name of its own."
        )
    unwritable = "" if delimiter == "," else "its values are not separated by commas"
    return Head(tuple(TableColumn(name) for name in names), None, (header,), unwritable)


def _number(text: str, delimiter: str) -> Cell:
    text = text.strip()
    return None if text in _BLANKS else parse_number(text if delimiter == "," else text.replace(",", "."))


def infer_kinds(lines: Iterable[str], head: Head, path: Path) -> tuple[TableColumn, ...]:
    """The columns of a file that has no side file to describe them."""
    names = [column.name for column in head.columns]
    delimiter = _delimiter(head.lines[0])
    numeric = {index for index, name in enumerate(names) if name not in (*_NOMINAL_NAMES, "notes")}
    for fields, _, _ in _records(lines, delimiter, path):
        for index in [index for index in numeric if index < len(fields)]:
            try:
                _number(fields[index], delimiter)
            except ValueError:
                numeric.remove(index)
    return tuple(
        TableColumn(name, "numeric" if index in numeric else "text" if name == "notes" else "nominal")
        for index, name in enumerate(names)
    )


def _cell(text: str, column: TableColumn, delimiter: str) -> Cell:
    if column.kind == "numeric":
        try:
            return _number(text, delimiter)
        except ValueError:
            raise ValueError(f"{column.name} holds '{text}', which is not a number") from None
    return None if text == MISSING or (not text and column.kind == "nominal") else _unguarded(text)


def read_body(lines: Iterable[str], head: Head, path: Path) -> Iterator[Row | str]:
    """The rows, still without provenance, and empty lines as text."""
    delimiter = _delimiter(head.lines[0])
    for fields, text, count in _records(lines, delimiter, path):
        if not any(map(str.strip, fields)):
            yield text
            continue
        try:
            if len(fields) != len(head.columns):
                raise ValueError(f"there are {len(fields)} values for {len(head.columns)} columns")
            pairs = zip(fields, head.columns, strict=True)
            values = {column.name: _cell(field, column, delimiter) for field, column in pairs}
        except ValueError as error:
            raise EceError(f"{path} cannot be read as CSV: in line {count + 1}, {error}.") from None
        yield Row(values, {}, text)
