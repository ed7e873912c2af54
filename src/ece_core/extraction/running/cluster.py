"""A batch's workers on a Dask cluster. Dask gives a dead worker's parts to the others."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from ece_core.extraction.running.task import Result, Task
from ece_core.support.errors import EceError
from ece_core.support.tasks import report_progress, single_threaded

_CONNECT_S = 10
_FIRST_WORKER_S = 60
_NEXT_WORKER_S = 30
_LOUD_LOGGERS = ("distributed", "distributed.client", "tornado.application")
_COUNT_AGAIN_S = 2


def _run_on_one_core(task: Task[Result]) -> Result:
    with single_threaded():
        return task.run()


class ClusterWorkers:
    def __init__(self, address: str, warn: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise EceError("A cluster needs Dask: pip install 'ece-workbench[cluster]'.") from None
        self._address, self._warn = address, warn
        self._idle_since: float | None = None
        # Dask logs a lost scheduler as a traceback, and we say it in a sentence.
        self._log_levels = {log: log.level for log in map(logging.getLogger, _LOUD_LOGGERS)}
        for log in self._log_levels:
            log.setLevel(logging.CRITICAL + 1)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            self._restore_logs()
            raise EceError(
                f"No Dask scheduler answers at {address} ({error}); start one with: dask scheduler."
            ) from None
        try:
            self._count, self._counted = self._wait_for_workers(), time.monotonic()
        except BaseException:
            self.close()
            raise

    def _wait_for_workers(self) -> int:
        deadline = time.monotonic() + _FIRST_WORKER_S
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise EceError(f"The cluster has no workers; start one with: dask worker {self._address}.")
            report_progress(0, "Waiting for the cluster's first worker")
            time.sleep(0.2)
        return threads

    @property
    def count(self) -> int:
        """Workers may join while the run goes on."""
        self.check()
        return self._count

    def check(self) -> None:
        """Raise if the scheduler is gone, or if the last worker is and no other has come in time."""
        now = time.monotonic()
        if now - self._counted < _COUNT_AGAIN_S:
            return
        self._counted = now
        try:
            if self._client.status != "running":
                raise ConnectionError("the scheduler does not answer")
            threads = sum(self._client.nthreads().values())
        except Exception as error:  # a lost connection shows in many ways
            raise self._lost(error) from None
        self._count = max(threads, self._count)
        self._idle_since = None if threads else self._idle_since or now
        if self._idle_since is not None:
            self._warn(f"The cluster has lost its last worker; waiting {_NEXT_WORKER_S} s for another.")
            if now - self._idle_since > _NEXT_WORKER_S:
                raise EceError(
                    f"The cluster has no workers left; start one with: dask worker {self._address}, "
                    "and run the same command again to resume."
                )

    def _lost(self, error: BaseException) -> EceError:
        return EceError(
            f"The cluster at {self._address} could not go on ({type(error).__name__}: {error}); "
            "run the same command again to resume."
        )

    def submit(self, task: Task[Result]) -> "Future[Result]":
        from distributed import KilledWorker

        future: Future[Result] = Future()

        def finish(remote: Any) -> None:
            try:
                future.set_result(remote.result())
            except KilledWorker:
                cause = "Each worker that took it died, perhaps for lack of memory."
                future.set_result(task.lost(cause))
            except BaseException as error:
                future.set_exception(self._lost(error))

        try:
            self._client.submit(_run_on_one_core, task, pure=False).add_done_callback(finish)
        except Exception as error:
            raise self._lost(error) from None
        return future

    def close(self) -> None:
        try:
            with suppress(Exception):  # the scheduler may be gone, and that has been said
                self._client.close(timeout=_CONNECT_S)
        finally:
            self._restore_logs()

    def _restore_logs(self) -> None:
        for log, level in self._log_levels.items():
            log.setLevel(level)
