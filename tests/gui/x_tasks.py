"""Each page's whole task, done with a real mouse and keyboard on an X server, from the program's first start.

A task is a generator that yields what it waits for, so that it goes on inside modal dialogs too.
`python -m tests.gui.x_tasks NAME` prints the number of clicks.
"""

import subprocess
import sys
import time
import traceback
from pathlib import Path

from PySide6.QtCore import QPoint, QTimer
from PySide6.QtWidgets import QAbstractItemView, QApplication, QDialogButtonBox, QFileDialog

from ece_core.support.charts import Points
from ece_core.survey.marks import read_marks
from ece_core.tables.reading import read_table
from ece_gui.startup import open_window, prepare_application

PATIENCE_S = 300  # a first start compiles
_QUIET_TURNS = 8  # of the event loop, since on a busy machine time passes without any
_DONE = 7  # since a window that merely closes ends with 0


class Hand:
    def __init__(self, window):
        self.window, self.workspace, self.clicks = window, window.workspace, 0

    def xdotool(self, *words):
        subprocess.run(["xdotool", *map(str, words)], check=True, timeout=60)

    def settle(self):
        quiet = 0
        while quiet < _QUIET_TURNS:
            yield
            quiet = 0 if self.workspace.jobs.is_busy() else quiet + 1

    def until(self, condition):
        while not condition():
            yield

    def click(self, widget, at=None, times=1):
        """A double click counts as one."""
        yield from self.until(lambda: widget.isVisible() and widget.isEnabled())
        yield from self.until(widget.window().windowHandle().isExposed)
        place = widget.mapToGlobal(at or widget.rect().center())
        self.xdotool("mousemove", place.x(), place.y(), "click", "--repeat", times, "--delay", 1, 1)
        self.clicks += 1
        yield from self.settle()

    def drag(self, widget, start, stop):
        first, last = widget.mapToGlobal(start), widget.mapToGlobal(stop)
        for words in (
            ("mousemove", first.x(), first.y(), "mousedown", 1),
            ("mousemove", last.x(), last.y()),
            ("mouseup", 1),
        ):
            self.xdotool(*words)
            yield from self.settle()

    def keys(self, *keys, into=None):
        self.xdotool("windowfocus", "--sync", int((into or self.window).winId()))
        yield from self.until((into or self.window).isActiveWindow)
        self.xdotool("key", *keys)
        yield from self.settle()

    def page(self, page):
        tabs = self.window.tabs
        yield from self.click(tabs, tabs.tabRect(self.window.pages.index(page)).center())
        yield from self.until(lambda: self.window.page is page)

    def dialog(self):
        yield from self.until(lambda: isinstance(QApplication.activeModalWidget(), QFileDialog))
        yield from self.settle()
        return QApplication.activeModalWidget()

    def pick(self, name, times):
        dialog = yield from self.dialog()
        view = next(
            each
            for each in dialog.findChildren(QAbstractItemView)
            if each.isVisible() and each.objectName() in ("listView", "treeView")
        )

        def entry():
            indices = (
                view.model().index(row, 0, view.rootIndex())
                for row in range(view.model().rowCount(view.rootIndex()))
            )
            return next((index for index in indices if index.data() == name), None)

        yield from self.until(lambda: entry() is not None)
        yield from self.click(view.viewport(), view.visualRect(entry()).topLeft() + QPoint(30, 8), times)

    def confirm(self):
        dialog = yield from self.dialog()
        box = dialog.findChild(QDialogButtonBox)
        yield from self.click(
            next(each for each in box.buttons() if box.buttonRole(each) == box.ButtonRole.AcceptRole)
        )

    def save(self, name):
        yield from self.confirm()
        yield from self.until(Path(name).exists)
        yield from self.settle()

    def in_strip(self, moment):
        viewer = self.window.viewer
        return QPoint(round(viewer.timeline.x_of(moment)), round(viewer.strip.lanes[0].area.center().y()))


def nonlinear(hand, window):
    page, analysis = window.nonlinear, window.workspace.analysis
    yield from hand.click(window.welcome.buttons[0])
    yield from hand.until(lambda: analysis.is_complete)
    yield from hand.drag(window.viewer.strip.viewport(), hand.in_strip(1.0), hand.in_strip(3.0))
    assert abs(analysis.series.span[0] - 2) < 0.05
    assert page.attractor.view.chart.layers[0].x[0] == analysis.series.values[0]
    yield from hand.click(page.features.check_button)
    yield from hand.click(page.determinism.accept_button)
    yield from hand.click(page.features.adding.button)
    yield from hand.save("features.arff")
    assert read_table(Path("features.arff")).rows[0].provenance["determinism"]["decision"] == "confirmed"
    yield from hand.keys("ctrl+z")
    yield from hand.until(lambda: not read_table(Path("features.arff")).rows)


def hrv(hand, window):
    page, analysis = window.hrv, window.workspace.hrv
    yield from hand.click(window.welcome.buttons[2])
    yield from hand.pick("ectopic.hea", times=2)
    yield from hand.click(page.numbers.report_button)
    yield from hand.save("ectopic-hrv.pdf")
    print("clicks", hand.clicks)
    removed, view = analysis.series.removed, page.plots.tachogram
    yield from hand.click(view.plot, view.place_of(removed.times[0], 1000 * removed.values[0]))
    assert window.viewer.strip.isVisible()
    assert abs(window.viewer.strip.moment - removed.times[0]) < 0.01
    yield from hand.keys("Delete", "ctrl+s")
    yield from hand.until(lambda: analysis.series and analysis.series.beats.origin == "ece")
    assert abs(analysis.series.removed.times - removed.times[0]).min() > 0.01


def day(hand, window):
    page, findings = window.day, window.workspace.findings
    window.workspace.open(["example:vf-onset"])
    yield from hand.page(page)
    yield from hand.until(lambda: page.summary.is_current and page.trend.view.chart)
    first = findings.found[0]
    yield from hand.click(page.findings.next)
    assert window.viewer.timeline.start < first.start < window.viewer.timeline.stop
    yield from hand.click(page.findings.correct_button)
    menu = page.findings.corrections
    yield from hand.click(menu, menu.actionGeometry(menu.actions()[0]).center())
    yield from hand.until(lambda: read_marks(window.workspace.library.record))
    assert findings.at(first.start + 0.1).state == "excluded"
    yield from hand.click(page.findings.report_button)
    yield from hand.save("vf-onset-day.pdf")


def cohort(hand, window):
    page = window.cohort
    for button, folder in ((window.welcome.buttons[3], "calm"), (page.add_button, "lively")):
        yield from hand.click(button)
        yield from hand.pick(folder, times=1)
        yield from hand.confirm()
    yield from hand.click(page.report_button)
    yield from hand.save("report.pdf")
    print("clicks", hand.clicks)
    assert window.workspace.cohort.comparison.findings
    view = page.compare.view
    points = [layer for layer in view.chart.layers if isinstance(layer, Points)][-1]
    yield from hand.click(view.plot, view.place_of(points.x[-1], points.y[-1]))
    assert window.page is window.hrv
    assert window.workspace.library.record.title.startswith("lively/")


def main(name):
    application = prepare_application()
    window = open_window([])
    window.setGeometry(0, 0, 1366, 768)
    window.workspace.settings.surrogate_bands = False
    task, deadline = globals()[name](Hand(window), window), time.monotonic() + PATIENCE_S

    def end(status):
        timer.stop()
        application.exit(status)

    def advance():
        try:
            if time.monotonic() > deadline:
                task.throw(TimeoutError("waited in vain"))
            next(task)
        except StopIteration:
            end(_DONE)
        except Exception:
            traceback.print_exc()
            end(1)

    window.workspace.jobs.unhandled.connect(lambda text: (print(text, file=sys.stderr), end(1)))
    timer = QTimer(interval=20)
    timer.timeout.connect(advance)
    timer.start()
    status = application.exec()
    window.close()
    return int(status != _DONE)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
