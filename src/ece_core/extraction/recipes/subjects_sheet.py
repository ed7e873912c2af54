"""The cells of a list as a spreadsheet saves it: xlsx, or text with any separator and code page."""

import csv
import io
import locale
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from ece_core.records import workbook
from ece_core.support.errors import EceError
from ece_core.support.files import replacing, write_atomically
from ece_core.support.text import decode_text

_MOST_BYTES = 200 << 20
_WESTERN = "cp1252"
# For each code page of two bytes a character, the first bytes of its everyday characters.
_EVERYDAY_BYTES = {
    "cp949": range(0xB0, 0xC9),
    "gbk": range(0xB0, 0xD8),
    "cp932": range(0x82, 0x99),
    "cp950": range(0xA4, 0xC7),
}
# For each code page of one byte a character, the small letters of the languages that are written in it.
_ALPHABETS = {
    _WESTERN: ("äöüß", "àâçéèêëîïôùûœ", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "åæøé", "áðéíóúþæö"),
    "cp1250": ("čćđšž", "ąćęłńóśźż", "áčďéěíňóřšťúůýžľôä", "áéíóöőúüű", "ăâîşţ"),
    "cp1254": ("çğıöşüİ",),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґўђјљњћџ",),
    "cp1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ",),
}
_NOT_LATIN = ("cp1251", "cp1253")
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]*[\x80-\U0010ffff][A-Za-z\x80-\U0010ffff]*")
_SIGNS = "°±²³µ–—‘’“”„«»€§×·\xa0"


def _plausibility(content: bytes, code_page: str) -> float:
    """The share of the words beyond ASCII that look like words of one language when decoded so."""
    try:
        text = content.decode(code_page)
    except UnicodeDecodeError:
        return -1
    words = set(_WORD.findall(re.sub(f"[{_SIGNS}]", " ", text)))
    if not words:
        return 1

    def is_everyday(word: str) -> bool:
        firsts = (letter.encode(code_page, "replace")[0] for letter in word if not letter.isascii())
        return not re.search("[a-z]", word) and all(first in _EVERYDAY_BYTES[code_page] for first in firsts)

    def is_spelled_in(word: str, alphabet: str) -> bool:
        beyond = [letter for letter in word if not letter.isascii()]
        if code_page in _NOT_LATIN:
            fits = len(beyond) == len(word)
        else:
            fits = len(beyond) < len(word) or len(word) == 1
        is_cased = word.islower() or word.isupper() or word.istitle()
        return fits and is_cased and all(letter in alphabet + alphabet.upper() for letter in beyond)

    if code_page in _EVERYDAY_BYTES:
        return sum(map(is_everyday, words)) / len(words)
    counts = (sum(is_spelled_in(word, alphabet) for word in words) for alphabet in _ALPHABETS[code_page])
    return max(counts) / len(words)


def _decode(content: bytes) -> tuple[str, str | None]:
    """The text, and its code page where that had to be guessed and is not the Western one.

    General detectors need sentences, and such a list may hold two words beyond ASCII.
    """
    try:
        content.decode()
    except UnicodeDecodeError:
        if b"\0" not in content and not content.startswith(b"\xef\xbb\xbf"):
            own = locale.getencoding().replace("cp936", "gbk")  # the system's wins a tie
            pages = sorted([*_ALPHABETS, *_EVERYDAY_BYTES], key=lambda page: page != own)
            page = max(pages, key=lambda page: _plausibility(content[:1_000_000], page))
            text = decode_text(content.decode(page, "replace").encode())
            return text, None if page in (_WESTERN, own) else page
    return decode_text(content), None


def _text_rows(text: str, path: Path) -> list[list[str]]:
    def split(delimiter: str) -> list[list[str]]:
        return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))

    try:
        # A comma comes last, as it may well stand in a cell of a list that semicolons separate.
        rows = max(map(split, "\t;|,"), key=lambda rows: sum(len(row) > 1 for row in rows))
    except csv.Error as error:
        raise EceError(f"{path} cannot be read: {error}.") from None
    if any(len(row) > 1 for row in rows):
        return rows
    lines = [line for line in text.split("\n") if line.strip()]
    has_header = bool(lines) and "record" in lines[0].lower().split()
    return [line.split(None, len(lines[0].split()) - 1 if has_header else 1) for line in lines]


def read_sheets(path: Path) -> tuple[list[list[list[str]]], str | None]:
    """Each sheet's rows that hold anything, and the code page if it was a guess."""
    if path.stat().st_size > _MOST_BYTES:
        raise EceError(f"{path} is too large to be a list of records.")
    content, code_page = path.read_bytes(), None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise EceError(f"{path} is an old or encrypted Excel workbook; save it as plain xlsx, or as CSV.")
    if content.startswith(b"PK\x03\x04"):
        sheets = list(workbook.read_sheets(path).values())
    else:
        text, code_page = _decode(content)
        sheets = [_text_rows(text, path)]
    tidied = (
        ([unicodedata.normalize("NFC", cell).strip() for cell in row] for row in sheet) for sheet in sheets
    )
    return [[row for row in sheet if any(row)] for sheet in tidied], code_page


def write_sheet(path: Path, rows: Sequence[Sequence[str | float | None]]) -> None:
    """As xlsx if the name ends so, or else as CSV with the mark by which Excel knows UTF-8."""
    if path.suffix.lower() != ".xlsx":
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        write_atomically(path, text.getvalue().encode("utf-8-sig"))
        return
    import openpyxl

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    for cell in (cell for row in book.active.iter_rows() for cell in row if cell.data_type == "f"):
        cell.data_type = "s"  # a name that begins with = is not a formula
    with replacing(path) as stream:
        book.save(stream)
