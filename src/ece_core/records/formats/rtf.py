"""A list that a word processor or TextEdit has saved as RTF."""

import re
from collections.abc import Collection
from pathlib import Path

from ece_core.records import limits
from ece_core.records.formats.reader import Reader
from ece_core.records.formats.text.dialect import Dialect
from ece_core.records.model import FileColumn, Hints, Record
from ece_core.support.errors import EceError

_TOKEN = re.compile(
    r"\\([a-zA-Z]{1,32})(-?\d{1,10})? ?|\\'([0-9a-f]{2})|\\(.)|([{}])|([^\\{}\r\n]+)", re.DOTALL
)
_LETTERS = {
    "par": "\n",
    "line": "\n",
    "row": "\n",
    "\n": "\n",
    "\r": "\n",
    "tab": "\t",
    "cell": "\t",
    "~": " ",
    "endash": "-",
}
_NOT_SHOWN = (
    "*",
    "fonttbl",
    "colortbl",
    "stylesheet",
    "info",
    "pict",
    "header",
    "footer",
    "listtext",
    "pntext",
    "deleted",
)
_LARGEST = 4 << 20


def _plain_text(path: Path) -> str:
    limits.check_limit(path.stat().st_size, _LARGEST, "bytes of RTF", path.name)
    shown, pieces = [True], []
    for word, number, code, sign, brace, text in _TOKEN.findall(
        path.read_bytes().decode("cp1252", "replace")
    ):
        if brace == "{":
            shown.append(shown[-1])
        elif brace:
            del shown[max(len(shown) - 1, 1) :]
        elif (word or sign) in _NOT_SHOWN:
            shown[-1] = False
        elif shown[-1] and word == "u" and number:
            pieces.append("-" if number == "8722" else "")  # minus; any other has a stand-in after it
        elif shown[-1]:
            pieces.append(
                text or bytes.fromhex(code).decode("cp1252", "replace") or _LETTERS.get(word or sign, "")
            )
    if len(shown) > 1:
        raise EceError(f"{path.name} is an RTF document that is cut short; save the list as plain text.")
    return "".join(pieces).replace("-?", "-")


def _read(path: Path, hints: Hints) -> Record:
    from ece_core.records.formats.text.record import record_from_text

    return record_from_text(_plain_text(path), path, hints, Dialect(name="RTF"))


def _columns(path: Path) -> tuple[FileColumn, ...]:
    from ece_core.records.formats.text.record import columns_of_text

    return columns_of_text(_plain_text(path), path.name)


def _skip_reason(path: Path, stems: Collection[str]) -> str:
    from ece_core.records.formats.text.other_tables import reason_to_skip_text

    text = _plain_text(path) if path.stat().st_size <= _LARGEST else ""
    return reason_to_skip_text(text[:20_000], path.name, stems) if text.strip() else "is an RTF document"


READER = Reader(
    name="RTF",
    endings=(".rtf",),
    claims=lambda _, start: start.startswith(b"{\\rtf"),
    read=_read,
    columns=_columns,
    skip_reason=_skip_reason,
    checks_hints=True,
)
