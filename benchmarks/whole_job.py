"""Whole commands beside those of an older release, each as a process of its own.

python -m benchmarks.whole_job --baseline OLD/src [PART...]
"""

import argparse
import shutil
import statistics
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

from benchmarks.common import FIVE_MINUTES, HOLTER_OPTIONS, SPEED_RECORDS, data_folder
from benchmarks.day import DAY_S, write_repeated
from benchmarks.processes import THIS_TREE, Cost, count_rows, ece, extract_anew, python
from ece_core.tables.side_file import side_path
from training.beats.data import DS1

# So little is computed that what surrounds the features shows.
_SMALL_WINDOWS = ("--points", "100", "--features", "sfi,ctm,pe", "--label", "normal")
_ROUNDS = 3

Figure = TypeVar("Figure")


def _quickest(run: Callable[[], Cost], times: int = 2) -> Cost:
    """Of a few runs, since the first may compile."""
    return min((run() for _ in range(times)), key=attrgetter("seconds"))


def _print(*cells: object) -> None:
    print(
        "|",
        " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells),
        "|",
        flush=True,
    )


def _head(*names: str) -> None:
    print()
    _print(*names)
    _print(*["---"] * len(names))


def _each_further_ms(table: Path, records: Sequence[Path], options: Sequence[str], tree: Path) -> float:
    """The processor time that a whole batch takes beyond its first window."""
    one = extract_anew(table, records[0], *options[:2], "--jobs", 1, tree=tree)
    whole = extract_anew(table, *records, *options, "--jobs", 1, tree=tree)
    return 1000 * (whole.cpu_seconds - one.cpu_seconds) / (count_rows(table) - 1)


def _in_turns(*runs: Callable[[], Figure]) -> list[list[Figure]]:
    """Each run's figures. They take turns, so that a machine's changes of speed fall on all alike."""
    rounds = [[run() for run in runs] for _ in range(_ROUNDS)]
    return [list(figures) for figures in zip(*rounds, strict=True)]


def _ratios(old: Sequence[float], new: Sequence[float]) -> str:
    ratios = [before / now for before, now in zip(old, new, strict=True)]
    return f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"


def windows(folder: Path, baseline: Path) -> None:
    ecgs = [data_folder() / "mitdb" / name for name in SPEED_RECORDS]
    days = sorted((data_folder() / "nsrdb").glob("*.hea"))
    _head("each further window", "baseline (ms)", "now (ms)", "times as fast")
    for name, records, options in (
        ("ECG, 1000 points", ecgs, ("--points", "1000", "--step", "1000")),
        ("RR, five minutes", days, FIVE_MINUTES),
    ):
        table, trees = folder / "t.arff", (baseline, THIS_TREE)
        for tree in trees:
            extract_anew(table, *records, *options[:2], "--step", "15min", tree=tree)  # compiles
        old, new = _in_turns(*(partial(_each_further_ms, table, records, options, tree) for tree in trees))
        _print(name, statistics.median(old), statistics.median(new), _ratios(old, new))


def day(folder: Path, baseline: Path) -> None:
    mitdb, table = data_folder() / "mitdb", folder / "t.csv"
    _head("a raw day", "by", "time (s)", "processor time (s)", "memory (MB)", "times as fast as NeuroKit2")
    for name, sources in (
        ("record 101, repeated", ["101"]),
        ("the 22 records of DS1, repeated", DS1.split()),
    ):
        record = write_repeated(folder, "day", [mitdb / source for source in sources])
        peer = python("-m", "benchmarks.neurokit_day", record, table)
        ours = partial(extract_anew, table, record, *HOLTER_OPTIONS)
        runs = {
            "the baseline, one lead": partial(ours, tree=baseline),
            "now": ours,
            "now, one core": partial(ours, "--jobs", 1),
        }
        for by, costs in (
            ("NeuroKit2, one lead", [peer]),
            *zip(runs, _in_turns(*runs.values()), strict=True),
        ):
            cost = sorted(costs, key=attrgetter("seconds"))[len(costs) // 2]
            _print(name, by, cost.seconds, cost.cpu_seconds, round(cost.peak_mb), peer.seconds / cost.seconds)


def late_window(folder: Path, baseline: Path) -> None:
    record = write_repeated(folder, "day", [data_folder() / "mitdb/101"])
    window = partial(extract_anew, folder / "t.csv", record, "--series", "nn", "--points", "5min", "--start")
    runs = {
        "the baseline, from 23 h": partial(window, "23h", tree=baseline),
        "from 0": partial(window, "0"),
        "from 23 h": partial(window, "23h"),
        "from 23 h, with --no-count": partial(window, "23h", "--no-count"),
    }
    _head("five minutes of a raw day", "time (s)")
    for name, costs in zip(runs, _in_turns(*runs.values()), strict=True):
        _print(name, statistics.median(cost.seconds for cost in costs))


def week(folder: Path, _: Path) -> None:
    _head("days", "time (s)", "processor time (s)", "memory (MB)")
    for days in (1, 7):
        record = write_repeated(folder, "long", [data_folder() / "mitdb/101"], days * DAY_S)
        cost = _quickest(
            lambda r=record: extract_anew(folder / "t.csv", r, *HOLTER_OPTIONS), 2 if days == 1 else 1
        )
        _print(days, cost.seconds, cost.cpu_seconds, round(cost.peak_mb))


def _one_row_more(table: Path, record: Path, tree: Path) -> tuple[float, float]:
    """The median times of adding a row to a copy of `table`, and of writing it into a new table."""
    copy, new = table.with_stem("copy"), table.with_stem("new")
    shutil.copy(table, copy)
    if side_path(table).exists():
        shutil.copy(side_path(table), side_path(copy))
    added, alone = [], []
    for start in range(300_001, 300_006):
        window = (record, *_SMALL_WINDOWS, "--start", start)
        added.append(ece("extract", *window, "-o", copy, tree=tree).seconds)
        alone.append(extract_anew(new, *window, tree=tree).seconds)
    return statistics.median(added), statistics.median(alone)


def tables(folder: Path, baseline: Path) -> None:
    records = [data_folder() / "mitdb" / name for name in SPEED_RECORDS[:4]]
    _head("104,000 rows", "extract (s)", "verify (s)", "one row more (s)", "beyond a new table's (s)")
    for name, tree, form in (
        ("the baseline, ARFF", baseline, "arff"),
        ("now, ARFF", THIS_TREE, "arff"),
        ("now, CSV", THIS_TREE, "csv"),
    ):
        table = folder / f"t.{form}"
        extract_anew(table, records[0], *_SMALL_WINDOWS, tree=tree)
        made = extract_anew(table, *records, *_SMALL_WINDOWS, "--step", 25, tree=tree)
        verified = ece("verify", table, tree=tree)
        added, alone = _one_row_more(table, records[0], tree)
        _print(name, made.seconds, verified.seconds, added, added - alone)


def main() -> None:
    parts = {part.__name__: part for part in (windows, day, late_window, week, tables)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"from {', '.join(parts)} (default: all)")
    parser.add_argument("--baseline", type=Path, required=True, help="the src folder of the older release")
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), arguments.baseline.resolve())


if __name__ == "__main__":
    main()
