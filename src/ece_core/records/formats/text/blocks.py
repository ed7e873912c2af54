"""A long text file's rows in blocks: plain lines by the scanner, and any others as in a short file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ece_core.records.clock import DAY
from ece_core.records.formats.text import names
from ece_core.records.formats.text.dialect import Dialect
from ece_core.records.formats.text.layout import TextLayout
from ece_core.records.formats.text.table import (
    LONGEST_FOOTER,
    InputTable,
    cut_off_end,
    empty_table,
    head_layout,
    is_worth_keeping,
    read_lines,
    read_table,
    rows_before_footer,
)
from ece_core.records.leads import millivolts_in
from ece_core.records.paths import read_start
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint
from ece_core.support.text import decode_text

_HEAD_BYTES = 1 << 17
_READ_AT_ONCE = 1 << 21
_ROWS_AT_ONCE = 1 << 16
_SLOW_BYTES = 1 << 12  # read the slow way from a line that is not plain
_TAIL_BYTES = 1 << 14
_MOST_COLUMNS = 128


class Block(NamedTuple):
    lines: Ints
    values: Floats  # a row for each column of the layout


class BlockReader:
    def __init__(self, path: Path, layout: TextLayout, dialect: Dialect, offset: int) -> None:
        self.layout, self._path, self._dialect, self._offset = layout, path, dialect, offset
        self._table = empty_table(path.name, layout, dialect)
        self._line = layout.first_line + 1
        # For each column of clock times: its last time, and the midnights that have passed.
        self._clocks = {c.number - 1: (np.nan, 0.0) for c in self._table.columns if c.is_clock}

    def _slowly(self, text: str, is_end: bool = False) -> Block:
        text = self._dialect.tidy(text)
        text = cut_off_end(self._table, self.layout, text, self._line) if is_end else text
        lines = text.removesuffix("\n").split("\n")
        numbers, columns, _ = read_lines(self._table, self.layout, self._line, lines)
        self._line += len(lines)
        values = np.full((len(self.layout.kinds), len(numbers)), np.nan)
        for column, part in zip(self._table.columns, columns, strict=False):
            values[column.number - 1] = part
        kept = rows_before_footer(self._table, numbers) if is_end else len(numbers)
        return Block(numbers[:kept], values[:, :kept])

    def _in_chunk(self, chunk: bytes) -> Iterator[Block]:
        from ece_core.records.formats.text import scanner

        roles = {"word": scanner.SKIPPED, "clock": scanner.CLOCK}
        kinds = np.array([roles.get(kind, scanner.NUMBER) for kind in self.layout.kinds], np.int8)
        text, at, slow = np.frombuffer(chunk, np.uint8), 0, _SLOW_BYTES
        while at < len(chunk):
            checkpoint()
            values = np.empty((len(kinds), _ROWS_AT_ONCE))
            count, at = scanner.scan(text, at, ord(self.layout.delimiter or "\0"), kinds, values)
            yield Block(np.arange(self._line, self._line + count), values[:, :count].copy())
            self._line += count
            if count < _ROWS_AT_ONCE and at < len(chunk):
                slow = _SLOW_BYTES if count > 1000 else 2 * slow
                end = chunk.find(b"\n", at + slow) + 1 or len(chunk)
                yield self._slowly(decode_text(chunk[at:end]))
                at = end

    def _as_stored(self) -> Iterator[Block]:
        body = self._path.stat().st_size - _TAIL_BYTES
        with self._path.open("rb") as stream:
            stream.seek(self._offset)
            yield self._slowly(decode_text(stream.readline()))  # the first cells say more than their value
            while (left := body - stream.tell()) > 0:
                chunk = stream.read(min(left, _READ_AT_ONCE)) + stream.readline(_READ_AT_ONCE)
                if not chunk.endswith(b"\n"):
                    raise EceError(
                        f"{self._path.name} has an endless line after line {self._line}; it is damaged."
                    )
                yield from self._in_chunk(chunk)
            yield self._slowly(decode_text(stream.read()), is_end=True)

    def __iter__(self) -> Iterator[Block]:
        for block in self._as_stored():
            for at, (gain, offset) in self._dialect.calibration.items():
                block.values[at] = block.values[at] * gain + offset
            for at, (last, days) in self._clocks.items():
                times = block.values[at]
                if len(known := np.flatnonzero(np.isfinite(times))):
                    passed = days + np.cumsum(np.diff(times[known], prepend=last) < -DAY / 2)
                    self._clocks[at] = times[known[-1]], passed[-1]
                    times[known] += DAY * passed
            if len(block.lines):
                yield block

    @staticmethod
    def joined(blocks: Sequence[Block]) -> Block:
        return Block(np.concatenate([p.lines for p in blocks]), np.hstack([p.values for p in blocks]))

    def table_of(self, rows: Block) -> InputTable:
        """It shares its faults, remarks and warnings with the blocks that are still to come."""
        columns = [replace(column, values=rows.values[column.number - 1]) for column in self._table.columns]
        return replace(self._table, lines=rows.lines, columns=list(filter(is_worth_keeping, columns)))


def open_blocks(path: Path, dialect: Dialect) -> BlockReader | None:
    """None where the file's start shows more than plain rows of numbers."""
    start = read_start(path, _HEAD_BYTES).rpartition(b"\n")[0]
    text = decode_text(start)
    if (
        b"\0" in start
        or text.count("\n") < 10 * LONGEST_FOOTER
        or start.count(b"\r") > start.count(b"\n") + 1
    ):
        return None
    try:
        layout, table = head_layout(text, path.name, dialect), read_table(text, path.name, dialect)
    except EceError:
        return None
    is_plain = table.place == "line" and len(layout.kinds) <= _MOST_COLUMNS and not layout.comma_is_guessed
    headings = layout.headings
    if (
        not is_plain
        or len(table.lines) != len(np.unique(table.lines))
        or any(c.grouping or (c.name, c.unit) not in headings for c in table.columns)
        or any(names.IDENTITY.search(name) for name, _ in headings)
        or any(millivolts_in(unit) for (_, unit), _ in table.words)
    ):
        return None
    offset = sum(len(line) + 1 for line in start.split(b"\n", layout.first_line)[: layout.first_line])
    return BlockReader(path, layout, dialect, offset)
