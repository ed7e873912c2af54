"""Timing whole processes, of this tree or of an older one. It needs Linux or macOS."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from ece_core.tables.reading import open_table
from ece_core.tables.side_file import side_path

THIS_TREE = Path(__file__).parents[1] / "src"
_MB_IN_RUSAGE = 1 << 20 if sys.platform == "darwin" else 1 << 10
# A child's peak memory starts from its parent's, so a small process stands between us.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float  # with that of its worker processes
    peak_mb: float  # of the largest process


def python(*arguments: object, tree: Path = THIS_TREE) -> Cost:
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, *command],
        capture_output=True,
        text=True,
        env={**os.environ, "PYTHONPATH": str(tree)},
    )
    if done.returncode:
        raise SystemExit(f"This failed: {' '.join(command)}\n{done.stderr[-2000:]}")
    seconds, cpu_seconds, peak = map(float, done.stdout.splitlines()[-1].split())
    return Cost(seconds, cpu_seconds, peak / _MB_IN_RUSAGE)


def ece(*arguments: object, tree: Path = THIS_TREE) -> Cost:
    return python("-m", "ece_core", *arguments, tree=tree)


def extract_anew(table: Path, *arguments: object, tree: Path = THIS_TREE) -> Cost:
    for file in (table, side_path(table)):
        file.unlink(missing_ok=True)
    return ece("extract", *arguments, "-o", table, tree=tree)


def count_rows(table: Path) -> int:
    with open_table(table) as opened:
        return sum(1 for _ in opened.rows())
