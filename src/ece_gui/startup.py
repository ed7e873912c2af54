"""Making the application and its main window."""

import gc
import os
import signal
import sys
import traceback
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from ece_core.features.catalogue import PLUGIN_FAILURES
from ece_core.support.errors import describe_error
from ece_core.support.jit import compile_in_background
from ece_gui import theme
from ece_gui.dialogs.about import NAME
from ece_gui.main_window import MainWindow
from ece_gui.model.settings import load_settings
from ece_gui.model.workspace import Workspace
from ece_gui.panels.welcome import FIRST_EXAMPLE

ICON = Path(__file__).with_name("icon.svg")
_COLLECT_EVERY_MS = 500


def prepare_application() -> QApplication:
    application = QApplication.instance()
    if not isinstance(application, QApplication):
        application = QApplication(sys.argv[:1])
    application.setApplicationName(NAME)
    application.setDesktopFileName("ece-workbench")
    application.setWindowIcon(QIcon(str(ICON)))
    application.setStyle("Fusion")  # the one style that follows our palettes on every system
    return application


def open_window(inputs: list[str], example: bool = False) -> MainWindow:
    settings, problem = load_settings()
    theme.apply_theme(settings.theme)
    QApplication.styleHints().colorSchemeChanged.connect(lambda: theme.apply_theme(settings.theme))
    workspace = Workspace(settings)
    window = MainWindow(workspace)
    workspace.restore(show_record=not inputs)
    workspace.open(inputs or ([FIRST_EXAMPLE] if example and not settings.records else []))
    window.show()
    if problem := " ".join(filter(None, [problem, *PLUGIN_FAILURES])):
        workspace.jobs.unhandled.emit(problem)
    _keep_alive(window)
    return window


def _keep_alive(window: MainWindow) -> None:
    """Keep the app responsive and open, whatever its jobs and slots do."""

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if os.environ.get("ECE_DEBUG"):
            traceback.print_exception(kind, error, trace)
        window.workspace.jobs.unhandled.emit(describe_error(error))

    sys.excepthook = report
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, QApplication.quit))
    compile_in_background()
    sys.setswitchinterval(0.0005)  # compiling is Python code, and would keep the GUI thread waiting
    # A collection on a job's thread could destroy a Qt object there, which crashes.
    gc.disable()
    gc.freeze()
    collector = QTimer(window, interval=_COLLECT_EVERY_MS)
    collector.timeout.connect(_collect)
    collector.start()


def _collect() -> None:
    counts, limits = gc.get_count(), gc.get_threshold()
    due = [generation for generation in range(3) if counts[generation] > limits[generation]]
    if due:
        gc.collect(max(due))
