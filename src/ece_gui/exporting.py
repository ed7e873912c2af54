"""Writing plots, reports and tables off the GUI thread."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ece_core.support.charts import Chart
from ece_gui.jobs import JobRunner
from ece_gui.widgets import ask_save_path

TABLE_KINDS = {"csv": "CSV table", "arff": "ARFF table"}
_KINDS = {"png": "PNG image", "svg": "SVG drawing", "pdf": "PDF figure", "csv": "The plot's data"}


def say_written(jobs: JobRunner, path: Path, warnings: list[str] | None) -> None:
    jobs.said.emit(" ".join([f"Wrote {path}.", *(warnings or ())]))


def write_file(jobs: JobRunner, path: Path, write: Callable[[Path], object]) -> None:
    jobs.submit("export", lambda: write(path), lambda _: say_written(jobs, path, None), in_turn=True)


def export_charts(
    parent: QWidget,
    jobs: JobRunner,
    name: str,
    build: Callable[[], Sequence[Chart]],
    size: tuple[float, float] = (5.5, 3.8),
) -> None:
    """`build` runs off the GUI thread. `size` is each chart's, in inches."""
    suggested = re.sub(r"\W+", "-", name).strip("-").lower()[:60] or "plot"
    path = ask_save_path(parent, "Export the plot", suggested, _KINDS)
    if path is None:
        return

    def write() -> list[str]:
        from ece_core.report.figures import save_charts

        return save_charts(build(), path, size)

    jobs.submit("export", write, partial(say_written, jobs, path), title="Exporting", in_turn=True)


def write_pdf(parent: QWidget, jobs: JobRunner, suggested: str, write: Callable[[Path], object]) -> None:
    """Ask where a report should go. `write` runs off the GUI thread."""
    if path := ask_save_path(parent, "Write a report", suggested, {"pdf": "PDF"}):
        jobs.submit(
            f"report {path}",
            lambda: write(path),
            partial(say_written, jobs, path),
            title="Writing the report",
        )
