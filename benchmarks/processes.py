"""Timing whole processes, of this tree or of an older one. It needs Linux or macOS."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from ece_core.tables.reading import open_table
from ece_core.tables.side_file import side_path

THIS_TREE = Path(__file__).parents[1] / "src"
_MB_IN_RUSAGE = 1 << 20 if sys.platform == "darwin" else 1 << 10


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float  # with that of its worker processes
    peak_mb: float  # of the largest process


def python(*arguments: object, tree: Path = THIS_TREE) -> Cost:
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=output, stderr=output, env={**os.environ, "PYTHONPATH": str(tree)}
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise SystemExit(f"This failed: {' '.join(command)}\n{output.read()[-2000:].decode()}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / _MB_IN_RUSAGE)


def ece(*arguments: object, tree: Path = THIS_TREE) -> Cost:
    return python("-m", "ece_core", *arguments, tree=tree)


def extract_anew(table: Path, *arguments: object, tree: Path = THIS_TREE) -> Cost:
    for file in (table, side_path(table)):
        file.unlink(missing_ok=True)
    return ece("extract", *arguments, "-o", table, tree=tree)


def count_rows(table: Path) -> int:
    with open_table(table) as opened:
        return sum(1 for _ in opened.rows())
