"""Take the manual's screenshots from the examples, or with --record those of every page on real data.

xvfb-run -s "-screen 0 2560x1440x24" python docs/make_screenshots.py
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir
from itertools import product
from pathlib import Path

from PySide6.QtWidgets import QApplication, QDialog, QWidget

from ece_core.series.selection import Selection
from ece_gui.main_window import MainWindow
from ece_gui.startup import open_window, prepare_application

SIZE = (1280, 720)
Scenes = Iterator[tuple[str, QWidget]]


def settle(window: MainWindow) -> None:
    quiet_since = time.monotonic()
    while time.monotonic() - quiet_since < 0.15:
        QApplication.processEvents()
        time.sleep(0.01)
        if window.workspace.jobs.is_busy() or window.workspace.surrogates.is_due:
            quiet_since = time.monotonic()


def show(window: MainWindow, source: str) -> None:
    window.workspace.open([source])
    settle(window)
    for dialog in window.findChildren(QDialog):
        dialog.reject()


def tutorial(window: MainWindow) -> Scenes:
    workspace = window.workspace
    show(window, "example:ectopic")
    workspace.analysis.use_preset("ecg")
    yield "nonlinear", window
    window.viewer.controls.set_filters(False, None, False)
    workspace.analysis.select(Selection())
    window.show_page(window.hrv)
    settle(window)
    if (series := workspace.hrv.series) and len(series.removed):
        window.viewer.correct_beat(series.removed.times[0])
    yield "hrv", window
    window.viewer.choose_tool(0)
    window.show_page(window.day)
    window.day.views.setCurrentWidget(window.day.groups)
    yield "day", window
    window.show_page(window.nonlinear)
    show(window, "example:henon")
    workspace.analysis.select(Selection(points=3000))
    settle(window)
    window.nonlinear.check_determinism()
    window.nonlinear.determinism.resize(1100, 680)
    yield "determinism", window.nonlinear.determinism
    window.nonlinear.determinism.reject()
    workspace.library.close(workspace.library.entries)
    workspace.cohort.open_example()
    settle(window)
    window.show_page(window.cohort)
    settle(window)
    workspace.cohort.run()
    yield "cohort", window


def pages(window: MainWindow, records: list[str], sizes: list[str], themes: list[str]) -> Scenes:
    for record in records:
        show(window, record)
        for page, theme, size in product(window.pages[:3], themes, sizes):
            window.choose_theme(theme)
            window.resize(*map(int, size.split("x")))
            window.show_page(page)
            yield f"{Path(record).stem}-{page.title.lower()}-{theme}-{size}", window


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--into", type=Path, default=Path(__file__).parents[1] / "resources" / "screenshots")
    parser.add_argument("--record", nargs="*", default=[], type=os.path.abspath)
    parser.add_argument("--size", nargs="*", default=["960x500", "1366x768", "2200x1300"])
    parser.add_argument("--theme", nargs="*", choices=("light", "dark"), default=["light", "dark"])
    args = parser.parse_args()
    folder = args.into.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        os.environ["ECE_HOME"] = scratch
        prepare_application()
        window = open_window([])
        window.choose_theme("light")
        window.resize(*SIZE)
        sys.excepthook = sys.__excepthook__
        for name, widget in (
            pages(window, args.record, args.size, args.theme) if args.record else tutorial(window)
        ):
            settle(window)
            window.statusBar().clearMessage()
            widget.grab().save(str(folder / f"{name}.png"))
        window.close()


if __name__ == "__main__":
    main()
