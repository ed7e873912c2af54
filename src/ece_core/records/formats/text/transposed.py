"""A file that holds each series in one long row."""

import re
from itertools import zip_longest

from ece_core.records.formats.text.cells import is_value, trim
from ece_core.records.formats.text.lines import SPACES, is_blank, split_line

_MOST_ROWS = 32
_NO_DELIMITERS = str.maketrans("", "", ",;|\t")
_LABEL_OF_ROW = re.compile(r"^\W*([^\W\d][^,;\t:=]{0,60}?)[\"' ]*[:=] *\[?(?=[-+]?\.?\d)")


def _cells_of_long_row(line: str, delimiter: str) -> list[str]:
    """A label before the numbers, as in "RR: 814, 811", becomes the first cell."""
    label = _LABEL_OF_ROW.match(line)
    values = line[label.end() if label else 0 :].strip().strip("[]}")
    has_decimal_commas = (
        delimiter == ", " and '"' not in values and values.count(",") < 2.1 * values.count(", ") + 1
    )
    cells = values.split(", ") if has_decimal_commas else split_line(values, delimiter[0])
    return [label[1], *cells] if label else cells


def transposed(text: str) -> str | None:
    """The text with its rows made columns, if it is such a file."""
    lines = [line for line in text[: 1 << 28].split("\n", 4 * _MOST_ROWS) if not is_blank(line)]
    if not lines or len(lines) > _MOST_ROWS or len(text) > 1 << 28 or "\n" in lines[-1].strip():
        return None
    longest = max(lines, key=len).strip()
    if len(longest) > 10_000 and 10 * len(longest.translate(_NO_DELIMITERS)) < len(longest):  # no series
        return None
    delimiter = next((mark for mark in ("\t", ";", "|", ", ") if mark in longest), None)
    if delimiter is None:
        is_spaced = longest.count(" ") > longest.count(",") / 2
        delimiter = SPACES if is_spaced else ","
    rows = [_cells_of_long_row(line, delimiter) for line in lines]
    rows = [row[: max((at + 1 for at, cell in enumerate(row) if cell.strip()), default=0)] for row in rows]
    width = max(map(len, rows))
    series = [row for row in rows if 2 * len(row) > width and is_value(trim(row[-1]))]
    if not series or width < (4 if len(series) == 1 else 64):
        return None
    titles = [line for line, row in zip(lines, rows, strict=True) if row not in series]
    if any(len(row) == width for row in rows if row not in series):  # headings over a single row
        return None
    series = [[row[0].strip(), *(cell.strip() or "nan" for cell in row[1:])] for row in series]
    columns = map("\t".join, zip_longest(*series, fillvalue=""))
    return "\n".join([*titles, *columns])
