"""One writer at a time, with no lock file left beside the table."""

import glob
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from zlib import crc32

from ece_core.support.folders import cache_folder
from ece_core.support.tasks import checkpoint
from ece_core.tables.model import TableUnavailable
from ece_core.tables.side_file import side_path

_WAIT_FOR_OUR_WRITERS = 120.0  # seconds
_WAIT_FOR_OTHER_PROGRAMS = 1.0
_held: ContextVar[Path | None] = ContextVar("held", default=None)

Stamp = tuple[int, int, int] | None


def stamp_of(path: Path) -> Stamp:
    """What changes whenever the file does."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _wait_until(taken: Callable[[], bool], seconds: float, path: Path) -> None:
    deadline = time.monotonic() + seconds
    while not taken():
        if time.monotonic() > deadline:
            raise TableUnavailable(f"{path} is locked by another program; close it there.")
        checkpoint()
        time.sleep(0.005)


def _lock_in_place(stack: ExitStack, target: Path, seconds: float, path: Path) -> bool:
    """Lock a file or a folder itself. False where the system or the file system cannot."""
    if sys.platform == "win32":
        return False
    import fcntl

    def taken() -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    try:
        descriptor = os.open(target, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        _wait_until(taken, seconds, path)
    except OSError:
        return False
    return True


def _lock_beside(stack: ExitStack, target: Path, path: Path) -> bool:
    """Windows locks no folder, but keeps a file to one process and deletes it when that ends or dies."""
    if sys.platform != "win32":
        return False
    import ctypes
    from ctypes import wintypes

    system = ctypes.WinDLL("kernel32", use_last_error=True)
    system.CreateFileW.restype = wintypes.HANDLE
    name, refusals = str(target.with_name(f".{target.name[:100]}.lock")), []
    for_writing, open_always, hidden_and_temporary, access_denied, in_use = 1 << 30, 4, 0x4000002, 5, 32

    def settled() -> bool:
        handle = system.CreateFileW(name, for_writing, 0, None, open_always, hidden_and_temporary, None)
        if handle != wintypes.HANDLE(-1).value:
            stack.callback(system.CloseHandle, wintypes.HANDLE(handle))
            refusals.clear()
            return True
        if (error := ctypes.get_last_error()) == in_use:
            refusals.clear()
            return False
        refusals.append(error)  # access is also denied for the moment in which the file is being deleted
        return error != access_denied or len(refusals) > 100

    _wait_until(settled, _WAIT_FOR_OUR_WRITERS, path)
    return not refusals


def _lock_in_cache(stack: ExitStack, target: Path, path: Path) -> None:
    import filelock

    folder = cache_folder() / "locks"
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / f"{crc32(os.fsencode(os.path.normcase(target))):08x}.lock")

    def taken() -> bool:
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            return False
        return True

    _wait_until(taken, _WAIT_FOR_OUR_WRITERS, path)
    stack.callback(lock.release)


def _check_writable(target: Path, path: Path) -> None:
    if target.exists() and not target.is_file():
        raise TableUnavailable(f"{path} is not a file; choose another name for the table.")
    for item in (target, target.parent):
        # Replacing would get past a file's own permissions, so they are asked first.
        if item.exists() and not (os.access(item, os.W_OK) and item.stat().st_mode & 0o222):
            raise TableUnavailable(f"{path if item is target else f'The folder of {path}'} is read-only.")
    for program, name in (("LibreOffice", f".~lock.{target.name}#"), ("Excel", f"~${target.name}")):
        if os.path.lexists(target.with_name(name)):
            raise TableUnavailable(f"{path} is open in {program}; close it there, or delete {name}.")
    if sys.platform == "win32" and target.exists():
        try:  # Excel leaves no file beside a CSV file, but lets nobody else write to it
            target.open("r+b").close()
        except PermissionError:
            raise TableUnavailable(
                f"{path} is open in another program, such as Excel; close it there."
            ) from None


def _remove_drafts(target: Path) -> None:
    """Clear up after a writer that was killed."""
    for name in (target.name, side_path(target).name):
        for draft in target.parent.glob(f".{glob.escape(name[:100])}.{'[0-9a-f]' * 8}.part"):
            draft.unlink(missing_ok=True)


def unwritable(path: Path, error: OSError) -> TableUnavailable:
    return TableUnavailable(f"{path} cannot be written: {error.strerror or error}.")


@contextmanager
def writing_errors(path: Path) -> Iterator[None]:
    """Turn the system's refusals into `TableUnavailable`."""
    try:
        yield
    except OSError as error:
        raise unwritable(path, error) from error


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep our other writers out, and make sure that the table may be written. It can be entered again."""
    target = path.resolve()
    if _held.get() == target:
        yield
        return
    with writing_errors(path), ExitStack() as stack:
        if not target.parent.is_dir():
            raise TableUnavailable(f"There is no folder {path.parent} to hold the table.")
        # Each write replaces the file, so it is the folder that writers can agree on.
        is_locked = _lock_in_place(stack, target.parent, _WAIT_FOR_OUR_WRITERS, path)
        if not (is_locked or _lock_beside(stack, target, path)):
            _lock_in_cache(stack, target, path)
        _check_writable(target, path)
        _lock_in_place(stack, target, _WAIT_FOR_OTHER_PROGRAMS, path)
        _remove_drafts(target)
        stack.callback(_held.reset, _held.set(target))
        yield
