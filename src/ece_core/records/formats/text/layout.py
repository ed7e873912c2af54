"""Where a text file's table begins, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from ece_core.records import limits
from ece_core.records.formats.text import names
from ece_core.records.formats.text.cells import (
    PLAIN_NUMBER,
    is_missing,
    is_value,
    parse_clock,
    parse_number,
    trim,
)
from ece_core.records.formats.text.lines import COMMENT_MARKS, SPACES, find_delimiter, is_blank, split_line
from ece_core.records.leads import is_ecg_name
from ece_core.support.errors import EceError

_LONE_NUMBER = re.compile(
    r"(?<![\w.:/-])[-+−]?[.]?\d[\d.:]*(?:e[-+]?\d+)?(?:m?s|[muµ]V)?(?![\w/-])|\dT\d\d:\d\d", re.IGNORECASE
)
_NO_VALUE = re.compile(r"[-+]?(nan|inf(inity)?)|#?n/?a|null|none|-|#[a-z/0]+[!?]", re.IGNORECASE)
_RUN_OF_DATA = 3
_LONGEST_PLAIN_HEAD = 15  # lines


@dataclass(frozen=True)
class TextLayout:
    delimiter: str
    first_line: int  # the index of the first line of data
    preamble: list[str]
    headings: list[tuple[str, str]]  # each column's name and unit
    kinds: list[str]  # each column's: number, clock or word
    passed_over: list[int]  # lines above the table that look like data
    comma_is_guessed: bool
    share_of_data: float  # among the later lines
    zero_line: int = 0  # the line of a 0 that is taken for a heading


def _column_kinds(rows: Sequence[Sequence[str]]) -> tuple[list[str], list[int]]:
    """Each column's kind (none for an empty one), and the columns that hold a value in most rows."""
    kinds, dense = [], []
    for index, cells in enumerate(zip_longest(*rows, fillvalue="")):
        present = [cell for cell in cells if not is_missing(cell)]
        clocks = sum(parse_clock(cell) is not None for cell in present)
        numbers = sum(parse_number(cell) is not None for cell in present)
        is_word = 2 * max(clocks, numbers) < len(present)
        kinds.append("word" if is_word else "clock" if clocks > numbers else "number" if any(cells) else "")
        if 2 * max(clocks, numbers) >= len(rows):
            dense.append(index)
    return kinds, dense


def _heading_cells(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line's cells, if there is one for each column."""
    line = re.sub(r"^\s*(#|%|//)+ *(?=[^\s,;])", "", line)
    if delimiter == SPACES:
        joined = re.sub(r"\s+(?=[(\[]|#(\s|$))", "\0", line)  # a unit belongs to the name before it
        ways = [
            split_line(line, SPACES),
            re.split(r"\t| {2,}", line.strip()),
            joined.split(),
            line.split(","),
        ]
    else:
        ways = [split_line(line, delimiter)]
    for way in ways:
        cells = [trim(cell.replace("\0", " ")) for cell in way]
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) == width:
            return cells
    return None


def _is_unit_row(cells: Sequence[str]) -> bool:
    bare = [cell.strip("()[] ") for cell in cells if cell]
    is_bracketed = all(cell.startswith(("(", "[")) for cell in cells if cell)
    return bool(bare) and (is_bracketed or 2 * sum(map(names.is_unit, bare)) >= len(bare))


def _read_headings(above: list[str], delimiter: str, kinds: list[str], file: str) -> list[tuple[str, str]]:
    """Take the lines of names and of units from the end of `above`."""
    width = len(kinds)
    while above and not re.search(r"\w", above[-1]):  # a rule under the headings
        above.pop()
    is_section = (
        above
        and re.fullmatch(r"\[[A-Z]{4,}\d*\]", above[-1].strip())
        and not names.is_unit(above[-1].strip("[] "))
    )
    if (
        not above
        or is_section
        or (width == 1 and names.states_metadata(above[-1]) and names.stated_pair(above[-1]))
    ):
        return [("", "")] * width
    cells = _heading_cells(above[-1], delimiter, width) or _short_heading(above[-1], delimiter, kinds, file)
    if cells is None or (width > 1 and sum(map(bool, cells)) == 1 and cells[0] and kinds.count("number") > 1):
        for line in above[-2:-6:-1] if above[-1].lstrip().startswith(COMMENT_MARKS) else ():
            if (cells := _heading_cells(line, delimiter, width)) and all(cells):
                return [names.split_heading(cell) for cell in cells]
        return [("", "")] * width  # a title
    titles = _heading_cells(above[-2], delimiter, width) if len(above) > 1 else None
    if width == 2 and titles and names.is_unit(cells[0]) and names.UNIT_KEY.match(cells[1]):
        # A watch's lines of key and value, with the columns exchanged: they are not headings.
        above[:] = [delimiter.join(split_line(line, delimiter)[::-1]) for line in above]
        return [("", "")] * width
    if titles and _is_unit_row(cells) and not names.states_metadata(above[-2]):
        if period := re.fullmatch(r"([\d.,e-]+) ?sec", cells[0]):
            above.insert(0, f"sample interval: {period[1]} sec")
        del above[-2:]
        return [(title, unit.strip("()[] ")) for title, unit in zip(titles, cells, strict=True)]
    return [names.split_heading(cell) for cell in cells]


def _short_heading(line: str, delimiter: str, kinds: list[str], file: str) -> list[str] | None:
    """Headings that leave out the row names at the left, as R does, or remarks at the right."""
    width = len(kinds)
    count = len(split_line(line.rstrip(",;\t "), delimiter))
    cells = _heading_cells(line, delimiter, count) if 0 < count < width else None
    if not cells or not any(names.TIME.search(cell) or names.INTERVAL.search(cell) for cell in cells):
        return None
    if set(kinds[count:]) <= {"word", ""}:
        return cells + [""] * (width - count)
    if count == width - 1 and line.startswith('"'):
        return ["", *cells]
    if delimiter == "," and count > 1 and not re.search(r"\w \w+ \w", line):
        raise EceError(
            f"{file} has {count} headings over {width} columns; if commas mark both decimals and columns, "
            "save it with semicolons between the columns."
        )
    return None


def _numbered_headings(width: int) -> list[list[str]]:
    """What pandas writes over columns without names."""
    numbers = [str(number) for number in range(width)]
    return [numbers, ["", *numbers[:-1]]]


def _is_data(cells: list[str], dense: list[int]) -> bool:
    chosen = [cells[column] if column < len(cells) else "" for column in dense]
    readable = [is_value(cell) or is_missing(cell) for cell in chosen]
    return any(map(is_value, chosen)) and readable[0] and 2 * sum(readable) > len(dense)


def _is_heading(line: str) -> bool:
    words = map(trim, re.split(r"[,;\t|]", line[:500]))
    return any(
        names.TIME.search(word)
        or names.INTERVAL.search(word)
        or is_ecg_name(word)
        or names.split_heading(word)[1]
        for word in words
    )


def _rises(cells: list[str]) -> bool:
    values = [value for cell in cells if (value := parse_clock(cell) or parse_number(cell)) is not None]
    return len(values) > 5 and all(before < after for before, after in pairwise(values))


def _is_damaged_row(rows: list[list[str]], lines: list[str], at: int, dense: list[int]) -> bool:
    """Whether a line just above the first good row is a row too, and no heading."""
    cells = [rows[at][column] for column in dense if column < len(rows[at])]
    if _is_heading(lines[at]) or names.states_metadata(lines[at]) or len(cells) < len(dense):
        return False
    if cells[0].endswith((":", "=")) or _is_about(rows[at]):  # a setting, as in "Range= 10 V"
        return False
    is_timed = len(dense) > 1 and _rises(
        [row[dense[0]] for row in rows[at + 1 :][:20] if len(row) > dense[0]]
    )
    if is_timed and not re.search(r"\d", cells[0]) and not _NO_VALUE.fullmatch(cells[0]) and cells[0]:
        return False  # a word where the rows have their time
    if 2 * sum(map(is_value, cells)) >= len(dense) or any(map(_NO_VALUE.fullmatch, cells)):
        return True
    is_under_heading = at > 0 and _is_heading(lines[at - 1]) and not names.states_metadata(lines[at - 1])
    return is_under_heading and any(_LONE_NUMBER.search(cell) or not cell.isprintable() for cell in cells)


def _first_row(flags: list[bool], rows: list[list[str]], lines: list[str], dense: list[int]) -> int:
    """Where the data begin. A title may be a number too, and the first rows may be damaged."""
    first = flags.index(True)
    run = next((at for at in range(first, len(flags)) if all(flags[at : at + _RUN_OF_DATA])), first)
    if run > first and _is_heading(lines[run - 1]) and not (first and _is_heading(lines[first - 1])):
        return run
    while first and _is_damaged_row(rows, lines, first - 1, dense):
        first -= 1
    return first


def _kind_by_heading(name: str, unit: str) -> str:
    return "number" if unit or not name or _is_heading(name) else "word"


def _names_values(cell: str) -> bool:
    return (
        _is_heading(cell)
        or names.is_unit(cell)
        or bool(re.match(r"val|data|signal|ampl|volt|ch|[xy]$", cell, re.IGNORECASE))
    )


def _is_about(cells: list[str]) -> bool:
    """Whether a row is a key and a value that describe the recording, rather than data or headings."""
    filled = [
        cell
        for cell in (cells if len(cells) > 1 else re.split(r"[:=,;]", cells[0], maxsplit=1))
        if cell.strip()
    ]
    return len(filled) == 2 and bool(names.ABOUT.match(filled[0])) and not _names_values(filled[1].strip())


def _is_pandas_heading(cells: list[str]) -> bool:
    """Whether the 0 above a single column is what pandas writes over a series without a name."""
    values = [value for cell in cells[1:] if (value := parse_number(cell)) is not None]
    if cells[0] != "0" or len(values) < 3 or all(before < after for before, after in pairwise(values)):
        return False  # the first of rising times
    if all("." in cell for cell in cells[1:]) and any(cell.endswith("0") for cell in cells[1:]):
        return True  # a value would have its decimals too
    steepest = max(abs(after - before) for before, after in pairwise(values[:20]))
    is_apart = abs(values[0]) > 3 * steepest or min(values) > max(values) / 10
    return is_apart and not min(values) <= 0 <= max(values)


def _is_plain_list(lines: Sequence[str]) -> bool:
    """Whether there is one bare number a line under a short head, so that a few lines tell the layout."""
    body = lines[_LONGEST_PLAIN_HEAD:-1]
    may_be_from_pandas = "0" in map(trim, lines[:_LONGEST_PLAIN_HEAD])
    return (
        len(body) > 2 * _LONGEST_PLAIN_HEAD
        and not may_be_from_pandas
        and all(map(PLAIN_NUMBER.fullmatch, body))
    )


def find_layout(
    lines: Sequence[str], file: str, delimiter: str | None = None, is_bare: bool = False
) -> TextLayout:
    """Work out the layout from a file's first lines. `is_bare` says that all are rows."""
    if _is_plain_list(lines):
        lines = lines[: 3 * _LONGEST_PLAIN_HEAD]
    filled = [index for index, line in enumerate(lines) if not is_blank(line)]
    numeric = [index for index in filled if _LONE_NUMBER.search(lines[index])]
    if not numeric:
        raise EceError(f"{file} holds no numbers.")
    sample = [lines[index] for index in numeric[len(numeric) // 2 if len(numeric) > 5 else 0 :]]
    wordy = [lines[index] for index in filled[:50] if re.search(r"[^\W\d]{2}", lines[index])]
    delimiter, comma_is_guessed = (
        (delimiter, True) if delimiter else find_delimiter(sample, wordy[-1] if wordy else "")
    )

    def cells_of(line: str) -> list[str]:
        return [trim(cell) for cell in split_line(line, delimiter)]

    width = Counter(len(split_line(line, delimiter)) for line in sample[::-1]).most_common(1)[0][0]
    limits.check_limit(width, limits.MAX_LEADS, "columns", file)
    kinds, dense = _column_kinds([cells_of(line)[:width] for line in sample[: 2000 // width + 20][:150]])
    if not dense:
        raise EceError(f"{file} holds no column of numbers.")

    rows = [cells_of(lines[index]) for index in filled[: 2000 // width + 100][:300]]
    if is_bare:
        return TextLayout(
            delimiter, filled[0], [], [("", "")] * width, [kind or "number" for kind in kinds], [], False, 1
        )
    zero_line = (
        filled[0] + 1 if width == 1 and _is_pandas_heading([row[0] if row else "" for row in rows]) else 0
    )
    if zero_line or (width > 1 and rows[0] in _numbered_headings(width)):
        lines = [*lines[: filled[0]], "", *lines[filled[0] + 1 :]]
        del rows[0], filled[0]
    keys = Counter(row[0] for row in rows if row)
    about = [bool(row) and keys[row[0]] == 1 and _is_about(row) for row in rows]
    flags = [_is_data(row, dense) and not is_about for row, is_about in zip(rows, about, strict=True)]
    if True not in flags:
        raise EceError(f"{file} holds no column of numbers.")
    place = _first_row(flags, rows, [lines[index] for index in filled], dense)
    above = [line for line in lines[: filled[place]] if line.strip(' \t,;|"')]
    is_untitled = (
        bool(above)
        and _is_about(cells_of(above[-1]) or [""])
        and not _is_heading(above[-1].partition(":")[2])
    )
    headings = [("", "")] * width if is_untitled else _read_headings(above, delimiter, kinds, file)
    kinds = [kind or _kind_by_heading(*heading) for kind, heading in zip(kinds, headings, strict=True)]
    passed_over = [filled[at] + 1 for at in range(place) if flags[at]]
    later = flags[len(flags) // 2 :]
    return TextLayout(
        delimiter,
        filled[place],
        above,
        headings,
        kinds,
        passed_over,
        comma_is_guessed,
        sum(later) / len(later),
        zero_line,
    )
