"""The JSON file that holds a CSV table's settings and provenance, one entry a line.

Two files cannot be replaced in one step. So entries are tied to rows by content, never by position, and
writers order their two steps so that each row has its entry. An entry without a row is passed over.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from ece_core.support.errors import EceError
from ece_core.tables.model import (
    CLASS,
    FORMAT_VERSION,
    MISSING,
    Row,
    TableColumn,
    check_version,
    encodable,
    json_line,
    number_text,
)
from ece_core.tables.paths import TablePaths

_PRODUCT = "ECE Workbench"
_OPENING = ', "rows": ['
_CLOSING = "]}"
ENDING = f"\n{_CLOSING}\n".encode()


@dataclass(frozen=True)
class SideFile:
    path: Path
    columns: tuple[TableColumn, ...]
    settings: Mapping[str, Any] | None
    table_bytes: int  # the CSV file's size when the two were written
    entries: Iterator[str]


def side_path(table: Path) -> Path:
    target = table.resolve()
    return target.with_name(f"{target.name}.json")


def _damaged(path: Path) -> EceError:
    return EceError(f"{path} is damaged or is not a table's provenance; restore it, or move it away.")


def _entry_lines(lines: Iterable[str], path: Path) -> Iterator[str]:
    for line in lines:
        text = line.strip().removesuffix(",")
        if text == _CLOSING:
            return
        if text:
            yield text
    raise _damaged(path)


@contextmanager
def open_side_file(table: Path) -> Iterator[SideFile | None]:
    path = side_path(table)
    if not path.exists():
        yield None
        return
    with path.open(encoding="utf-8-sig") as stream:
        try:
            first = stream.readline().rstrip()
            if first.endswith(_OPENING):
                stated, entries = json.loads(first + _CLOSING), _entry_lines(stream, path)
            else:  # an editor laid it out anew
                stated = json.loads(first + stream.read())
                entries = map(json_line, stated["rows"])
            version = stated["format"]
        except (ValueError, KeyError, TypeError):
            raise _damaged(path) from None
        check_version(version, path)
        try:
            columns = tuple(
                TableColumn(name, kind, key=name in stated["keys"]) for name, kind in stated["columns"]
            )
            settings = None if stated["settings"] is None else dict(stated["settings"])
            side = SideFile(path, columns, settings, stated["table_bytes"], entries)
        except (ValueError, KeyError, TypeError):
            raise _damaged(path) from None
        yield side


def _fingerprint(row: Row, columns: Sequence[TableColumn]) -> tuple[str, int]:
    """The text of a row's keys, and a checksum of its numbers."""
    keys, numbers = [], []
    for column in columns:
        value = row.values.get(column.name)
        if column.kind == "numeric" and column.name != CLASS:
            numbers.append(number_text(value).removesuffix(".0"))
            if column.key:
                keys.append(numbers[-1])
        elif column.key:
            keys.append(MISSING if value in (None, "") else encodable(str(value)))
    return "|".join(keys), zlib.crc32(",".join(numbers).encode())


def entry_text(row: Row, columns: Sequence[TableColumn], paths: TablePaths) -> str:
    """`columns` are those that the side file describes."""
    key, checksum = _fingerprint(row, columns)
    return json_line({"key": key, "crc": checksum, "provenance": paths.stored(row.provenance)})


def with_provenance(body: Iterable[Row | str], side: SideFile) -> Iterator[Row | str]:
    """Give each row its entry. While the two files are in step, this holds one entry at a time."""
    passed: defaultdict[str, list[tuple[int, Mapping[str, Any]]]] = defaultdict(list)
    paths = TablePaths(side.path)

    def find(key: str, checksum: int) -> Mapping[str, Any]:
        candidates = passed[key]
        for index, (stated, _) in enumerate(candidates):
            if stated == checksum:
                return candidates.pop(index)[1]
        for text in side.entries:
            try:
                entry = json.loads(text)
                provenance = paths.load(dict(entry["provenance"]))
                if (entry["key"], entry["crc"]) == (key, checksum):
                    return provenance
                passed[entry["key"]].append((entry["crc"], provenance))
            except (ValueError, KeyError, TypeError):
                raise _damaged(side.path) from None
        return candidates.pop(0)[1] if candidates and key else {}  # its numbers were edited or rounded

    for item in body:
        if isinstance(item, Row):
            key, checksum = _fingerprint(item, side.columns)
            item = Row(item.values, find(key, checksum), item.text)
            if not passed[key]:
                del passed[key]
        yield item


def write_side_file(
    stream: BinaryIO,
    columns: Sequence[TableColumn],
    settings: Mapping[str, Any] | None,
    table_bytes: int,
    entries: Iterable[str],
) -> None:
    stated = {
        "product": _PRODUCT,
        "format": FORMAT_VERSION,
        "settings": settings,
        "columns": [[column.name, column.kind] for column in columns],
        "keys": [column.name for column in columns if column.key],
        "table_bytes": table_bytes,
    }
    stream.write((json_line(stated)[:-1] + _OPENING).encode())
    for index, entry in enumerate(entries):
        stream.write(f"{',' if index else ''}\n{entry}".encode())
    stream.write(ENDING)
