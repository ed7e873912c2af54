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
from contextlib import nullcontext, suppress
from typing import Any

from threadpoolctl import threadpool_limits

from ece_core.extraction.running.parts import Part, close_records, run_part
from ece_core.support.tasks import Supervisor, single_threaded, supervised

_BACKLOG_CHECK_S = 0.05
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LOST = (OSError, EOFError, pickle.UnpicklingError)

_Call = tuple["Future[Part]", tuple[Any, ...]]


class LocalWorkers:
    def __init__(self, count: int, share_cores: bool = False) -> None:
        """With `share_cores` a single part may use every core."""
        self.count = count
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._starting = threading.Lock()
        # BLAS sums in another order on several threads, which would show in the last digit.
        self._blas_limit = threadpool_limits(1)
        self._threads = [threading.Thread(target=self._work_here, args=(share_cores,), daemon=True)]
        self._threads += [
            threading.Thread(target=self._feed_a_process, daemon=True) for _ in range(count - 1)
        ]
        for thread in self._threads:
            thread.start()

    def submit(self, *arguments: Any) -> "Future[Part]":
        future: Future[Part] = Future()
        self._calls.put((future, arguments))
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
        self._blas_limit.restore_original_limits()
        close_records()

    def _next_call(self) -> _Call | None:
        call = self._calls.get()
        return None if self._stopping.is_set() else call

    def _work_here(self, share_cores: bool) -> None:
        with (
            supervised(Supervisor(cancelled=self._stopping)),
            nullcontext() if share_cores else single_threaded(),
        ):
            while call := self._next_call():
                future, arguments = call
                try:
                    future.set_result(run_part(*arguments))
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
                env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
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
            future, arguments = call
            try:
                future.set_result(_ask(process, arguments))
            except _LOST:
                try:
                    process = self._start_process()
                    future.set_result(_ask(process, arguments))
                except _LOST:
                    cause = "Its worker process ended twice, perhaps for lack of memory; try fewer jobs."
                    future.set_result(Part(arguments[0], error=cause))
                    return


def _ask(process: "subprocess.Popen[bytes]", arguments: tuple[Any, ...]) -> Part:
    assert process.stdin and process.stdout
    pickle.dump(arguments, process.stdin)
    process.stdin.flush()
    return pickle.load(process.stdout)
