"""The one way that work leaves the GUI thread."""

import os
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from ece_core.support.errors import EceError, describe_error
from ece_core.support.tasks import Cancelled, Supervisor, supervised

_current = threading.local()


@dataclass(eq=False)
class Job:
    key: str
    title: str  # shown with the progress; empty for work that the user need not know of
    work: Callable[[], Any]
    done: Callable[[Any], None] | None
    failed: Callable[[Exception], None] | None
    partial: Callable[[Any], None] | None
    cancellable: bool
    supervisor: Supervisor = field(default_factory=Supervisor)
    started: float = 0.0
    progress: tuple[float, str] | None = None
    thread: threading.Thread | None = None
    superseded: bool = False


def send_partial(result: object) -> None:
    """From within a job's work, hand an early result to its `partial` callback."""
    _current.send(result)


def partial_sender() -> Callable[[object], None]:
    """`send_partial` for the current job, in a form that other threads may call too."""
    sender: Callable[[object], None] = _current.send
    return sender


class JobRunner(QObject):
    """Runs one job at a time for each key. Callbacks come on the GUI thread, and never from a superseded job.

    A job that the user cancels fails with `Cancelled`.
    """

    changed = Signal()
    unhandled = Signal(str)  # the message of a failure that has no callback
    said = Signal(str)  # news of finished work, for the status bar
    _deliver = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._queues: dict[str, deque[Job]] = {}
        self._deliver.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def submit(
        self,
        key: str,
        work: Callable[[], Any],
        done: Callable[[Any], None] | None = None,
        failed: Callable[[Exception], None] | None = None,
        *,
        title: str = "",
        partial: Callable[[Any], None] | None = None,
        in_turn: bool = False,
    ) -> None:
        """Supersede the jobs of this key, or with `in_turn` run after them and beyond cancelling."""
        if not in_turn:
            self.drop(key)
        queue = self._queues.setdefault(key, deque())
        queue.append(Job(key, title, work, done, failed, partial, cancellable=not in_turn))
        if len(queue) == 1:
            self._start(queue[0])
        self.changed.emit()

    def drop(self, key: str) -> None:
        """Stop the jobs of this key, and forget their callbacks."""
        queue = self._queues.get(key)
        if queue:
            queue[0].superseded = True
            queue[0].supervisor.cancelled.set()
            while len(queue) > 1:
                queue.pop()

    def cancel(self, key: str) -> None:
        for job in self._queues.get(key, ()):
            if job.cancellable:
                job.supervisor.cancelled.set()

    def is_busy(self, key: str | None = None) -> bool:
        return bool(self._queues) if key is None else self.job(key) is not None

    def job(self, key: str) -> Job | None:
        """The job of this key whose result is awaited."""
        return next((job for job in self._queues.get(key, ()) if not job.superseded), None)

    def titled(self) -> list[Job]:
        return [job for key in self._queues if (job := self.job(key)) and job.title]

    def shut_down(self, patience: float = 5.0) -> None:
        """Cancel what can be cancelled, and finish the rest."""
        for key, queue in list(self._queues.items()):
            if queue[0].cancellable:
                self.drop(key)
        deadline = time.monotonic() + patience
        for queue in self._queues.values():
            for job in queue:
                job.superseded = True
                if job.thread is None:
                    self._start(job)
                assert job.thread is not None
                job.thread.join(max(0.0, deadline - time.monotonic()) if job.cancellable else None)
        self._queues.clear()

    def _start(self, job: Job) -> None:
        job.started = time.monotonic()
        job.supervisor.on_progress = lambda share, text: setattr(job, "progress", (share, text))
        job.thread = threading.Thread(target=self._run, args=(job,), name=f"job {job.key}", daemon=True)
        job.thread.start()

    def _run(self, job: Job) -> None:
        _current.send = lambda result: self._deliver.emit(lambda: self._pass_on(job, result))
        result = error = None
        try:
            with supervised(job.supervisor):
                result = job.work()
        except Exception as raised:
            if os.environ.get("ECE_DEBUG") and not isinstance(raised, Cancelled | EceError):
                traceback.print_exc()
            error = raised
        with suppress(RuntimeError):  # the app has closed without waiting for this job
            self._deliver.emit(lambda: self._finish(job, result, error))

    def _call(self, callback: Callable[[], None]) -> None:
        callback()

    def _pass_on(self, job: Job, result: object) -> None:
        if job.partial is not None and not job.superseded:
            job.partial(result)

    def _finish(self, job: Job, result: object, error: Exception | None) -> None:
        queue = self._queues.get(job.key)
        if not queue or queue[0] is not job:
            return
        queue.popleft()
        if queue:
            self._start(queue[0])
        else:
            del self._queues[job.key]
        self.changed.emit()
        if job.superseded:
            return
        if error is None:
            if job.done is not None:
                job.done(result)
        elif job.failed is not None:
            job.failed(error)
        elif not isinstance(error, Cancelled):
            self.unhandled.emit(describe_error(error))


def failure_text(error: Exception) -> str:
    return "Cancelled." if isinstance(error, Cancelled) else describe_error(error)
