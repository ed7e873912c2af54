"""What divides a line into cells."""

import csv
import re
from collections.abc import Callable, Sequence

from ece_core.records.formats.text import names
from ece_core.records.formats.text.cells import is_value, trim
from ece_core.records.formats.text.commas import PAIR, comma_divides

SPACES = " "
UNDIVIDED = ""
COMMENT_MARKS = ("#", "%", "//", "```")

_WORD = re.compile(r'\[\d[^\]]{0,40}\]|"[^"]{1,80}"(?=\s|$)|\S+')
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}(\s\d{3})*([.,]\d+)?")


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == UNDIVIDED:
        return [line.rstrip(",; \t")]
    if delimiter == SPACES:
        return _WORD.findall(line) if "[" in line or '"' in line else line.split()
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def is_blank(line: str) -> bool:
    """Whether a line holds no data: it is empty, a spreadsheet's empty row, or a comment."""
    text = line.lstrip(' \t,;|"\xa0')
    return not text.strip() or (text.startswith(COMMENT_MARKS) and not re.match(r"#[A-Z/0]+[!?]|#N/A", text))


def _mostly(lines: Sequence[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(line)) for line in lines) > len(lines)


def find_delimiter(sample: Sequence[str], above: str) -> tuple[str, bool]:
    """What divides the cells of these lines under the heading `above`, and whether that is a guess."""
    lines = [re.sub(r'"[^"]+"', "0.0", line).strip(" ") for line in sample]
    if _mostly(lines, lambda line: "\t" in line):
        is_padded = (
            len({line.count("\t") for line in lines}) > 1 and len({len(x.split()) for x in lines}) == 1
        )
        is_padded = is_padded and not _mostly(lines, lambda line: " " in line.strip())
        return SPACES if is_padded or _mostly(lines, re.compile(r"\d {2,}[^\s]").search) else "\t", False
    for delimiter in ";|":
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            return delimiter, False
    if _mostly(lines, lambda line: line.endswith(",")) and _heads_times_and_intervals(above):
        return ",", False  # the last column is empty
    lines = [line.rstrip(",") for line in lines]
    if _mostly(lines, lambda line: "," in line):
        if _mostly(lines, lambda line: is_value(trim(line)) and line.count(",") == 1 and "." not in line):
            if not _mostly(lines, PAIR.fullmatch):
                return "," if _mostly(lines, lambda line: ":" in line) else UNDIVIDED, False
            divides, is_guess = comma_divides(lines, split_line(above, ","), names.states_metadata(above))
            return "," if divides else UNDIVIDED, is_guess
        if not _mostly(lines, _has_decimal_commas_between_spaces):
            is_grouped = _mostly(lines, re.compile(r"-?[1-9],\d{3}\.\d+").fullmatch)
            return UNDIVIDED if is_grouped and len({line[:2] for line in lines}) < 9 else ",", False
    if all(map(_SPACED_THOUSANDS.fullmatch, lines)) and any(re.search(r"\s0\d\d|[^ -~]", x) for x in lines):
        return UNDIVIDED, False
    is_spaced = _mostly(lines, lambda line: trim(line).split()[1:])
    return SPACES if is_spaced else UNDIVIDED, False


def _heads_times_and_intervals(line: str) -> bool:
    headings = [trim(cell) for cell in split_line(line, ",")]
    return len(headings) == 2 and all(names.TIME.search(x) or names.INTERVAL.search(x) for x in headings)


def _has_decimal_commas_between_spaces(line: str) -> bool:
    words = line.split()
    with_comma = [word for word in words if "," in word]
    if len(words) < 2 or not with_comma or any(word.endswith(",") for word in with_comma):
        return False
    return is_value(trim(with_comma[-1]))
