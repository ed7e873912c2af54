"""Which records a long table holds, found without parsing its rows.

The provenance of a record's consecutive windows is the same text up to their `start`.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ece_core.tables.locking import Stamp, stamp_of
from ece_core.tables.model import json_line
from ece_core.tables.paths import TablePaths
from ece_core.tables.reading import open_table
from ece_core.tables.side_file import ENDING

_BLOCK = 1 << 20
_WINDOW = re.compile(rb'"start": \d+, "points": ')
_IN_ENTRY = b', "provenance": '

_Firsts = Iterator[tuple[int, bytes]]  # where a run begins in the file, and its first row's provenance


class Run(NamedTuple):
    """Consecutive rows from one reading of one record."""

    provenance: Mapping[str, Any]  # of the first
    start: int  # in the file that holds the provenance
    stop: int


@dataclass(frozen=True)
class Outline:
    file: Path
    stamp: Stamp
    runs: Sequence[Run]

    def may_hold(self, runs: Sequence[Run], any_of: Mapping[str, Any]) -> bool:
        """False only if no row of these runs has any of these values in its provenance."""
        if stamp_of(self.file) != self.stamp:
            return True
        sought = [f'"{name}": {json_line(value)},'.encode() for name, value in any_of.items()]
        with self.file.open("rb") as stream:
            for run in runs:
                stream.seek(run.start)
                while (left := run.stop - stream.tell()) > 0:
                    block = stream.read(min(left, _BLOCK)) + stream.readline()
                    if not block or any(text in block for text in sought):
                        return True
        return False


def _shared(provenance: bytes) -> bytes:
    if (window := _WINDOW.search(provenance)) is None:
        raise ValueError("a row is not of a window")
    return provenance[: window.start()] + b'"start": '


def _firsts_in_arff(stream: BinaryIO) -> _Firsts:
    shared = b"\0"
    for line in stream:
        if line.startswith(shared):
            next(stream, None)
        elif line.startswith(b"% {"):
            yield stream.tell() - len(line), line[2:]
            shared = _shared(line)
            next(stream, None)
        elif line.strip() and not line.startswith(b"%"):
            raise ValueError("a row has no provenance")


def _firsts_in_side_file(stream: BinaryIO, rows: int) -> _Firsts:
    shared = b"\0"
    for line in stream:
        place = line.find(_IN_ENTRY)
        if place < 0 and line.strip() == ENDING.strip():
            break
        rows -= 1
        if not line.startswith(shared, place):
            yield stream.tell() - len(line), line[place + len(_IN_ENTRY) :].rstrip(b",\r\n")[:-1]
            shared = _shared(line[place:])
    if rows:
        raise ValueError("the rows and their entries are out of step")


def count_lines(path: Path) -> int:
    with path.open("rb") as stream:
        return sum(block.count(b"\n") for block in iter(partial(stream.read, _BLOCK), b""))


def outline_of(path: Path) -> Outline | None:
    """None unless the table is as we write tables of windows, with provenance for each row."""
    with open_table(path) as table:
        head, side = table.head, table.side
    if head.settings is None or head.unwritable or (side and side.table_bytes != path.stat().st_size):
        return None
    file, paths = side.path if side else path, TablePaths(path)
    stamp = stamp_of(file)
    with file.open("rb", buffering=_BLOCK) as stream:
        for _ in head.lines:
            stream.readline()
        found = _firsts_in_side_file(stream, count_lines(path) - 1) if side else _firsts_in_arff(stream)
        try:
            firsts = [(start, paths.load(json.loads(text))) for start, text in found]
        except ValueError:
            return None
        stops = [start for start, _ in firsts[1:]] + [stream.tell()]
    return Outline(
        file, stamp, [Run(known, start, stop) for (start, known), stop in zip(firsts, stops, strict=False)]
    )
