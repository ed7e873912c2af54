"""Writing rows. A table is replaced in one step, so a crash or a full disk leaves the old one whole."""

import json
import os
import shutil
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal, TextIO, TypeVar

from ece_core.support.errors import EceError
from ece_core.support.files import replacing
from ece_core.tables import arff_text, csv_text, in_place
from ece_core.tables.locking import Stamp, locked, stamp_of, unwritable
from ece_core.tables.model import (
    CLASS,
    SETTINGS,
    Head,
    Layout,
    Row,
    TableChanged,
    TableColumn,
    TableMismatch,
    TableUnavailable,
    check_label,
    encodable,
    form_of,
    json_line,
)
from ece_core.tables.paths import TablePaths
from ece_core.tables.reading import OpenTable, holds_a_table, is_long, open_table
from ece_core.tables.side_file import entry_text, side_path, write_side_file

Result = TypeVar("Result")
_ATTEMPTS = 8
_SPOOL_BYTES = 1 << 18
_COPIED_AT_ONCE = 1 << 18


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, "" if name == "parameters" else f"{prefix}{name}.")
        else:
            yield prefix + name, value


def setting_differences(table: Mapping[str, Any], wanted: Layout) -> list[str]:
    """Name each setting that differs, as a clause."""
    old, new = (
        dict(chain(_flattened(wanted.defaults), _flattened(json.loads(json_line(settings)))))
        for settings in (table, wanted.settings)
    )

    def shown(value: Any) -> str:
        return "not set" if value is None else value if isinstance(value, str) else json_line(value)

    return [
        f"{name} is {shown(old.get(name))} in the table and {shown(new.get(name))} here"
        for name in {**old, **new}
        if old.get(name) != new.get(name)
    ]


def _column_differences(table: Sequence[TableColumn], wanted: Sequence[TableColumn]) -> list[str]:
    old, new = ([column.name for column in columns] for columns in (table, wanted))
    found = []
    if absent := [name for name in new if name not in old]:
        found.append(f"the table has no column {', '.join(absent)}")
    if extra := [name for name in old if name not in new]:
        found.append(f"the new rows have no column {', '.join(extra)}")
    if not found and old != new:
        found.append(f"the table's columns stand in another order than {', '.join(new)}")
    return found


def _own_columns(head: Head, layout: Layout, path: Path) -> tuple[TableColumn, ...]:
    """The table's columns, with those that its user added to a CSV file marked."""
    if form_of(path) == "arff" or head.settings is not None:
        return head.columns
    ours = layout.reserved | {column.name for column in layout.columns}
    return tuple(replace(column, added=column.name not in ours) for column in head.columns)


def differences(head: Head, layout: Layout, path: Path) -> list[str]:
    """Why rows of `layout` do not fit the table, as clauses."""
    form = form_of(path)
    wanted = layout.columns_in(form)
    present = [column for column in _own_columns(head, layout, path) if not column.added]
    found = _column_differences(present, wanted)
    if not found and (form == "arff" or head.settings is not None):  # a bare CSV file's kinds are guesses
        found = [
            f"{old.name} is {old.kind} in the table and {new.kind} here"
            for old, new in zip(present, wanted, strict=True)
            if (old.kind == "numeric") != (new.kind == "numeric")
        ]
    if head.settings is None:
        return found
    settings = setting_differences(head.settings, layout)
    # With other columns come other parameters, which need no naming.
    return found + [clause for clause in settings if not found or "." not in clause.split()[0]]


def refuse_unwritable(head: Head, path: Path) -> None:
    if head.unwritable:
        raise TableMismatch(f"{path} cannot be changed, since {head.unwritable}; choose another table.")


def mismatch(path: Path, clauses: Sequence[str]) -> TableMismatch:
    return TableMismatch(
        f"The rows do not fit {path}: {'; '.join(clauses)}. Use its settings, or another table."
    )


def _refuse_mismatch(head: Head, layout: Layout, path: Path) -> None:
    refuse_unwritable(head, path)
    if found := differences(head, layout, path):
        raise mismatch(path, found)


def _ends_its_line(path: Path) -> bool:
    with path.open("rb") as stream:
        stream.seek(-1, os.SEEK_END)
        return stream.read() in b"\r\n"


def check_appendable(path: Path, layout: Layout) -> Head | None:
    """Raise now what `append_rows` would raise, before rows are computed. Returns the table's head."""
    form_of(path)
    with locked(path):
        if not holds_a_table(path):
            return None
        with open_table(path) as table:
            _refuse_mismatch(table.head, layout, path)
            if not _ends_its_line(path):  # it may be cut short, and then no row after the cut could be read
                try:
                    deque(table.rows(), maxlen=0)
                except EceError as error:
                    raise TableMismatch(f"{error} Mend that line, or choose another table.") from None
            return table.head


@contextmanager
def drafts(path: Path, seen: Stamp, side: Literal["first", "last"] | None) -> Iterator[list[BinaryIO]]:
    """Yield a new table, and a new side file that takes its place first or last, once both are whole.

    Raises `TableChanged` if the table is no longer as it was `seen`.
    """
    targets = [path] if side is None else [path, side_path(path)]
    with ExitStack() as stack:
        order = targets if side == "first" else targets[::-1]  # the last one entered is replaced first
        streams = {target: stack.enter_context(replacing(target)) for target in order}
        yield [streams[target] for target in targets]
        for stream in streams.values():
            stream.flush()
            os.fsync(stream.fileno())
        if stamp_of(path) != seen:
            raise TableChanged(f"Another program changed {path} while it was being written.")


def rewriting(path: Path, write: Callable[[Stamp], Result]) -> Result:
    """Call `write` under the lock, and again if another program got in its way."""
    with locked(path):
        for attempt in range(_ATTEMPTS):
            seen = stamp_of(path)
            try:
                return write(seen)
            except TableChanged:
                if stamp_of(path) == seen:
                    raise
            except PermissionError:  # Windows replaces no file that is being read
                if sys.platform != "win32":
                    raise
                if attempt == _ATTEMPTS - 1:
                    raise TableUnavailable(f"{path} is open in another program; close it there.") from None
                time.sleep(0.2)
    raise TableUnavailable(f"Another program keeps changing {path}; close it there.")


@contextmanager
def spool() -> Iterator[IO[bytes]]:
    """A nameless file for what may be too much to keep in memory."""
    stream = tempfile.SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115
    try:
        yield stream
    finally:
        with suppress(OSError):  # on a full disk, closing fails as the write before it did
            stream.close()


@dataclass
class _Addition:
    """New rows as text. They wait on disk if they are many."""

    columns: tuple[TableColumn, ...]
    lines: IO[bytes]
    entries: IO[bytes]
    choices: dict[str, dict[str, None]] = field(default_factory=dict)  # ordered sets, by column
    header: list[str] = field(default_factory=list)  # the names that the lines were written under
    count: int = 0

    def take(self, rows: Iterable[Row], path: Path, layout: Layout, head: Head | None) -> None:
        is_arff, paths = form_of(path) == "arff", TablePaths(path)
        ours = {column.name: column for column in self.columns}
        written = [ours.get(c.name, c) for c in _own_columns(head, layout, path)] if head else self.columns
        self.header = [column.name for column in written]
        described = [column for column in self.columns if not column.added]
        newline = head.newline if head else "\n"
        # Settings at the top of a table would speak for its earlier rows too.
        stated = {SETTINGS: layout.settings} if head and head.settings is None and layout.settings else {}
        row_text = arff_text.row_text if is_arff else csv_text.row_text
        nominal = [column for column in self.columns if column.kind == "nominal"]
        self.choices = {column.name: dict.fromkeys(column.choices) for column in nominal}
        for row in rows:
            for name, seen in self.choices.items():
                value = row.values.get(name)
                if value is not None and (is_arff or name == CLASS):
                    seen[encodable(check_label(str(value)))] = None
            if row.provenance:
                row = Row(
                    row.values, paths.stored({**row.provenance, **stated} if stated else row.provenance)
                )
            try:
                self.lines.write(row_text(row, written, newline).encode())
                if row.provenance and not is_arff:
                    self.entries.write(f"{entry_text(row, described, paths)}\n".encode())
            except OSError as error:
                raise unwritable(path, error) from error
            self.count += 1


def _choices_after(path: Path, head: Head, addition: _Addition) -> dict[str, list[str]]:
    choices = {}
    for column in head.columns:
        old, new = list(column.choices), addition.choices.get(column.name)
        if new and old == [arff_text.PLACEHOLDER] and list(new) != old:
            with open_table(path) as table:
                if not any(row.values[column.name] is not None for row in table.rows()):
                    old = []
        choices[column.name] = list(dict.fromkeys([*old, *(new or ())]))
    return choices


def _copy_rows(path: Path, head: Head, draft: BinaryIO) -> None:
    with path.open("rb") as old:
        old.seek(len("".join(head.lines).encode()))
        shutil.copyfileobj(old, draft, _COPIED_AT_ONCE)
    if not _ends_its_line(path):
        draft.write(head.newline.encode())


def _as_described(columns: Sequence[TableColumn]) -> tuple[TableColumn, ...]:
    """What a side file keeps of the columns."""
    return tuple(
        TableColumn(column.name, column.kind, key=column.key) for column in columns if not column.added
    )


def _old_entries(path: Path, old: OpenTable | None, columns: Sequence[TableColumn]) -> Iterator[str]:
    if old is None or old.side is None:
        return
    if old.side.table_bytes == path.stat().st_size and old.side.columns == tuple(columns):
        yield from old.side.entries
        return
    with open_table(path) as table:  # after a crash or an edit, keep only the entries that have a row
        paths = TablePaths(path)
        yield from (entry_text(row, columns, paths) for row in table.rows() if row.provenance)


def _added_in_place(path: Path, layout: Layout, addition: _Addition, seen: Stamp) -> bool:
    """One row, where the table is long and its head stays as it is."""
    if addition.count != 1 or not is_long(path) or not _ends_its_line(path):
        return False
    with open_table(path) as table:
        head, side = table.head, table.side
    _refuse_mismatch(head, layout, path)
    if addition.header != [column.name for column in head.columns] or stamp_of(path) != seen:
        return False
    addition.lines.seek(0)
    addition.entries.seek(0)
    text, entry = addition.lines.read(), addition.entries.read()
    if form_of(path) == "arff":
        new_head = arff_text.head_text(head, _choices_after(path, head, addition))
        return new_head == "".join(head.lines) and in_place.add_arff_row(path, text)
    is_described = side is not None and side.columns == _as_described(addition.columns)
    return is_described and bool(entry) and in_place.add_csv_row(path, text, entry)


def _commit(path: Path, layout: Layout, addition: _Addition, seen: Stamp, keep_old: bool) -> None:
    is_arff = form_of(path) == "arff"
    columns, settings = addition.columns, layout.settings or None
    keep_old = keep_old and holds_a_table(path)
    if keep_old and _added_in_place(path, layout, addition, seen):
        return
    with (
        drafts(path, seen, side=None if is_arff else "first") as (draft, *side_drafts),
        open_table(path) if keep_old else nullcontext() as old,
    ):
        if old:
            _refuse_mismatch(old.head, layout, path)
            head, settings = old.head, old.head.settings
            if addition.header != [column.name for column in head.columns]:
                raise TableUnavailable(f"Another program changed the columns of {path}; try again.")
        else:
            head = arff_text.new_head(columns, settings) if is_arff else csv_text.new_head(columns)
        text = head.lines[0]
        if is_arff:
            text = arff_text.head_text(head, _choices_after(path, head, addition))
        draft.write(text.encode())
        if old:
            _copy_rows(path, head, draft)
        addition.lines.seek(0)
        shutil.copyfileobj(addition.lines, draft)
        for side_draft in side_drafts:
            addition.entries.seek(0)
            new_entries = (line.decode().rstrip() for line in addition.entries)
            described = _as_described(columns)
            entries = chain(_old_entries(path, old, described), new_entries)
            write_side_file(side_draft, described, settings, draft.tell(), entries)


def _write(path: Path, layout: Layout, rows: Iterable[Row], head: Head | None, keep_old: bool) -> int:
    with spool() as lines, spool() as entries:
        addition = _Addition(layout.columns_in(form_of(path)), lines, entries)
        addition.take(rows, path, layout, head)
        if addition.count or head is None:
            rewriting(path, lambda seen: _commit(path, layout, addition, seen, keep_old))
        return addition.count


def append_rows(path: Path, layout: Layout, rows: Iterable[Row]) -> int:
    """Add all of `rows` or none, to a table that may be new, and return their count.

    `rows` may be a slow generator: the table is checked first, and locked only once the last row has come.
    A call with several rows copies the file, so give it many at a time.
    Raises `TableUnavailable` where waiting or another place would help, and `TableMismatch` where not.
    """
    return _write(path, layout, rows, check_appendable(path, layout), keep_old=True)


def write_table(path: Path, layout: Layout, rows: Iterable[Row]) -> int:
    """As `append_rows`, but in place of whatever the file held."""
    return _write(path, layout, rows, None, keep_old=False)


def print_csv(stream: TextIO, layout: Layout, rows: Iterable[Row], header: bool = True) -> None:
    """Write rows without their provenance, as `-o -` does."""
    columns = layout.columns_in("csv")
    if header:
        stream.write(csv_text.new_head(columns).lines[0])
    for row in rows:
        stream.write(csv_text.row_text(row, columns, "\n"))
