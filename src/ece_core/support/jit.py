"""The one way to declare a numba kernel, and the choice of when to compile it.

Compiling all that a raw record needs takes most of a minute, and one window in Python far less. So a kernel
that is not in numba's cache runs as Python until that has cost, over all runs, about as much as compiling.
`ECE_KERNELS=compiled` compiles each at its first call, and `ECE_KERNELS=python` only what Python cannot run.
"""

import atexit
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial, update_wrapper
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, overload

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_COMPILE_S = 0.5  # for the shortest kernel,
_COMPILE_S_A_BYTE = 0.0008  # and for each byte of bytecode
_LONG_RUN_S = 15  # a process that has spent this in Python has much to do, and compiles all that it calls
_MOST_ITEMS = 4_000_000  # in the arrays of a call that is tried in Python
_IDLE_S = 1.0


class _Thread(threading.local):
    deadline = math.inf  # of the call that runs as Python, in processor time
    next_look = math.inf


_thread = _Thread()
_spent_here: dict["Kernel", float] = {}  # in Python, by this process
_background: "_BackgroundCompiler | None" = None


def _timed_range(*bounds: Any) -> range:
    """Stands for `range` in a kernel that runs as Python, so that a long call can be given up."""
    if time.monotonic() > _thread.next_look:  # this clock is the quicker one to read
        if (left := _thread.deadline - time.thread_time()) < 0:
            raise TimeoutError
        _thread.next_look = time.monotonic() + left
    return range(*bounds)


class Kernel:
    def __init__(self, function: Any, twin: Any = None, as_python: bool = True, **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self._twin, self.as_python = function, twin, as_python
        self.targetoptions = {"nogil": True, "error_model": "numpy", **options}  # numba reads `inline` here
        self._run: Callable[..., Any] = self._choose_and_run if as_python else self._run_compiled

    __call__ = property(attrgetter("_run"))  # which adds no frame of Python to a call

    @cached_property
    def compiled(self) -> Any:
        import numba

        try:
            return numba.njit(cache=True, **self.targetoptions)(self.py_func)
        except RuntimeError:  # no folder is writable
            return numba.njit(**self.targetoptions)(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        """What numba takes this for, where another kernel calls it."""
        return self.compiled._numba_type_

    @cached_property
    def _in_python(self) -> Callable[..., Any]:
        function = self._twin or self.py_func
        names = {name: callee._in_python for name, callee in _callees(function).items()}
        names = {**function.__globals__, **names, "range": _timed_range}
        return FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)

    @cached_property
    def _compile_seconds(self) -> float:
        own = _COMPILE_S + _COMPILE_S_A_BYTE * len(self.py_func.__code__.co_code)
        return own + sum(callee._compile_seconds for callee in _callees(self.py_func).values())

    @cached_property
    def _source(self) -> Path:
        return Path(self.py_func.__code__.co_filename)

    @cached_property
    def _folder(self) -> Path:
        """Where numba caches this kernel, or the folder above that."""
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            return Path(chosen)
        beside = self._source.with_name("__pycache__")
        if os.access(beside if beside.exists() else beside.parent, os.W_OK):
            return beside
        import platformdirs

        return platformdirs.user_cache_path("numba", appauthor=False)

    @cached_property
    def _ledger(self) -> Path:
        """A file with one byte for each millisecond that the kernel has run as Python."""
        return self._folder / f"{self.py_func.__module__}.{self.py_func.__name__}.ms"

    @cached_property
    def _spent_before(self) -> float:
        """In earlier runs, and without end if the kernel is cached. Asking numba would take a second."""
        line, python = self.py_func.__code__.co_firstlineno, "{}{}".format(*sys.version_info)
        index = f"{self._source.stem}.{self.py_func.__name__}-{line}.py{python}*.nbi"
        with suppress(OSError):
            found = (*self._folder.glob(index), *self._folder.glob(f"{self._source.parent.name}_*/{index}"))
            if any(path.stat().st_mtime >= self._source.stat().st_mtime for path in found):
                return math.inf
            if self._ledger.stat().st_mtime >= self._source.stat().st_mtime:
                return self._ledger.stat().st_size / 1000
            self._ledger.unlink()  # an earlier release's
        return 0.0

    def _seconds_left(self, arguments: tuple[Any, ...]) -> float:
        """How long this call may take in Python."""
        if tier := os.environ.get("ECE_KERNELS"):
            return math.inf if tier == "python" else 0.0
        if self._spent_before == math.inf or sum(array.size for array in _arrays(arguments)) > _MOST_ITEMS:
            return 0.0
        if sum(_spent_here.copy().values()) > _LONG_RUN_S:
            return 0.0
        return self._compile_seconds - self._spent_before - _spent_here.get(self, 0.0)

    def _choose_and_run(self, *arguments: Any) -> Any:
        if (seconds := self._seconds_left(arguments)) > 0:
            outputs = [(array, array.copy()) for array in _arrays(arguments) if array.flags.writeable]
            began = time.thread_time()
            _thread.next_look, _thread.deadline = 0.0, began + seconds
            try:
                with np.errstate(all="ignore"):
                    return self._in_python(*arguments)
            except Exception:  # out of time, or Python raised where a kernel gives NaN
                for array, before in outputs:
                    np.copyto(array, before, where=array != before)  # other threads may be reading the inputs
            finally:
                self._record(time.thread_time() - began, arguments)
        return self._run_compiled(*arguments)

    def _run_compiled(self, *arguments: Any) -> Any:
        self._run = self.compiled
        return self._run(*arguments)

    def _record(self, seconds: float, arguments: tuple[Any, ...]) -> None:
        _spent_here[self] = _spent_here.get(self, 0.0) + seconds
        if _background:
            _background.add(self, arguments)

    def compile_for(self, arguments: tuple[Any, ...]) -> None:
        self.compiled.compile(tuple(self.compiled.typeof_pyval(argument) for argument in arguments))
        self._run = self.compiled


def _arrays(arguments: tuple[Any, ...]) -> list[np.ndarray]:
    nested = [array for item in arguments if isinstance(item, tuple) for array in _arrays(item)]
    return [item for item in arguments if isinstance(item, np.ndarray)] + nested


def _callees(function: Any) -> dict[str, Kernel]:
    named = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {name: item for name, item in named.items() if isinstance(item, Kernel)}


@atexit.register
def _write_ledgers() -> None:
    for item, seconds in _spent_here.copy().items():
        with suppress(OSError):
            item._folder.mkdir(parents=True, exist_ok=True)
            with item._ledger.open("ab") as ledger:  # appending needs no lock between processes
                ledger.write(bytes(round(1000 * seconds)))


class _BackgroundCompiler(threading.Thread):
    """Compiles the costliest kernel whenever none has run as Python for a while."""

    def __init__(self) -> None:
        super().__init__(name="ece-compiler", daemon=True)
        self._waiting: dict[Kernel, tuple[Any, ...]] = {}
        self._last_call = 0.0
        self._stopping = threading.Event()

    def add(self, item: Kernel, arguments: tuple[Any, ...]) -> None:
        self._waiting[item], self._last_call = arguments, time.monotonic()

    def run(self) -> None:
        while not self._stopping.wait(0 if self._is_due() else _IDLE_S / 2):
            if self._is_due():
                item = max(self._waiting.copy(), key=_spent_here.__getitem__)
                with self._stoppable():
                    item.compile_for(self._waiting[item])
                del self._waiting[item]

    def _stoppable(self) -> Any:
        from numba.core import event

        def look(*_: Any) -> None:
            if self._stopping.is_set() and threading.current_thread() is self:
                raise SystemExit  # which ends this thread quietly

        listener = type("Stopper", (event.Listener,), {"on_start": look, "on_end": lambda *_: None})
        return event.install_listener("numba:run_pass", listener())

    def _is_due(self) -> bool:
        return bool(self._waiting) and time.monotonic() > self._last_call + _IDLE_S

    def stop(self) -> None:
        self._stopping.set()
        self.join()  # LLVM may crash if the process ends while it works


def compile_in_background() -> None:
    """For a program that waits for its user: what has run as Python is compiled meanwhile."""
    global _background
    if not _background and not os.environ.get("ECE_KERNELS"):
        _background = _BackgroundCompiler()
        _background.start()
        atexit.register(_background.stop)


def lazy_module(name: str) -> Any:
    """A module of intrinsics, which is imported, and numba with it, only when a kernel is compiled."""
    module = ModuleType(name)
    vars(module)["__getattr__"] = lambda attribute: getattr(import_module(name), attribute)
    return module


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Declare a function that numba compiles, with these options, cached on disk and free of the GIL.

    Until it is compiled, the function itself runs, or else its `twin`, which does the same in NumPy. Their
    results must agree. Mind that `fastmath`, `**`, `np.sum` and float32 beside a float round otherwise there.
    `as_python=False` compiles at the first call instead.
    A kernel calls only kernels of its own file, since the cache misses edits in other files.
    For more cores use `tasks.parallel_map`: `parallel=True` aborts when two threads enter it.
    """
    return partial(Kernel, **options) if function is None else Kernel(function, **options)
