"""Adding one row to a long table without copying it, as safely against a kill.

The new text is first written so that readers pass over it. Then one write inside a page of the file, which
no kill can cut, makes it count. Where that cannot be arranged, nothing is written and the caller copies.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ece_core.tables.side_file import ENDING, side_path

_PAGE = 4096
_TABLE_BYTES = re.compile(rb'"table_bytes": (\d+), "rows": \[\n\Z')


class _Write(NamedTuple):
    path: Path
    offset: int
    content: bytes

    @property
    def is_whole(self) -> bool:
        return self.offset // _PAGE == (self.offset + len(self.content) - 1) // _PAGE


def _put(write: _Write) -> None:
    with write.path.open("r+b") as stream:
        stream.seek(write.offset)
        stream.write(write.content)
        stream.flush()
        os.fsync(stream.fileno())


def _perform(writes: Sequence[_Write]) -> None:
    """In order. On a full disk or at Ctrl+C, those that were begun are taken back."""
    begun: list[tuple[_Write, int]] = []
    try:
        for write in writes:
            with write.path.open("rb") as stream:
                stream.seek(write.offset)
                before = write._replace(content=stream.read(len(write.content)))
                begun.append((before, stream.seek(0, os.SEEK_END)))
            _put(write)
    except BaseException:
        for before, size in reversed(begun):
            os.truncate(before.path, size)
            _put(before)
        raise


def add_arff_row(path: Path, text: bytes) -> bool:
    """`text` is the row after its comment. It is a comment too until its first character is written."""
    if not text.isascii():  # half a character would make the file unreadable
        return False
    end, first = path.stat().st_size, text.rstrip().rfind(b"\n") + 1
    disguised = text[:first] + b"%" + text[first + 1 :]
    _perform([_Write(path, end, disguised), _Write(path, end + first, text[first : first + 1])])
    return True


def add_csv_row(path: Path, text: bytes, entry: bytes) -> bool:
    """The side file gets its `entry` first. Until the row follows, it states a size that the table lacks."""
    side, end = side_path(path), path.stat().st_size
    with side.open("rb") as stream:
        stated = _TABLE_BYTES.search(stream.readline())
        ending = stream.seek(-len(ENDING), os.SEEK_END)
        is_closed = stream.read() == ENDING
    size = str(end + len(text)).encode()
    if not (stated and is_closed) or int(stated[1]) != end or len(stated[1]) != len(size):
        return False
    tail = b",\n" + entry.rstrip() + ENDING
    restate = _Write(side, stated.start(1), size)
    enter, add = [_Write(side, ending, tail)], _Write(path, end, text)
    if not enter[0].is_whole:  # our readers stop at the old ending, for as long as it stands
        split = len(ENDING)
        enter = [_Write(side, ending + split, tail[split:]), _Write(side, ending, tail[:split])]
    if ending <= stated.end() or not all(write.is_whole for write in (restate, enter[-1], add)):
        return False
    _perform([restate, *enter, add])
    return True
