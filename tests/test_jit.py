"""A kernel gives the same as Python and compiled, and is compiled when that pays."""

import importlib
import math
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ece_core.features.catalogue import FEATURES, resolve_parameters
from ece_core.features.evaluate import evaluate, evaluate_many
from ece_core.measures import approximate_entropy, correlation_sums, sample_entropy
from ece_core.records.opening import open_record
from ece_core.series.selection import Selection
from ece_core.series.source import select
from ece_core.support import jit

SOURCE = """
import math
from ece_core.support.jit import kernel

@kernel
def add_roots(x, rounds, totals):
    for _ in range(rounds):
        for i in range(len(x)):
            totals[i] += math.sqrt(x[i])
"""


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Loads the kernel anew at each call, as another run of the program would."""
    (tmp_path / "roots.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("ECE_KERNELS", raising=False)
    monkeypatch.setattr(jit, "_spent_here", {})

    def load():
        jit._write_ledgers()
        jit._spent_here.clear()
        sys.modules.pop("roots", None)
        return importlib.import_module("roots").add_roots

    yield load
    sys.modules.pop("roots", None)


def is_compiled(kernel):
    return bool(kernel.compiled.signatures)


def test_short_work_runs_as_python_and_long_work_starts_again_compiled(new_kernel, monkeypatch):
    monkeypatch.setattr(jit, "_COMPILE_S", 0.01)
    add_roots, x, totals = new_kernel(), np.array([4.0, 9.0]), np.zeros(2)
    add_roots(x, 1, totals)
    assert not is_compiled(add_roots)
    add_roots(x, 10_000_000, totals)
    assert is_compiled(add_roots)
    assert totals.tolist() == [20_000_002, 30_000_003]
    cached = new_kernel()
    cached(x, 1, totals)
    assert cached.compiled.stats.cache_hits


def test_the_time_in_python_adds_up_over_runs(new_kernel, monkeypatch):
    clock = iter(np.arange(0, 100, 0.1))
    monkeypatch.setattr(jit.time, "thread_time", lambda: next(clock))
    monkeypatch.setattr(jit.Kernel, "_run_compiled", lambda *_: "compiled")
    results = [new_kernel()(np.ones(1), 1, np.zeros(1)) for _ in range(6)]
    assert results[:2] == [None, None] and results[-1] == "compiled"


def test_where_python_raises_the_compiled_kernel_answers(new_kernel):
    totals = np.zeros(2)
    new_kernel()(np.array([4.0, -1.0]), 1, totals)
    assert totals[0] == 2 and math.isnan(totals[1])


def test_an_idle_app_compiles_what_has_run(new_kernel, monkeypatch):
    monkeypatch.setattr(jit, "_IDLE_S", 0.01)
    monkeypatch.setattr(jit, "_background", None)
    jit.compile_in_background()
    add_roots, end = new_kernel(), time.monotonic() + 120
    add_roots(np.ones(2), 1, np.zeros(2))
    while jit._background._waiting and time.monotonic() < end:
        time.sleep(0.01)
    jit._background.stop()
    assert is_compiled(add_roots)


@pytest.fixture
def in_python(monkeypatch):
    """Runs a function with each kernel that can as Python."""

    def tier(kernel):
        return kernel._in_python if kernel.as_python else kernel.compiled

    def run(function):
        with monkeypatch.context() as patch, np.errstate(all="ignore"):
            patch.setattr(jit.Kernel, "__call__", property(tier))
            patch.setattr(jit, "_thread", jit._Thread())
            return function()

    return run


@pytest.mark.parametrize(
    ("source", "selection"),
    [
        ("example:sinus", Selection(points=400)),
        ("example:af", Selection(series="rr", points=300, dim=3, delay=2)),
        ("example:henon", Selection(points=300)),
    ],
)
def test_no_digit_of_a_feature_depends_on_the_tier(in_python, source, selection):
    record = open_record(source)
    chosen = [(item, resolve_parameters(item, {}, None)) for item in FEATURES.values() if not item.needs_ecg]

    def told(outcomes):
        return {name: (item.values, item.reasons, item.note, item.derived) for name, item in outcomes.items()}

    window, other = select(record, selection), select(record, selection)
    compiled = told({item.id: evaluate(item, window, parameters) for item, parameters in chosen})
    assert sum(bool(values) for values, *_ in compiled.values()) > 15
    assert told(in_python(lambda: evaluate_many(chosen, [other]))[0]) == compiled


def test_the_counts_of_several_blocks_do_not_depend_on_the_tier(in_python):
    x = np.random.default_rng(0).normal(size=1100).round(1)

    def measures():
        sums = correlation_sums(x, [0.2, 1], 5, delay=2, theiler=3)
        return np.r_[sums.ravel(), approximate_entropy(x), sample_entropy(x)]

    assert_array_equal(in_python(measures), measures())


def test_the_very_first_extract_of_intervals_does_without_numba(tmp_path):
    np.savetxt(tmp_path / "rr.txt", np.random.default_rng(0).normal(800, 40, 1200), "%d")
    code = (
        "import sys; from ece_core.cli.main import main;"
        "print(main(['extract', 'rr.txt', '-o', 'table.csv']), 'numba' in sys.modules)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty"), "ECE_KERNELS": ""}
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True)
    assert run.stdout.split()[-2:] == [b"0", b"False"], run.stderr
