"""Exit statuses, warnings and progress. Results alone go to standard output."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ece_core.support.tasks import Supervisor, supervised

DONE = 0
SOME_FAILED = 1
REFUSED = 2

_CLEAR_LINE = "\r\x1b[K"
_SECONDS_BETWEEN_UPDATES = 0.2


def tell(message: str) -> None:
    print(f"{_CLEAR_LINE if sys.stderr.isatty() else ''}{message}", file=sys.stderr)


def print_message(kind: str, message: str) -> None:
    """Listens to a batch."""
    tell(f"{kind}: {message}")


def warn(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        tell(f"warning: {message}")


@contextmanager
def showing_progress() -> Iterator[None]:
    """Keep one line of progress on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    last_update = time.monotonic()

    def show(share: float, text: str) -> None:
        nonlocal last_update
        if time.monotonic() - last_update >= _SECONDS_BETWEEN_UPDATES:
            last_update = time.monotonic()
            print(f"{_CLEAR_LINE}{share:4.0%} {text}", end="", file=sys.stderr, flush=True)

    try:
        with supervised(Supervisor(show)):
            yield
    finally:
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
