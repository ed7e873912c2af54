"""Speed and memory as a user meets them. Linux only, since it reads /proc.

Each part runs in a new process and imports only what it needs, so that start-up and memory are its own.

xvfb-run -s "-screen 0 1366x768x24" python -m benchmarks.feel
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import count, pairwise
from pathlib import Path

from benchmarks.common import data_folder

ECE = str(Path(sys.executable).with_name("ece"))


def report(what: str, figure: str, target: str) -> None:
    print(f"| {what} | {figure} | {target} |", flush=True)


def seconds_of(work: Callable[[], object], runs: int = 5) -> list[float]:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return times


def warm_median(work: Callable[[], object], runs: int = 5) -> str:
    work()
    return f"{statistics.median(seconds_of(work, runs)):.2f} s"


def in_milliseconds(times: list[float]) -> str:
    median, high = statistics.median(times), statistics.quantiles(times, n=20)[-1]
    return f"{median * 1000:.1f} ms, 95% within {high * 1000:.1f} ms"


def peak_megabytes() -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def commands() -> None:
    def ece(*arguments: str) -> Callable[[], object]:
        return lambda: subprocess.run([ECE, *arguments], check=True, capture_output=True)

    record = str(data_folder() / "mitdb" / "100")
    report("`ece --help`", warm_median(ece("--help")), "0.3 s")
    report("`ece extract` of one window", warm_median(ece("extract", record, "-o", "-")), "1.5 s")


def analyses() -> None:
    from ece_core.determinism.check import check_determinism
    from ece_core.records.opening import open_record
    from ece_core.rhythm.analysis import analyse_rhythm
    from ece_core.series.selection import Selection
    from ece_core.series.source import select

    mitdb = data_folder() / "mitdb"
    for name, source in (
        ("Hénon", "example:henon"),
        ("noise", "example:noise"),
        ("record 100", mitdb / "100"),
    ):
        series = select(open_record(source), Selection(points=5000))
        report(
            f"determinism check, 5000 points, 39 surrogates: {name}",
            warm_median(partial(check_determinism, series), 3),
            "3 s",
        )
    report(
        "`ece rhythm`'s analysis of 30 minutes",
        warm_median(lambda: analyse_rhythm(open_record(mitdb / "207")), 3),
        "2 s",
    )


def long_window() -> None:
    from ece_core.features.catalogue import FEATURES, resolve_parameters
    from ece_core.features.evaluate import evaluate
    from ece_core.records.opening import open_record
    from ece_core.series.selection import Selection
    from ece_core.series.source import select

    record, before = open_record(data_folder() / "mitdb" / "100"), 0.0
    for points in (15_000, 150_000):
        series, began = select(record, Selection(points=points)), time.perf_counter()
        for feature in (FEATURES["apen"], FEATURES["d2"]):
            assert evaluate(feature, series, resolve_parameters(feature, {}, None)).values
        before = before or peak_megabytes()
    figure = (
        f"{time.perf_counter() - began:.1f} s, and {peak_megabytes() - before:.0f} MB more than for 15,000"
    )
    report("ApEn and D2 on 150,000 points", figure, "memory in proportion to N")


def start(day: str, launched: str, kind: str) -> None:
    """Runs in a process of its own, which was launched at the time given."""
    from benchmarks.windows import wait_until, window_on

    window = window_on(day, Path(tempfile.mkdtemp(dir=Path(day).parent)))
    wait_until(lambda: window.viewer.strip.lanes)
    window.repaint()
    report(f"{kind} start to the first trace of a day", f"{time.time() - float(launched):.1f} s", "3 s")
    ticks = [time.perf_counter()]

    def pan_until_complete() -> bool:
        window.viewer.timeline.pan_to(len(ticks) / 100)
        time.sleep(0.01)
        ticks.append(time.perf_counter())
        return window.workspace.analysis.is_complete

    wait_until(pan_until_complete)
    pauses = [later - earlier for earlier, later in pairwise(ticks)]
    figure = (
        f"{time.time() - float(launched):.1f} s ({time.process_time():.1f} s of processor time); "
        f"meanwhile the longest frame took {max(pauses) * 1000:.0f} ms"
    )
    report(f"{kind} start to the first values", figure, "3 times a later one" if "first" in kind else "")
    window.close()


def interaction(day: str) -> None:
    from PySide6.QtWidgets import QApplication

    from benchmarks.windows import settle, wait_until, window_on

    window = window_on(day, Path(tempfile.mkdtemp(dir=Path(day).parent)))
    settle(window)
    workspace, timeline, plots = window.workspace, window.viewer.timeline, window.nonlinear

    def frame() -> None:
        timeline.pan_to(timeline.start + timeline.span / 100)
        window.viewer.strip.viewport().repaint()
        window.viewer.overview.repaint()

    frames = {"25 mm/s": seconds_of(frame, 100)}
    for span in (2, 20, 60, 180, 600, 3600, 20_000, 86_400):
        timeline.show(1000, 1000 + span)
        frames[f"{span:,} s in view"] = seconds_of(frame, 100)
    slowest = max(frames, key=lambda scale: statistics.median(frames[scale]))
    report(
        f"a frame of a day at the slowest of nine scales ({slowest})",
        in_milliseconds(frames[slowest]),
        "16 ms",
    )
    report("memory with a day open", f"{peak_megabytes():.0f} MB", "500 MB")

    workspace.open([str(data_folder() / "mitdb")])
    wait_until(lambda: len(workspace.library.entries) > 1)
    settle(window)
    timeline.set_speed(25)
    moments = count(0.1, 0.05)

    def drag() -> None:
        workspace.analysis.drag(next(moments))
        wait_until(
            lambda: workspace.analysis.is_complete and not workspace.jobs.is_busy(plots.attractor.title)
        )
        QApplication.processEvents()  # paints

    defaults = workspace.analysis.ticked
    for ticked, what, target in (
        (defaults - {"lwm"}, "plots and the eight window features", "50 ms"),
        (defaults, "with the LWM fits too", ""),
    ):
        workspace.analysis.tick(ticked)
        report(f"a drag's step: {what}", in_milliseconds(seconds_of(drag, 100)), target)
    workspace.analysis.drop()

    def next_record() -> float:
        settle(window)
        began = time.perf_counter()
        workspace.library.step(1)
        wait_until(lambda: window.viewer.strip.lanes and workspace.marks.rr is not None)
        QApplication.processEvents()
        return time.perf_counter() - began

    report("the next record, with its beats", in_milliseconds([next_record() for _ in range(30)]), "200 ms")
    window.close()


def main() -> None:
    from benchmarks.day import write_day

    def in_new_process(*arguments: str, **variables: str) -> None:
        subprocess.run(
            [sys.executable, "-m", "benchmarks.feel", *arguments], check=True, env=os.environ | variables
        )

    print("| what | measured | target |\n| --- | --- | --- |", flush=True)
    commands()
    with tempfile.TemporaryDirectory() as folder:
        day = str(write_day(Path(folder)))
        # The app compiles only while it is idle, so the second start fills the cache for the third.
        for kind, tier in (("the very first", ""), ("a compiling", "compiled"), ("a later", "")):
            cache = f"{folder}/compiled"
            in_new_process("start", day, str(time.time()), kind, NUMBA_CACHE_DIR=cache, ECE_KERNELS=tier)
        in_new_process("interaction", day, NUMBA_CACHE_DIR=f"{folder}/compiled")
    in_new_process("analyses")
    in_new_process("long_window")


if __name__ == "__main__":
    parts: dict[str, Callable[..., None]] = {
        part.__name__: part for part in (main, start, interaction, analyses, long_window)
    }
    name, *arguments = sys.argv[1:] or ["main"]
    parts[name](*arguments)
