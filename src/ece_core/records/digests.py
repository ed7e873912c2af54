"""Sums over whole files. Those of a very large file are kept in the cache, for as long as it is unchanged."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ece_core.support.files import write_atomically
from ece_core.support.folders import cache_folder
from ece_core.support.tasks import checkpoint

_VERSION = 1
_SMALLEST_CACHED = 200 << 20  # bytes
_READ_AT_ONCE = 1 << 22


def state_of(path: Path) -> tuple[int, ...]:
    """Changes whenever the file does."""
    status = path.stat()
    return status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def cached(path: Path, question: object, answer: Callable[[], str]) -> str:
    """`answer()`, which depends on the file and on `question` alone."""
    state = state_of(path)
    if state[0] < _SMALLEST_CACHED:
        return answer()
    key = hashlib.sha256(ascii((_VERSION, str(path), state, question)).encode()).hexdigest()
    note = cache_folder() / "digests" / key[:32]
    with suppress(OSError, UnicodeError):
        return note.read_text("utf-8")
    text = answer()
    with suppress(OSError):  # then it is computed again next time
        note.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(note, text.encode())
    return text


def sha256_of(path: Path, offset: int = 0) -> str:
    def compute() -> str:
        digest = hashlib.sha256()
        with path.open("rb") as stream:
            stream.seek(offset)
            while chunk := stream.read(_READ_AT_ONCE):
                checkpoint()
                digest.update(chunk)
        return digest.hexdigest()

    return cached(path, ("sha256", offset), compute)
