"""The app, for benchmarks to drive. Run them under an X server, such as xvfb-run."""

import os
import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEventLoop
from PySide6.QtWidgets import QApplication

from ece_gui.main_window import MainWindow
from ece_gui.startup import open_window, prepare_application

SIZE = (1366, 768)


def wait_until(condition: Callable[[], object]) -> None:
    """Handle events as the application does. The pause leaves the interpreter to the jobs' threads."""
    while not condition():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.AllEvents)
        time.sleep(0.0005)


def window_on(record: Path | str, home: Path) -> MainWindow:
    os.environ["ECE_HOME"] = str(home)
    prepare_application()
    window = open_window([str(record)])
    window.resize(*SIZE)
    return window


def settle(window: MainWindow) -> None:
    wait_until(lambda: window.workspace.analysis.is_complete and not window.workspace.jobs.is_busy())
