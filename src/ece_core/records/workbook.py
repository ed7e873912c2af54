"""The cells of an xlsx workbook, as text.

openpyxl makes 49 million cells of a 5 kB sheet with one far cell, and takes 1.4 times as long on a list.
So the sheets are streamed and counted here, and openpyxl only tells the formats of dates.
"""

import datetime
import posixpath
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import Element
from xml.parsers import expat

from ece_core.records import limits
from ece_core.records.safe_xml import local_name, new_parser, parse_xml
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint

Rows = list[list[str]]

_SHEET_ROWS = 1_048_576
_MOST_SHEETS = 256
_LONGEST_CELL = 32_767  # Excel's own limit
_KEPT_OF_CELL = 1000
_DATE_FORMATS = (*range(14, 23), 45, 46, 47)  # built in


def is_workbook(path: Path) -> bool:
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()
    return False


def _column_number(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789")[:4]:
        number = 26 * number + ord(letter.upper()) - ord("A") + 1
    return number


class Workbook:
    def __init__(self, archive: zipfile.ZipFile, file: str, packed: int) -> None:
        self._archive, self._file = archive, file
        parts = [part for part in archive.infolist() if "/media/" not in part.filename]
        size = sum(part.file_size for part in parts)
        limits.check_limit(size, limits.MAX_WORKBOOK_BYTES, "bytes when unpacked", file)
        limits.check_expansion(size, packed, file)
        # Shared strings and empty cells cost the file nothing, so what they come to is limited too.
        self._room = 4 * size + (4 << 20)
        self._unread = 2 * size + (1 << 20)
        links = list(self._tree("xl/_rels/workbook.xml.rels"))
        self._parts = {
            (link.get("Type", "").rpartition("/")[2], link.get("Id", "")): posixpath.normpath(
                posixpath.join("/xl", link.get("Target", ""))
            ).lstrip("/")
            for link in links
        }
        book = self._tree("xl/workbook.xml")
        self._is_1904 = any(item.get("date1904") in ("1", "true") for item in book.iter("workbookPr"))
        self.sheets = {
            sheet.get("name", ""): part
            for sheet in book.iter("sheet")
            if (part := self._parts.get(("worksheet", sheet.get("id", ""))))
        }
        limits.check_limit(len(self.sheets), _MOST_SHEETS, "sheets", file)
        if not self.sheets:
            raise EceError(f"{file} holds no sheet.")

    def _tree(self, part: str) -> Element:
        return parse_xml(self._archive.read(part), self._file)

    def _part(self, kind: str) -> str | None:
        named = [part for (other, _), part in self._parts.items() if other == kind]
        return next((part for part in (*named, f"xl/{kind}.xml") if part in self._archive.namelist()), None)

    def _stream(self, part: str, closed: Callable[[str, dict[str, str], str], None]) -> Iterator[None]:
        """Call `closed` with each row, cell and shared string, and its text. Yield between blocks."""
        parser = new_parser(self._file)
        opened: list[dict[str, str]] = []
        text, is_value, is_phonetic = "", False, False

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal is_value, is_phonetic
            tag = local_name(tag)
            opened.append(attributes)
            is_phonetic |= tag == "rPh"
            is_value = tag in ("v", "t") and not is_phonetic
            if len(opened) > 100:
                raise ValueError("its XML is nested too deeply")

        def add(piece: str) -> None:
            nonlocal text
            if is_value:
                text += piece
                if len(text) > _LONGEST_CELL:
                    limits.check_limit(len(text), _LONGEST_CELL, "or more characters in a cell", self._file)

        def end(tag: str) -> None:
            nonlocal text, is_value, is_phonetic
            tag, attributes, is_value = local_name(tag), opened.pop(), False
            is_phonetic &= tag != "rPh"
            if tag in ("c", "row", "si"):
                closed(tag, attributes, text[:_KEPT_OF_CELL])
                text = ""

        parser.StartElementHandler, parser.CharacterDataHandler, parser.EndElementHandler = start, add, end
        with self._archive.open(part) as stream:
            while block := stream.read(1 << 16):
                checkpoint()
                self._unread -= len(block)
                if self._unread < 0:
                    raise ValueError("its sheets share their cells")
                parser.Parse(block, False)
                yield
        parser.Parse(b"", True)

    @cached_property
    def _strings(self) -> list[str]:
        strings: list[str] = []
        if part := self._part("sharedStrings"):
            list(self._stream(part, lambda _tag, _attributes, text: strings.append(" ".join(text.split()))))
        return strings

    @cached_property
    def _time_styles(self) -> dict[str, bool]:
        """The styles that show a number as a time, and whether each shows a duration."""
        if not (part := self._part("styles")):
            return {}
        styles = self._tree(part)
        codes = {
            int(item.get("numFmtId", 0)): item.get("formatCode", "")[:255] for item in styles.iter("numFmt")
        }
        used = [int(item.get("numFmtId", 0)) for item in styles.iterfind("cellXfs/xf")]
        if not any(number in codes or number in _DATE_FORMATS for number in used):
            return {}
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format

        codes = {**BUILTIN_FORMATS, **codes}
        timed = {n: is_timedelta_format(codes[n]) for n in set(used) if is_date_format(codes.get(n))}
        return {str(style): timed[number] for style, number in enumerate(used) if number in timed}

    def _time_text(self, days: float, is_duration: bool) -> str:
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

        try:
            value = from_excel(days, MAC_EPOCH if self._is_1904 else WINDOWS_EPOCH, timedelta=is_duration)
        except (OverflowError, ValueError):
            return "#VALUE!"
        if isinstance(value, datetime.timedelta):
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes:.0f}:{seconds:09.6f}"
        return str(value)

    def _cell_text(self, attributes: dict[str, str], text: str) -> str:
        kind = attributes.get("t", "n")
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return str(text.strip() == "1")
        if kind != "n":
            return " ".join(text.split())
        if (style := attributes.get("s", "0")) in self._time_styles:
            return self._time_text(float(text), self._time_styles[style])
        return text if text.isdecimal() else str(float(text)).removesuffix(".0")

    def rows(self, sheet: str, most_rows: int = _SHEET_ROWS) -> Rows:
        """A sheet's rows from its first. Each ends at its last value, so an empty one has no cells."""
        rows: Rows = []
        row: list[str] = []
        column = 0

        def closed(tag: str, attributes: dict[str, str], text: str) -> None:
            nonlocal row, column
            place = attributes.get("r")
            if tag == "c":
                column = _column_number(place) if place else column + 1
                if text and (text := self._cell_text(attributes, text)):
                    if column <= len(row):
                        raise ValueError(f"the cell {place} is out of order")
                    limits.check_limit(column, limits.MAX_LEADS, "columns", self._file)
                    self._room -= len(text) + 8 * (column - len(row))
                    row += [*[""] * (column - len(row) - 1), text]
            elif tag == "row":
                number = int(float(place)) if place else len(rows) + 1
                if row or not place:
                    limits.check_limit(number, _SHEET_ROWS, "rows", self._file)
                    skipped = max(min(number - 1, most_rows) - len(rows), 0)
                    self._room -= 16 * skipped
                    rows.extend([*[[]] * skipped, row])
                row, column = [], 0
            if self._room < 0:
                raise EceError(f"{self._file} expands far beyond its size, past the limit; save it as CSV.")

        for _ in self._stream(self.sheets[sheet], closed):
            if len(rows) >= most_rows:
                break
        return rows[:most_rows]


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield Workbook(archive, path.name, path.stat().st_size)
    except EceError:
        raise
    except (
        zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, LookupError, ValueError, OverflowError,
        NotImplementedError, RuntimeError,
    ) as error:  # fmt: skip
        raise EceError(f"{path.name} is a damaged workbook, or not an xlsx file ({error}).") from None


def read_sheets(path: Path, most_rows: int = _SHEET_ROWS) -> dict[str, Rows]:
    """Each sheet's rows of cells, by its name. A whole number has no decimal point."""
    with open_workbook(path) as workbook:
        return {name: workbook.rows(name, most_rows) for name in workbook.sheets}
