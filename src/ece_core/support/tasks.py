"""Cancelling, progress and the one thread pool.

Long work calls `checkpoint` and `report_progress`; whoever started it listens through `supervised`.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Cancelled(Exception):
    """The user stopped the work."""


@dataclass
class Supervisor:
    """Hears a task's progress (a share from 0 to 1, and a phrase) and can stop it."""

    on_progress: Callable[[float, str], None] | None = None
    cancelled: threading.Event = field(default_factory=threading.Event)


_supervisor: ContextVar[Supervisor | None] = ContextVar("supervisor", default=None)
_most_threads: ContextVar[int | None] = ContextVar("most_threads", default=None)


@contextmanager
def supervised(supervisor: Supervisor) -> Iterator[None]:
    token = _supervisor.set(supervisor)
    try:
        yield
    finally:
        _supervisor.reset(token)


@contextmanager
def muted_progress() -> Iterator[None]:
    """Keep a step's own progress from overwriting that of the whole. It can still be cancelled."""
    outer = _supervisor.get() or Supervisor()
    with supervised(Supervisor(cancelled=outer.cancelled)):
        yield


@contextmanager
def threads_at_most(count: int) -> Iterator[None]:
    token = _most_threads.set(count)
    try:
        yield
    finally:
        _most_threads.reset(token)


def single_threaded() -> AbstractContextManager[None]:
    """Make `parallel_map` stay on the calling thread."""
    return threads_at_most(1)


def checkpoint() -> None:
    """Raise `Cancelled` if the user has asked to stop."""
    supervisor = _supervisor.get()
    if supervisor is not None and supervisor.cancelled.is_set():
        raise Cancelled


def report_progress(share: float, text: str = "") -> None:
    """Tell the supervisor how far the work is. Also a checkpoint."""
    checkpoint()
    supervisor = _supervisor.get()
    if supervisor is not None and supervisor.on_progress is not None:
        supervisor.on_progress(share, text)


@cache
def core_count() -> int:
    """The cores to use: `ECE_THREADS`, or all that this process may run on."""
    wanted = os.environ.get("ECE_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """How many threads `parallel_map` would use here."""
    return min(_most_threads.get() or core_count(), core_count())


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(core_count(), thread_name_prefix="ece")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a forked child has none of the threads


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `function` to each item on all cores, and return the results in order.

    The caller works too, so a pool that is busy with other work delays nothing.
    Nested calls stay on their thread. There is a checkpoint before each item.
    """
    pending = list(enumerate(items))[::-1]
    results: dict[int, Result] = {}

    def drain() -> None:
        try:
            while True:
                try:
                    index, item = pending.pop()
                except IndexError:
                    return
                checkpoint()
                results[index] = function(item)
        finally:
            pending.clear()  # after a failure, the other threads stop too

    extra_threads = min(thread_count(), len(pending)) - 1
    if extra_threads < 1:
        drain()
    else:
        with single_threaded():
            futures = [_pool().submit(copy_context().run, drain) for _ in range(extra_threads)]
            try:
                drain()
            finally:
                for future in futures:
                    if not future.cancel():
                        future.result()
    return [results[index] for index in range(len(results))]
