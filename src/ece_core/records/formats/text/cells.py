"""Numbers and clock times as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from ece_core.support.arrays import Floats

_MISSING = frozenset(("", "-", "--", "–", "—", "?", ".", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"))
_LONGEST_CELL = 60
_LARGEST_NUMBER = 1e30
_NUMBER = re.compile(
    r"([-+]?(?:(?:\d{1,3}(?:['’]\d{3})+|\d \d{3})(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)"
    r" ?(m?s|[muµμ]?v)?",
    re.IGNORECASE,
)
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_DATE = r"(?:\d{1,4}[-./]\d\d?[-./]\d{1,4}|(?:\d\d?\.?[- ][^\W\d]{3,9}\.?|[^\W\d]{3,9} \d\d?,?)[- ]\d{2,4})"
_CLOCK = re.compile(
    rf"\[?(?:{_DATE}(?:T|,? +))?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?) ?([AP]M)?(?:Z| ?[-+]\d\d:?\d\d)?"
    rf"(?: +(?:{_DATE}|\d+))?\]?",
    re.IGNORECASE,
)
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "\u200b": None})


def _plain(cell: str) -> str:
    grouped = re.sub(r"(?<=\d)[\xa0\u2009\u202f](?=\d{3})", "'", cell)
    return unicodedata.normalize("NFKC", grouped).translate(_PLAIN_SIGNS)


def trim(cell: str) -> str:
    """A cell without the space and the quotes around it, or the marks that make a spreadsheet keep text."""
    text = cell.strip() if cell.isascii() else _plain(cell).strip()
    if text.startswith('="'):
        text = text[1:]
    if len(text) > 1 and text[0] + text[-1] in ('""', "''", "“”", "„“"):
        return text[1:-1].strip()
    return text[1:] if len(text) > 1 and text[0] == "'" else text


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def parse_number(text: str, grouping: str = "") -> float | None:
    """The number in a trimmed cell. A lone point or comma marks decimals, unless it is `grouping`."""
    if not grouping and PLAIN_NUMBER.fullmatch(text):
        return float(text)
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST_CELL else None
    if match is None:
        return None
    digits = re.sub("[ '’]", "", match[1])
    for mark, pattern in _GROUPED.items():
        if (grouped := pattern.fullmatch(digits)) and (
            mark == grouping or grouped[2] or digits.count(mark) > 1
        ):
            digits = digits.replace(mark, "")
            break
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < _LARGEST_NUMBER else None


def unit_after(text: str) -> str:
    """The unit in a cell such as "814 ms"."""
    match = _NUMBER.fullmatch(text[:_LONGEST_CELL])
    return (match and match[2]) or ""


def parse_clock(text: str) -> float | None:
    """The seconds in [h:]m:ss. A date beside it is passed over."""
    match = _CLOCK.fullmatch(text) if ":" in text and len(text) <= _LONGEST_CELL else None
    if match is None:
        return None
    hours = int(match[1] or 0)
    if match[4]:
        hours = hours % 12 + 12 * (match[4].upper() == "PM")
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))


def is_value(text: str) -> bool:
    return parse_number(text) is not None or parse_clock(text) is not None


def thousands_mark(cells: Sequence[str]) -> str:
    """The mark that groups thousands in a column such as 994, 1,012, 987; or none."""
    joined = "".join(cells)
    for mark, pattern in _GROUPED.items():
        if joined.count(mark) in (0, len(cells)):
            continue
        marked = (trim(cell) for cell in cells if mark in cell)
        if not all(pattern.match(text) and not re.search(r"\d{4}", text) for text in marked):
            continue
        largest = max(_sizes(cell for cell in cells if mark not in cell), default=0)
        if (
            100 <= largest < 1000
            and min(_sizes(c for c in cells if mark in c), default=math.inf) < largest / 30
        ):
            return mark
    return ""


def _sizes(cells: Iterable[str]) -> Iterator[float]:
    return (abs(value) for cell in set(cells) if (value := parse_number(trim(cell))) is not None)


def _convert_plain(cells: Sequence[str], is_clock: bool) -> Floats | None:
    """The quick way, for a column in which nothing is amiss."""
    joined = "\n".join(cells)
    if not is_clock:
        if all(cells) and not joined.encode().translate(None, b"0123456789\n"):  # in a third of the time
            whole = np.fromstring(joined, np.int64, sep="\n")
            if len(whole) == len(cells) and whole.max() < 2**53:
                return whole.astype(np.float64)
        pointed = joined.replace(",", ".").split("\n") if "," in joined else cells
        return None if "_" in joined else np.fromiter(map(float, pointed), np.float64, len(pointed))
    parts = cells[0].count(":") + 1
    row = ":".join([r"\d{1,9}", *[r"\d\d"] * (parts - 1)]) + r"(?:\.\d+)?"
    joined = re.sub(r"(?m)^[ ']+|[ ']+$", "", joined)
    if parts not in (2, 3) or not re.fullmatch(rf"(?:{row}\n)*+{row}", joined):
        return None
    fields = np.array(joined.replace(":", "\n").split("\n"), np.float64).reshape(-1, parts)
    return fields[:, :-1] @ np.array([3600.0, 60.0])[3 - parts :] + fields[:, -1]


def convert(cells: Sequence[str], is_clock: bool, grouping: str) -> tuple[Floats, list[int]]:
    """A column's values, with NaN where there is none, and the places of cells that cannot be read."""
    with suppress(ValueError):
        if not grouping and (values := _convert_plain(cells, is_clock)) is not None:
            absurd = np.flatnonzero(np.abs(values) >= _LARGEST_NUMBER)
            values[absurd] = np.nan
            return values, absurd.tolist()
    known: dict[str, float | None] = {}
    for cell in set(cells):
        text = trim(cell)
        value = parse_clock(text) if is_clock else parse_number(text, grouping)
        known[cell] = math.nan if value is None and is_missing(text) else value
    found = [known[cell] for cell in cells]
    return np.array(found, np.float64), [index for index, value in enumerate(found) if value is None]
