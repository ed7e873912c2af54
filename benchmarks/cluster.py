"""A cohort of day-long records on a Dask cluster of this machine: python -m benchmarks.cluster [RECORDS]

It shows how the processor time divides among the workers, the scheduler and the table's writer.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from distributed import LocalCluster

from benchmarks.common import FIVE_MINUTES, HOLTER_OPTIONS, data_folder
from benchmarks.day import write_repeated
from benchmarks.processes import count_rows, extract_anew
from ece_core.beats.source import find_beats
from ece_core.records.opening import open_record

_WORKERS = 3
_RAW_DAYS = 6
_PROJECTED = 100_000  # records


def write_rr_cohort(folder: Path, count: int) -> Path:
    """Lists of intervals. Each day of ltafdb and nsrdb serves several times, begun at another beat."""
    headers = sorted(path for name in ("ltafdb", "nsrdb") for path in (data_folder() / name).glob("*.hea"))
    folder.mkdir()
    for first, header in enumerate(headers[:count]):
        intervals = np.rint(1000 * np.diff(find_beats(open_record(header), None).times)).astype(int)
        lines = [str(value) for value in intervals.tolist() if value]
        for number in range(first, count, len(headers)):
            (folder / f"{number:04}.txt").write_text("\n".join(lines[7 * number :] + lines[: 7 * number]))
    return folder


def _worker_seconds() -> float:
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


def _run(name: str, records: list[Path], options: tuple[str, ...], address: str, table: Path) -> None:
    options = (*options, "--scheduler", address)
    extract_anew(table, *records[: 2 * _WORKERS], *options)  # each worker loads its kernels
    start = extract_anew(table, records[0], *options).cpu_seconds
    before = _worker_seconds(), time.process_time()
    command = extract_anew(table, *records, *options)
    workers, scheduler = _worker_seconds() - before[0], time.process_time() - before[1]
    writer, count = (command.cpu_seconds - start) / (len(records) - 1), len(records)
    each = [f"{1000 * seconds:,.0f}" for seconds in (workers / count, scheduler / count, writer)]
    cells = [name, f"{count:,}", f"{count_rows(table):,}", f"{command.seconds:.0f}", *each]
    cells += [f"{command.peak_mb:.0f}", f"{_PROJECTED * workers / count / 3600:,.0f}"]
    print(
        "|", " | ".join([*cells, f"{_PROJECTED * table.stat().st_size / count / 1e9:.0f}"]), "|", flush=True
    )


def main(count: int) -> None:
    print(
        "| cohort | records | rows | time (s) | workers (ms a record) | scheduler (ms) | writer (ms) "
        f"| writer's memory (MB) | core-hours for {_PROJECTED:,} | their table (GB) |\n{'| --- ' * 10}|"
    )
    with (
        tempfile.TemporaryDirectory() as name,
        LocalCluster(
            n_workers=_WORKERS, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
    ):
        folder, address = Path(name), cluster.scheduler_address
        lists = sorted(write_rr_cohort(folder / "rr", count).iterdir())
        _run("days of RR", lists, FIVE_MINUTES, address, folder / "t.arff")
        sources = sorted((data_folder() / "mitdb").glob("11?.hea"))[:_RAW_DAYS]
        days = [write_repeated(folder, source.stem, [source]) for source in sources]
        _run("raw days", days, HOLTER_OPTIONS, address, folder / "t.arff")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
