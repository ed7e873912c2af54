"""A batch's workers on this machine: one thread of this process, and a process for each further core.

A process joins in once it has started, so a short run waits for none.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from typing import Any

from ece_core.extraction.running.task import Result, Task
from ece_core.support.blas import ONE_THREAD, one_blas_thread
from ece_core.support.errors import EceError
from ece_core.support.tasks import Supervisor, core_count, supervised, threads_at_most

_MOST_JOBS = 1024
_BACKLOG_CHECK_S = 0.05
_LOST = (OSError, EOFError, pickle.UnpicklingError)

_Call = tuple["Future[Any]", Task[Any]]


def cores_for(jobs: int | None) -> int:
    """As `--jobs` asks for, which by default is all."""
    if jobs is not None and jobs not in range(1, _MOST_JOBS + 1):
        raise EceError(f"The number of jobs must be from 1 to {_MOST_JOBS:,}, not {jobs!r}.")
    return jobs or core_count()


class LocalWorkers:
    def __init__(self, count: int, threads: int = 1) -> None:
        """A task that runs in this process may use so many `threads`."""
        self.count = count
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._starting = threading.Lock()
        self._until_closed = ExitStack()
        self._until_closed.enter_context(one_blas_thread)
        self._threads = [threading.Thread(target=self._work_here, args=(threads,), daemon=True)]
        self._threads += [
            threading.Thread(target=self._feed_a_process, daemon=True) for _ in range(count - 1)
        ]
        for thread in self._threads:
            thread.start()

    def submit(self, task: Task[Result]) -> "Future[Result]":
        future: Future[Result] = Future()
        self._calls.put((future, task))
        return future

    def check(self) -> None:
        """Nothing to look for: this process is a worker itself, and replaces one that dies."""

    def close(self) -> None:
        with self._starting:
            self._stopping.set()
        for process in self._processes:
            process.kill()
        for _ in self._threads:
            self._calls.put(None)
        for thread in self._threads:
            thread.join()
        for process in self._processes:
            with suppress(OSError), process:  # closes its pipes and waits for it
                pass
        self._until_closed.close()

    def _next_call(self) -> _Call | None:
        call = self._calls.get()
        return None if self._stopping.is_set() else call

    def _work_here(self, threads: int) -> None:
        with supervised(Supervisor(cancelled=self._stopping)), threads_at_most(threads):
            while call := self._next_call():
                future, task = call
                try:
                    future.set_result(task.run())
                except BaseException as error:
                    future.set_exception(error)

    def _start_process(self) -> "subprocess.Popen[bytes]":
        with self._starting:
            if self._stopping.is_set():
                raise EOFError
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "ece_core.extraction.running.worker", str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, **ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            self._processes.append(process)
        assert process.stdout
        pickle.load(process.stdout)
        return process

    def _feed_a_process(self) -> None:
        while self._calls.empty() or self._stopping.wait(_BACKLOG_CHECK_S) or self._calls.empty():
            if self._stopping.wait(_BACKLOG_CHECK_S):
                return
        try:
            process = self._start_process()
        except _LOST:
            return  # the others do its share
        while call := self._next_call():
            future, task = call
            try:
                future.set_result(_ask(process, task))
            except _LOST:
                try:
                    process = self._start_process()
                    future.set_result(_ask(process, task))
                except _LOST:
                    cause = "Its worker process ended twice, perhaps for lack of memory; try fewer jobs."
                    future.set_result(task.lost(cause))
                    return


def _ask(process: "subprocess.Popen[bytes]", task: Task[Result]) -> Result:
    assert process.stdin and process.stdout
    pickle.dump(task, process.stdin)
    process.stdin.flush()
    return pickle.load(process.stdout)
