"""The very first `ece extract` against one whose kernels are all cached: python -m benchmarks.first_run

Whole processes, by processor time. The app's first values are timed by benchmarks.feel.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import data_folder

TARGET = 3


def seconds_of(record: Path, cache: Path, tier: str = "") -> tuple[float, bytes]:
    """The processor time of one `ece extract`, and the table that it prints."""
    command = [sys.executable, "-m", "ece_core", "extract", str(record), "-o", "-"]
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "ECE_KERNELS": tier, "ECE_HOME": home}
        before = os.times()
        table = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
        after = os.times()
    return sum(after[2:4]) - sum(before[2:4]), table


def main() -> None:
    data = data_folder()
    print("| input | first run (s) | later run (s) | ratio | target | same digits |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        filled = Path(os.environ.get("NUMBA_CACHE_DIR", folder / "filled"))
        for suffix in (".hea", ".dat"):
            shutil.copy(data / "mitdb" / f"101{suffix}", folder)
        inputs = {
            "an RR list": min((data / "rr-lists" / "normal").iterdir()),
            "an ECG with annotations": data / "mitdb" / "101.hea",
            "a raw ECG of 30 minutes": folder / "101.hea",
        }
        for number, (kind, record) in enumerate(inputs.items()):
            seconds_of(record, filled, "compiled")
            first, first_table = seconds_of(record, folder / f"empty{number}")
            later, later_table = seconds_of(record, filled)
            same = "yes" if first_table == later_table else "no"
            print(
                f"| {kind} | {first:.1f} | {later:.1f} | {first / later:.1f} | {TARGET} | {same} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
