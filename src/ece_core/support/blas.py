"""Matrix products on one thread.

With more, the library rounds differently, so a beat's class could depend on the number of cores. Its threads
would also compete with those of `tasks.parallel_map`. Enter before that is called, since only one thread may
set the limit.
"""

import os
import threading
from contextlib import ContextDecorator
from typing import Any

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def load_blas_with_one_thread() -> None:
    """For a process of our own, before NumPy is imported. It also starts sooner."""
    for name, count in ONE_THREAD.items():
        os.environ.setdefault(name, count)


class _OneThread(ContextDecorator):
    """The limit holds for the whole process, so it lasts until the last thread has left."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._controller: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                from threadpoolctl import ThreadpoolController

                self._controller = self._controller or ThreadpoolController().select(user_api="blas")
                self._limit = self._controller.limit(limits=1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


one_blas_thread = _OneThread()
