"""Text files and workbooks. The modules that read them are loaded when the first one is opened."""

import re
from collections.abc import Callable, Collection
from pathlib import Path

from ece_core.records import limits
from ece_core.records.annotation_files import looks_like_annotations
from ece_core.records.formats.foreign import foreign_kind
from ece_core.records.formats.reader import Reader
from ece_core.records.formats.text.dialect import PLAIN, Dialect
from ece_core.records.model import FileColumn, Hints, NeedsHints, Record
from ece_core.records.paths import read_start
from ece_core.support.errors import EceError
from ece_core.support.text import decode_text, is_text

ENDINGS = (".txt", ".csv", ".tsv", ".rr", ".rri", ".ibi", ".asc", ".dat", ".tab", ".prn", ".sdf")
LONG_BYTES = 8 << 20
_SNIFFED_BYTES = 16_384
_PREVIEWED_BYTES = 1 << 20
_WRISTBAND = {
    "ACC": "acceleration", "BVP": "pulse wave", "EDA": "skin conductance", "HR": "heart rate",
    "TEMP": "temperature", "tags": "button presses",
}  # fmt: skip


def open_text(path: Path, hints: Hints, dialect: Dialect = PLAIN) -> Record:
    if (size := path.stat().st_size) > LONG_BYTES:
        from ece_core.records.formats.text.long import open_long

        if record := open_long(path, hints, dialect):
            return record
    from ece_core.records.formats.text.record import record_from_text

    limits.check_limit(size, limits.MAX_TEXT_BYTES, "bytes of text", path.name)
    return record_from_text(decode_text(path.read_bytes()), path, hints, dialect)


def text_columns(path: Path, dialect: Dialect = PLAIN) -> tuple[FileColumn, ...]:
    from ece_core.records.formats.text.record import columns_of_text

    text = decode_text(read_start(path, _PREVIEWED_BYTES))
    is_whole = path.stat().st_size <= _PREVIEWED_BYTES or "\n" not in text
    return columns_of_text(text if is_whole else text.rpartition("\n")[0], path.name, dialect)


def reader_of_dialect(name: str, mark: str, describe: Callable[[Path, Hints], Dialect]) -> Reader:
    """For a program whose exports begin with a header that the pattern `mark` matches."""
    return Reader(
        name=name,
        endings=(".txt",),
        claims=lambda _, start: re.match(mark, decode_text(start)),
        read=lambda path, hints: open_text(path, hints, describe(path, hints)),
        columns=lambda path: text_columns(path, describe(path, Hints())),
        checks_hints=True,
    )


def _other_sensor(path: Path) -> str:
    """An Empatica wristband exports its other sensors beside IBI.csv, and some look like intervals."""
    if path.stem in _WRISTBAND and re.match(rb"\d{10}\.\d+[,\s]|$", read_start(path, 32)):
        return f"holds an Empatica wristband's {_WRISTBAND[path.stem]}, not an ECG or intervals"
    return ""


def _read(path: Path, hints: Hints) -> Record:
    if hints.kind is None and (sensor := _other_sensor(path)):
        raise NeedsHints(f"{path.name} {sensor}; open IBI.csv, or give --kind generic.", ("kind",))
    return open_text(path, hints)


def _skip_reason(path: Path, stems: Collection[str]) -> str:
    from ece_core.records.formats.text.other_tables import reason_to_skip_text

    text = decode_text(read_start(path, _SNIFFED_BYTES))
    if (
        skip_reason := _other_sensor(path) or reason_to_skip_text(text, path.name, stems)
    ) or path.suffix.lower() in ENDINGS:
        return skip_reason
    from ece_core.records.formats.text.record import record_from_text

    try:
        record_from_text(text.rpartition("\n")[0] or text, path, Hints())
    except EceError:
        return "has an unusual ending, and does not say what it holds; to read it, name it"
    return ""


def _claims(_: Path, start: bytes) -> bool:
    is_short_annotations = len(start) < 200 and start.endswith(b"\0\0") and looks_like_annotations(start)
    return is_text(start) and not foreign_kind(start) and not is_short_annotations


def _read_workbook(path: Path, hints: Hints) -> Record:
    from ece_core.records.formats.text.record import record_from_text
    from ece_core.records.formats.text.workbook import read_workbook

    text, sheet = read_workbook(path)
    record = record_from_text(text, path, hints, Dialect(name="xlsx"))
    if sheet:
        record.inferred["sheet"] = sheet
    return record


def _workbook_columns(path: Path) -> tuple[FileColumn, ...]:
    from ece_core.records.formats.text.record import columns_of_text
    from ece_core.records.formats.text.workbook import read_workbook

    return columns_of_text(read_workbook(path, most_rows=5000)[0], path.name)


def _workbook_skip_reason(path: Path, stems: Collection[str]) -> str:
    from ece_core.records.formats.text.other_tables import reason_to_skip_text
    from ece_core.records.formats.text.workbook import read_workbook

    return reason_to_skip_text(read_workbook(path, most_rows=500)[0], path.name, stems)


def _claims_workbook(path: Path, start: bytes) -> bool:
    if not start.startswith(b"PK\3\4"):
        return False
    from ece_core.records.workbook import is_workbook

    return path.suffix.lower() == ".xlsx" or is_workbook(path)


READER = Reader(
    name="text",
    endings=ENDINGS,
    claims=_claims,
    read=_read,
    columns=text_columns,
    skip_reason=_skip_reason,
    checks_hints=True,
)
WORKBOOK = Reader(
    name="xlsx",
    endings=(".xlsx",),
    claims=_claims_workbook,
    read=_read_workbook,
    columns=_workbook_columns,
    skip_reason=_workbook_skip_reason,
    checks_hints=True,
)
