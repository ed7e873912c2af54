"""A worker process: it reads tasks from standard input and writes their results to standard output.

multiprocessing would import the user's main script again, and would leave workers behind a killed run.
"""

import os
import pickle
import signal
import sys
import threading
import time

import ece_core.extraction.running.parts  # noqa: F401 - it takes no task until this slow import is done
from ece_core.support.tasks import single_threaded

_LOOK_AGAIN_S = 0.2


def _end_with(parent: int) -> None:
    """It must not wait on standard input: on Windows, no other thread can load OpenBLAS meanwhile."""
    if sys.platform == "win32":
        import ctypes
        from ctypes import wintypes

        kernel, synchronize, for_ever = ctypes.WinDLL("kernel32"), 0x00100000, 0xFFFFFFFF
        kernel.OpenProcess.restype = wintypes.HANDLE
        handle = kernel.OpenProcess(synchronize, False, parent)
        if not handle:
            return  # the end of standard input still ends this process, once its task is done
        kernel.WaitForSingleObject(wintypes.HANDLE(handle), wintypes.DWORD(for_ever))
    else:
        while os.getppid() == parent:
            time.sleep(_LOOK_AGAIN_S)
    os._exit(0)


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    results = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library that prints must not garble them
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    result = None  # the first one says that this process is ready
    with single_threaded():
        while True:
            try:
                pickle.dump(result, results)
                results.flush()
                task = pickle.load(sys.stdin.buffer)
            except (EOFError, OSError):
                os._exit(0)
            result = task.run()


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
