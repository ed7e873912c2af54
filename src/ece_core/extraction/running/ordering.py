"""Results in the order in which their tasks were given, however the workers share them."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future

from ece_core.extraction.running.cluster import ClusterWorkers
from ece_core.extraction.running.local_workers import LocalWorkers
from ece_core.extraction.running.task import Result
from ece_core.support.tasks import checkpoint

_TASKS_AHEAD = 4  # for each worker; this bounds the memory

Workers = LocalWorkers | ClusterWorkers


def ready(result: Result) -> "Future[Result]":
    future: Future[Result] = Future()
    future.set_result(result)
    return future


def in_order(futures: Iterator["Future[Result]"], workers: Workers) -> Iterator[Result]:
    """Take futures, which starts their work, only so far ahead of the results."""
    started: deque[Future[Result]] = deque()
    while True:
        is_due = bool(started) and (started[0].done() or len(started) >= _TASKS_AHEAD * workers.count)
        if not is_due and (future := next(futures, None)):
            started.append(future)
        elif not started:
            return
        else:
            try:
                checkpoint()
                result = started[0].result(timeout=0.1)
            except TimeoutError:
                workers.check()
                continue
            started.popleft()
            yield result
