"""From what a user names to a record."""

import difflib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ece_core.records.examples import PREFIX, example_sources, open_example
from ece_core.records.folders import PassedOver, is_archive, only_record_in, records_in
from ece_core.records.formats import packed
from ece_core.records.formats.reader import reporting_damage
from ece_core.records.hints import check_hints, warn_of_needless_hints
from ece_core.records.model import FileColumn, Hints, Record
from ece_core.records.paths import absolute, find_file, is_file, is_folder
from ece_core.records.recognition import FILE_ENDINGS, recognise
from ece_core.support.errors import EceError, describe_error

__all__ = ["FILE_ENDINGS", "array_record", "file_columns", "find_records", "is_source", "open_record"]

_NO_HINTS = Hints()


def _is_folder_of_records(path: Path) -> bool:
    """A folder may bear the name of the record beside it, and hold its segments or its pictures."""
    return is_folder(path) and not find_file(path.parent, f"{path.name}.hea")


def _missing(source: str, path: Path) -> EceError:
    if not is_folder(path.parent):
        return EceError(f"There is no record {source}: the folder {path.parent} does not exist.")
    if os.path.lexists(path):
        return EceError(f"{source} is a link to a file that is not there, or no ordinary file.")
    close = difflib.get_close_matches(
        path.stem, {other.stem for other in path.parent.iterdir()}, n=1, cutoff=0.75
    )
    hint = f" (did you mean {close[0]}?)" if close else ""
    return EceError(f"There is no file or record {source}{hint}.")


def _named_path(source: str | os.PathLike[str]) -> Path:
    path = absolute(source)
    return only_record_in(path) if _is_folder_of_records(path) else path


def _open_file(source: str, hints: Hints) -> Record:
    path = _named_path(source)
    if archive := packed.archive_of(path):
        return packed.read_member(path, archive, hints)
    if (recognised := recognise(path)) is None:
        raise _missing(source, path)
    file, reader = recognised
    with reporting_damage(file.name, reader.name):
        record = reader.read(file, hints)
    if not reader.checks_hints:
        warn_of_needless_hints(record, hints)
    return record


def open_record(source: str | os.PathLike[str], hints: Hints = _NO_HINTS) -> Record:
    """Open any file of a record, its path without an extension, a folder that holds one, or example:NAME.

    Raises `NeedsHints` where the file leaves its kind, rate, unit or column open.
    """
    name = os.fspath(source)
    check_hints(hints)
    if name.lower().startswith(PREFIX):
        record = open_example(name[len(PREFIX) :].lower())
        warn_of_needless_hints(record, hints)
        return record
    if not name or "\0" in name:
        raise EceError("A record needs a path, or a name such as example:sinus.")
    try:
        return _open_file(name, hints)
    except OSError as error:
        raise EceError(describe_error(error)) from None


def _sources_of(name: str, passed_over: PassedOver | None) -> list[str]:
    if name.lower().startswith(PREFIX):
        return list(example_sources(name.lower()))
    if not name:
        return [name]
    path = absolute(name)
    try:
        if _is_folder_of_records(path) or is_archive(path):
            return [str(found) for found in records_in(path, passed_over)] or [name]
        if packed.archive_of(path):
            return [str(path)]
        recognised = recognise(path)
    except (EceError, OSError):
        return [name]
    return [str(recognised[0]) if recognised else name]


def find_records(
    inputs: Iterable[str | os.PathLike[str]], passed_over: PassedOver | None = None
) -> list[str]:
    """One source for each record that the inputs name or hold, in their order.

    An input that is not a record is passed on as it is, so that opening it tells why. `passed_over` hears of
    each file in a folder that belongs to no record, with the reason.
    """
    sources = (source for given in inputs for source in _sources_of(os.fspath(given), passed_over))
    return list(dict.fromkeys(sources))


def is_source(path: Path) -> bool:
    """Whether a record's source may be there: it is a file, or leads into a zip file."""
    return is_file(path) or packed.archive_of(path) is not None


def file_columns(source: str | os.PathLike[str]) -> tuple[FileColumn, ...]:
    """The columns among which `Hints.column` chooses. A format that describes itself has none."""
    try:
        path = _named_path(source)
        if archive := packed.archive_of(path):
            return packed.member_columns(path, archive)
        if (recognised := recognise(path)) is None or (columns := recognised[1].columns) is None:
            return ()
        with reporting_damage(path.name, recognised[1].name):
            return columns(recognised[0])
    except (EceError, OSError):  # opening it tells why
        return ()


def array_record(values: Any, hints: Hints = _NO_HINTS) -> Record:
    """A record of an array or a pandas Series, or of the columns of a matrix or a DataFrame."""
    from ece_core.records.formats.text.arrays import record_from_values

    check_hints(hints)
    return record_from_values(values, hints)
