"""What a format tells the list of readers."""

import struct
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ece_core.records.model import FileColumn, Hints, Record
from ece_core.support.errors import EceError
from ece_core.support.tasks import Cancelled

# What parsing raises where a file is cut short or a field holds nonsense.
_PARSING_ERRORS = (ValueError, LookupError, ArithmeticError, EOFError, struct.error, zlib.error)


@dataclass(frozen=True, kw_only=True)
class Reader:
    name: str
    endings: tuple[str, ...]  # the usual ones; the content decides
    claims: Callable[[Path, bytes], object]  # whether a file that starts with these bytes is its own
    read: Callable[[Path, Hints], Record]
    parts: Callable[[Path], Iterable[str]] | None = None  # the recording's other files, from its folder
    # Only for bare numbers, which the user may have to describe: the columns to choose from.
    columns: Callable[[Path], tuple[FileColumn, ...]] | None = None
    # Why a folder run passes a file over, if it does. It also gets the stems of all the folder's files.
    skip_reason: Callable[[Path, Collection[str]], str] | None = None
    checks_hints: bool = False  # it warns by itself of the hints that it does not use


@contextmanager
def reporting_damage(file: str, format_name: str, in_library: bool = False) -> Iterator[None]:
    """Turn a parser's stumble into a refusal. Another project's parser may raise anything."""
    try:
        yield
    except (EceError, Cancelled, PermissionError):
        raise
    except Exception as error:
        if not (in_library or isinstance(error, _PARSING_ERRORS)):
            raise
        cause = " ".join(str(error).split())[:80] or type(error).__name__
        raise EceError(
            f"{file} is damaged or cut short, and cannot be read as {format_name} ({cause})."
        ) from None
