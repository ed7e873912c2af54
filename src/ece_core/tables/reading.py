"""Reading a table: ours, one that Weka or a spreadsheet saved again, or any other ARFF or CSV file."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint
from ece_core.tables import arff_text, csv_text
from ece_core.tables.locking import Stamp, stamp_of
from ece_core.tables.model import Head, Row, Table, form_of
from ece_core.tables.side_file import SideFile, open_side_file, with_provenance

_LONG_BYTES = 1 << 20


@dataclass(frozen=True)
class OpenTable:
    """A table whose head has been read. Take the rest once: from `body`, from `rows()` or from `stream`."""

    head: Head
    body: Iterator[Row | str]  # the rows, and the text between them
    stream: TextIO
    side: SideFile | None = None

    def rows(self) -> Iterator[Row]:
        for item in self.body:
            checkpoint()
            if isinstance(item, Row):
                yield item


def holds_a_table(path: Path) -> bool:
    """Whether there is something to read. An empty file is a table that has yet to begin."""
    return path.is_file() and path.stat().st_size > 0


def is_long(path: Path) -> bool:
    """Whether reading or copying all of the table takes a time that a user would notice."""
    return path.is_file() and path.stat().st_size > _LONG_BYTES


@lru_cache(maxsize=8)
def _encoding_of(path: Path, _: Stamp) -> str:
    with path.open("rb") as stream:
        if stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            return "utf-16"
        stream.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block := stream.read(1 << 18):
                if not block.isascii() or decoder.getstate()[0]:
                    decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"


@contextmanager
def open_table(path: Path) -> Iterator[OpenTable]:
    """Read a table row by row, in level memory."""
    form = form_of(path)
    if not holds_a_table(path):
        raise EceError(f"The table {path} is empty." if path.is_file() else f"There is no table {path}.")
    encoding = _encoding_of(path.absolute(), stamp_of(path))
    with path.open(encoding=encoding, errors="replace", newline="") as stream:
        head = (arff_text if form == "arff" else csv_text).read_head(stream, path)
        if encoding != "utf-8":
            head = replace(head, unwritable="it is not saved as UTF-8")
        if form == "arff":
            yield OpenTable(head, arff_text.read_body(stream, head, path), stream)
            return
        with open_side_file(path) as side:
            described = {column.name: column for column in side.columns} if side else {}
            columns = head.columns
            if any(column.name not in described for column in columns):
                columns = csv_text.infer_kinds(stream, head, path)
                stream.seek(0)
                stream.readline()
            columns = tuple(
                described.get(column.name, replace(column, added=bool(side))) for column in columns
            )
            head = replace(head, columns=columns, settings=side.settings if side else None)
            body = csv_text.read_body(stream, head, path)
            yield OpenTable(head, with_provenance(body, side) if side else body, stream, side)


def read_table(path: Path) -> Table:
    """The whole table. A CSV file's nominal columns get the values that they hold as their choices."""
    with open_table(path) as opened:
        table = Table(path, opened.head.columns, opened.head.settings, list(opened.rows()))
    columns = [
        replace(
            column, choices=tuple(str(c) for c in dict.fromkeys(table.cells(column.name)) if c is not None)
        )
        if column.kind == "nominal" and not column.choices
        else column
        for column in table.columns
    ]
    return replace(table, columns=tuple(columns))
