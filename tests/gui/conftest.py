"""The app, and a user who works it."""

import gc
import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import matplotlib
import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QMessageBox

from ece_gui import theme
from ece_gui.main_window import MainWindow
from ece_gui.model.settings import load_settings
from ece_gui.model.workspace import Workspace
from ece_gui.startup import prepare_application

LEFT = Qt.MouseButton.LeftButton
PATIENCE_S = 300  # the first use of a kernel compiles it

if sys.platform == "win32":  # without a screen, Qt finds no font there, and wide boxes stand for the letters
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(matplotlib.get_data_path(), "fonts", "ttf")))


class User:
    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self.monkeypatch = qtbot, monkeypatch
        self.problems, self.heard = [], []
        self.start()

    def start(self):
        self.workspace = Workspace(replace(load_settings()[0], surrogate_bands=False))
        self.analysis = self.workspace.analysis
        self.window = MainWindow(self.workspace)
        self.side, self.form = self.window.nonlinear.features, self.window.nonlinear.form
        self.workspace.jobs.unhandled.disconnect()
        self.workspace.jobs.unhandled.connect(self.problems.append)
        self.workspace.jobs.said.connect(self.heard.append)
        self.workspace.restore()
        self.window.resize(1366, 768)
        self.window.show()
        self.activate()

    def activate(self):
        self.window.activateWindow()
        self.qtbot.waitUntil(self.window.isActiveWindow)

    def quit(self):
        for dialog in self.window.findChildren(QDialog):
            dialog.reject()
        self.window.close()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def wait(self, until=None):
        """Until a condition holds, or else until no job runs."""
        deadline = time.monotonic() + PATIENCE_S
        QApplication.processEvents()
        while not (until() if until else not self.workspace.jobs.is_busy()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.005)
            QApplication.processEvents()

    def open(self, *inputs):
        self.workspace.open([str(each) for each in inputs])
        self.wait()

    def go_to(self, title):
        self.menu(title)
        return self.window.page

    def click(self, button):
        QApplication.processEvents()  # a button that has just appeared is not in its place yet
        assert button.isEnabled()
        assert button.isVisible()
        self.qtbot.mouseClick(button, LEFT)
        self.wait()

    def menu(self, text):
        command = self.window.menus.commands[text]
        assert command.isEnabled()
        command.trigger()
        self.wait()

    def press(self, keys):
        self.qtbot.keySequence(QApplication.focusWidget() or self.window, keys)
        self.wait()

    def type(self, field, text):
        field.selectAll()
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key.Key_Return)
        self.wait()

    def select(self, **typed):
        for name, text in typed.items():
            self.type(self.form.fields[name], str(text))

    def pick(self, choice, text):
        index = choice.findText(text)
        assert index >= 0, [choice.itemText(each) for each in range(choice.count())]
        choice.setCurrentIndex(index)
        choice.activated.emit(index)
        self.wait()

    def at(self, moment, lane=0):
        viewer = self.window.viewer
        return QPoint(round(viewer.timeline.x_of(moment)), round(viewer.strip.lanes[lane].area.center().y()))

    def drag(self, start, stop, widget=None, modifier=Qt.KeyboardModifier.NoModifier):
        widget = widget or self.window.viewer.strip.viewport()
        self.qtbot.mousePress(widget, LEFT, modifier, start)
        for share in (0.3, 0.6, 1.0):
            time.sleep(0.02)  # pyqtgraph passes over moves that come quicker
            self.qtbot.mouseMove(widget, start + (stop - start) * share)
        self.qtbot.mouseRelease(widget, LEFT, modifier, stop)
        self.wait()

    def will_save_as(self, path):
        self.monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))

    def will_open(self, path):
        self.monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
        self.monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: ([str(path)], ""))

    def will_answer(self, answer):
        """Returns the list that the questions go into."""
        questions = []

        def respond(box):
            questions.append(box.text())
            next(each for each in box.buttons() if each.text().replace("&", "") == answer).click()

        self.monkeypatch.setattr(QMessageBox, "exec", respond)
        return questions

    def dialog(self):
        return [each for each in self.window.findChildren(QDialog) if each.isVisible()][-1]

    def add(self, label):
        self.side.adding.label.setCurrentText(label)
        self.click(self.side.adding.button)

    def shown(self, column):
        return self.side.list.cells[column].text(1)


@pytest.fixture
def user(qtbot, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    prepare_application()
    theme.apply_theme("light")
    gc.disable()  # as the product does, so that no job's thread destroys a widget
    gc.freeze()  # so that the collection at the end looks only at this test's objects
    person = User(qtbot, monkeypatch)
    yield person
    person.quit()
    gc.collect()
    gc.unfreeze()
    gc.enable()
    assert person.problems == []
