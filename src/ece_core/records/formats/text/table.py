"""A text file as columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ece_core.records import limits
from ece_core.records.clock import DAY, Start
from ece_core.records.formats.text import cells as cell_reader
from ece_core.records.formats.text import names
from ece_core.records.formats.text.cells import is_value, trim
from ece_core.records.formats.text.commas import stage_and_interval
from ece_core.records.formats.text.dialect import PLAIN, Dialect
from ece_core.records.formats.text.layout import TextLayout, find_layout
from ece_core.records.formats.text.lines import SPACES, UNDIVIDED, is_blank, split_line
from ece_core.records.formats.text.ragged import one_interval_a_row
from ece_core.records.formats.text.start import stated_start
from ece_core.records.formats.text.transposed import transposed
from ece_core.records.leads import is_ecg_name
from ece_core.records.model import NeedsHints
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import EceError
from ece_core.support.phrases import listed
from ece_core.support.tasks import checkpoint

_CHUNK_CHARACTERS = 1 << 20
_ANY_EMPTY_CELLS = 2_000_000
_HEAD_LINES = 600
LONGEST_FOOTER = 10
_FAULTS_NAMED = 3
_SUMMARY = re.compile(
    r"\W*(totale?|sum(me)?|gesamt|mean|average|avg|median|mittel(wert)?|moyenne|media|sd(nn)?|st\.? ?d(ev)?|"
    r"rmssd|min(imum)?|max(imum)?|count)\b",
    re.IGNORECASE,
)


@dataclass(eq=False)
class InputColumn:
    name: str
    unit: str
    is_clock: bool
    values: Floats = field(default_factory=lambda: np.empty(0))  # NaN where there is none
    grouping: str = ""
    number: int = 1  # among all the columns, from 1
    is_ecg: bool | None = None  # where the file says so by more than the name
    first_cell: str = ""


@dataclass(eq=False)
class InputTable:
    file: str
    metadata: names.Metadata
    columns: list[InputColumn]
    words: list[tuple[tuple[str, str], list[str]]]  # the heading and the cells of each column of text
    lines: Ints  # each row's line in the file, from 1
    remarks: dict[int, str]  # by line: text after the last column
    unreadable: dict[int, str]  # by line
    place: str = "line"
    dialect: Dialect = PLAIN
    start: Start = Start()  # noqa: RUF009 - a tuple
    inferred: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def name_of(self, column: InputColumn) -> str:
        return column.name or f"column {column.number}"

    def key_of(self, column: InputColumn) -> str:
        """What finds this column alone, also in other files of its kind."""
        is_unique = sum(other.name.casefold() == column.name.casefold() for other in self.columns) == 1
        return (
            column.name if column.name and is_unique and not column.name.isdecimal() else str(column.number)
        )

    def choices(self, columns: Sequence[InputColumn]) -> str:
        return listed([f"{c.number} ({c.name})" if c.name else str(c.number) for c in columns])

    def find_column(self, key: str) -> InputColumn:
        wanted = key.strip().casefold()
        found = [column for column in self.columns if str(column.number) == wanted] or [
            column
            for column in self.columns
            if column.name and column.name.casefold() in (wanted, names.split_heading(key)[0].casefold())
        ]
        if len(found) != 1:
            raise NeedsHints(
                f"{self.file} has no single column '{key}' of numbers; give --column with one of "
                f"{self.choices(self.columns)}.",
                ("column",),
            )
        return found[0]

    def where(self, rows: Sequence[int] | Ints) -> str:
        """Name the lines of these rows, as in "lines 4, 9, 12 and 30 more"."""
        return name_lines(self.place, self.lines[np.asarray(rows, np.int64)].tolist())


def name_lines(place: str, lines: Sequence[int]) -> str:
    more = f" and {len(lines) - _FAULTS_NAMED} more" if len(lines) > _FAULTS_NAMED else ""
    return f"{place}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_FAULTS_NAMED]))}{more}"


def _chunks(text: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """The lines from `first_line` on in blocks, each with the number of its first."""
    start = 0
    for _ in range(first_line):
        start = text.index("\n", start) + 1
    number = first_line + 1
    while start < len(text):
        checkpoint()
        end = text.find("\n", start + _CHUNK_CHARACTERS)
        end = len(text) - text.endswith("\n") if end < 0 else end
        lines = text[start:end].split("\n")
        yield number, lines
        number += len(lines)
        start = end + 1


def _split_evenly(lines: list[str], delimiter: str, width: int) -> list[list[str]] | None:
    """The columns, found quickly, where each line is a plain row."""
    joined = "\n".join(lines)
    if delimiter == UNDIVIDED and all(lines) and not joined.encode().translate(None, b"0123456789.-\n"):
        return [lines]
    if any(mark in joined for mark in '"#%/[`') or re.search(r"^[\s,;|]*$", joined, re.MULTILINE):
        return None
    if delimiter == UNDIVIDED:
        return None if re.search("[,;]$", joined, re.MULTILINE) else [lines]
    if delimiter == SPACES:
        cells = joined.replace("\n", " \0 ").split()
    else:
        cells = joined.replace("\n", f"{delimiter}\0{delimiter}").split(delimiter)
    ends = cells[width :: width + 1]
    if len(cells) != len(lines) * (width + 1) - 1 or ends.count("\0") != len(ends):
        return None
    return [cells[column :: width + 1] for column in range(width)]


def _split_rows(
    table: InputTable, layout: TextLayout, first: int, lines: list[str]
) -> tuple[Ints, list[list[str]]]:
    width = len(layout.kinds)
    if columns := _split_evenly(lines, layout.delimiter, width):
        return np.arange(first, first + len(lines)), columns
    limits.check_limit(
        len(lines) * width,
        4 * sum(map(len, lines)) + _ANY_EMPTY_CELLS,
        "cells, most of them empty",
        table.file,
    )
    # Between spaces, nothing shows which cell is missing.
    fewest = max(at + 1 for at, kind in enumerate(layout.kinds) if kind != "word")
    fewest = fewest if layout.delimiter == SPACES else 0
    numbers, rows = [], []
    for number, line in enumerate(lines, start=first):
        if is_blank(line):
            continue
        if (mark := table.dialect.remark_mark) and mark in line:
            line, _, table.remarks[number] = line.partition(mark)
        row = split_line(line, layout.delimiter)
        extra = [cell for cell in map(trim, row[width:]) if cell]
        if len(row) < fewest or (extra and is_value(extra[0]) and "word" not in layout.kinds):
            table.unreadable[number] = line
            row = []
        elif extra:
            table.remarks[number] = " ".join(extra)
        numbers.append(number)
        rows.append(row[:width] + [""] * (width - len(row)))
    return np.array(numbers, np.int64), [[row[column] for row in rows] for column in range(width)]


def read_lines(
    table: InputTable, layout: TextLayout, first: int, lines: list[str]
) -> tuple[Ints, list[Floats], list[list[str]]]:
    """The numbers of the lines that are rows, the values of each of the table's columns, and all cells."""
    numbers, cells = _split_rows(table, layout, first, lines)
    parts = []
    for column in table.columns if len(numbers) else ():
        own = cells[column.number - 1]
        column.first_cell = column.first_cell or trim(own[0])
        column.unit = column.unit or cell_reader.unit_after(trim(own[0]))
        column.grouping = column.grouping or cell_reader.thousands_mark(own)
        values, faults = cell_reader.convert(own, column.is_clock, column.grouping)
        parts.append(values)
        for row in faults:
            table.unreadable.setdefault(int(numbers[row]), own[row])
    return numbers, parts, cells


def _read_body(table: InputTable, layout: TextLayout, text: str) -> None:
    words: dict[int, list[str]] = {at: [] for at, kind in enumerate(layout.kinds) if kind == "word"}
    blocks, line_parts = [], []
    for first, lines in _chunks(text, layout.first_line):
        numbers, parts, cells = read_lines(table, layout, first, lines)
        if not len(numbers):
            continue
        line_parts.append(numbers)
        blocks.append(parts)
        for at, column_words in words.items():
            trimmed = {cell: trim(cell) for cell in set(cells[at])}
            column_words += [trimmed[cell] for cell in cells[at]]
    table.lines = np.concatenate(line_parts)
    for column, own in zip(table.columns, zip(*blocks, strict=True), strict=True):
        column.values = np.concatenate(own)
        following = set(words.get(column.number, ())) - {""}  # as in "814 ms"
        if len(following) == 1 and (unit := following.pop()) not in ("V", "S") and names.is_unit(unit):
            column.unit = column.unit or unit
    table.words = [(layout.headings[at], column_words) for at, column_words in words.items()]


def cut_off_end(table: InputTable, layout: TextLayout, text: str, first_line: int = 1) -> str:
    """The text without a summary under the table, or a last row that breaks off."""
    rest, *last = text.rstrip("\n\t ,;").rsplit("\n", LONGEST_FOOTER + 1)
    first = rest.count("\n") + 1 + first_line  # the number of the line last[0]
    start = next(
        (at for at, line in enumerate(last) if _SUMMARY.match(line) and first + at > layout.first_line + 2), 0
    )
    if start and not _SUMMARY.match(last[start - 1]):
        table.warnings.append(f"{table.file}: the summary from {table.place} {first + start} on is left out.")
        return "\n".join([rest, *last[:start], ""])
    if len(last) > 2 and text.endswith(last[-1]) and first + len(last) - 2 > layout.first_line + 1:
        before, final = (split_line(line, layout.delimiter) for line in last[-2:])
        if (
            0 < len(final) < len(before) == len(layout.kinds)
            and layout.kinds[-1] == "number"
            and trim(before[-1])
            and is_value(trim(final[0]))
        ):
            table.warnings.append(
                f"{table.file} breaks off in {table.place} {first + len(last) - 1}, which is left out."
            )
            return text[: -len(last[-1])]
    return text


def rows_before_footer(table: InputTable, lines: Ints) -> int:
    """Rows with words at the very end are sums or remarks, and any numbers in them are not data."""
    count = len(lines)
    while count > max(len(lines) - LONGEST_FOOTER, 1) and int(lines[count - 1]) in table.unreadable:
        count -= 1
    return count


def is_worth_keeping(column: InputColumn) -> bool:
    """A lead without one valid sample stays, so that the others keep their numbers."""
    return not np.isnan(column.values).all() or (is_ecg_name(column.name) and not column.is_clock)


def _pass_midnight(column: InputColumn) -> None:
    known = np.flatnonzero(np.isfinite(column.values))
    column.values[known[1:]] += DAY * np.cumsum(np.diff(column.values[known]) < -DAY / 2)


def head_layout(text: str, file: str, dialect: Dialect = PLAIN, delimiter: str | None = None) -> TextLayout:
    lines = text[: 4 * _CHUNK_CHARACTERS].split("\n", _HEAD_LINES + dialect.head_lines)[
        : _HEAD_LINES + dialect.head_lines
    ]
    if re.fullmatch(
        r"(?:n/?an?[\s,;]*)+", lines[-1][:10_000], re.IGNORECASE
    ):  # the electrodes were not on yet
        lines = [re.sub(r"(?i)\bn/?an?\b", "0.5", line) for line in lines]
    if not dialect.headings:
        return find_layout(lines, file, delimiter)
    rows = [line.partition("#")[0] for line in lines[dialect.head_lines :]]
    layout = find_layout([*[""] * dialect.head_lines, *rows], file, is_bare=True)
    extra = len(layout.kinds) - len(dialect.headings)  # a delimiter may end each row
    if extra < 0 or any(
        map(
            trim,
            split_line(rows[layout.first_line - dialect.head_lines], layout.delimiter)[
                len(dialect.headings) :
            ],
        )
    ):
        raise EceError(
            f"{file} has {len(layout.kinds)} columns, and its description lists {len(dialect.headings)}."
        )
    return replace(layout, headings=[*dialect.headings, *[("", "")] * extra])


def layout_of_start(start: str, file: str) -> TextLayout:
    """The layout of a file of which only the start has been read."""
    return head_layout(transposed(start) or start, file)


def empty_table(file: str, layout: TextLayout, dialect: Dialect) -> InputTable:
    metadata = (
        names.Metadata(fs=dialect.fs, is_signal=True)
        if dialect.headings
        else names.read_metadata(layout.preamble)
    )
    columns = [
        InputColumn(
            *layout.headings[at], is_clock=kind == "clock", number=at + 1, is_ecg=dialect.is_ecg.get(at)
        )
        for at, kind in enumerate(layout.kinds)
        if kind != "word"
    ]
    start = dialect.start if dialect.start != Start() else stated_start(layout.preamble)
    place = "row" if dialect.name == "xlsx" else "line"
    return InputTable(file, metadata, columns, [], np.empty(0, np.int64), {}, {}, place, dialect, start)


def warn_of_faults(table: InputTable, layout: TextLayout) -> None:
    file, place = table.file, table.place
    if layout.zero_line:
        table.inferred["heading"] = f"the 0 in {place} {layout.zero_line}, as pandas writes it"
    if layout.comma_is_guessed:
        table.inferred["comma"] = "divides two columns" if layout.delimiter == "," else "marks decimals"
    if layout.passed_over:
        where = name_lines(place, layout.passed_over)
        table.warnings.append(f"{file}: the numbers in {where} stand above the table, and are left out.")
    if table.unreadable:
        lines = sorted(table.unreadable)
        words = " ".join(table.unreadable[lines[0]].split())[:40]
        shown = "".join(character if character.isprintable() else "?" for character in words)
        more = f", as is the text in {name_lines(place, lines[1:])}" if lines[1:] else ""
        table.warnings.append(
            f"{file}: '{shown}' in {place} {lines[0]} cannot be read, and is passed over{more}."
        )


def read_table(text: str, file: str, dialect: Dialect = PLAIN) -> InputTable:
    in_columns = None if dialect.headings else transposed(text)
    text = in_columns or text
    text, origins = (None if dialect.headings else one_interval_a_row(text)) or (text, [])
    layout = head_layout(text, file, dialect)
    is_described = names.INTERVAL.search(layout.headings[0][0]) or names.is_unit(layout.headings[0][1])
    is_open = layout.delimiter == UNDIVIDED and not is_described and not dialect.headings
    has_stages = is_open and stage_and_interval(text)
    layout = head_layout(text, file, dialect, ",") if has_stages else layout
    table = empty_table(file, layout, dialect)
    table.place = "value" if in_columns else table.place
    if has_stages is None:
        table.warnings.append(
            f"{file}: the comma in each line is read as a decimal mark; if it divides two columns, head them."
        )
    _read_body(table, layout, cut_off_end(table, layout, dialect.tidy(text)))
    count = rows_before_footer(table, table.lines)
    table.lines = table.lines[:count]
    table.words = [(heading, cells[:count]) for heading, cells in table.words]
    for column in table.columns:
        column.values = column.values[:count]
        if calibration := dialect.calibration.get(column.number - 1):
            column.values = column.values * calibration[0] + calibration[1]
        if column.is_clock:
            _pass_midnight(column)
        if column.grouping:
            table.inferred["thousands mark"] = f"'{column.grouping}'"
    table.columns = [column for column in table.columns if is_worth_keeping(column)]
    if origins:
        table.lines = np.array(origins)[table.lines - 1]
        table.unreadable = {origins[line - 1]: words for line, words in table.unreadable.items()}
    warn_of_faults(table, layout)
    return table
