"""Correcting beats in the strip, and going from beat to beat."""

from functools import partial

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QKeyEvent, QPainter
from PySide6.QtWidgets import QMenu

from ece_gui import theme
from ece_gui.model.marks import BeatMarks
from ece_gui.viewer.drawing import hairline
from ece_gui.viewer.strip import Strip, Tool
from ece_gui.widgets import action

BEAT_NAMES = {
    "N": "normal",
    "L": "left bundle branch block",
    "R": "right bundle branch block",
    "A": "atrial premature",
    "a": "aberrated atrial premature",
    "J": "nodal premature",
    "S": "supraventricular premature",
    "V": "ventricular premature",
    "F": "fusion",
    "e": "atrial escape",
    "j": "nodal escape",
    "E": "ventricular escape",
    "/": "paced",
    "f": "paced fusion",
    "Q": "doubtful or unclassifiable",
}
LABEL_KEYS = "NLRASVFEQ"
_GRIP_PX = 8
_MOST_MARKED = 200


class BeatTool(Tool):
    hint = "Click a beat, then drag it, press Delete, or type N, A, S, V, F or Q. A double click adds one."

    def __init__(self, strip: Strip, marks: BeatMarks) -> None:
        self._strip, self._marks = strip, marks
        self._chosen_time: float | None = None  # a time outlasts edits that renumber the beats
        self._pressed_x = 0.0
        self._dragged_time: float | None = None
        self._snap = True

    @property
    def chosen(self) -> int | None:
        editor = self._marks.editor
        return (
            None if editor is None or self._chosen_time is None else editor.nearest(self._chosen_time, 1e-6)
        )

    def choose(self, index: int | None) -> None:
        beats = self._marks.beats
        self._chosen_time = None if index is None or beats is None else float(beats.samples[index] / beats.fs)

    def go_to(self, index: int) -> None:
        self.choose(index)
        self._strip.moment = self._chosen_time
        if self._chosen_time is not None:
            self._strip.timeline.centre_on(self._chosen_time)

    def go_to_label(self, label: str | None, by: int) -> bool:
        """Go to the next beat with this label, or with any. False if there is none."""
        if (beats := self._marks.beats) is None:
            return False
        labels = beats.labels if beats.labelled or self._marks.predicted is None else self._marks.predicted
        ahead = by * (beats.times - self._position(by)) > 1e-6
        found = np.flatnonzero(ahead if label is None else ahead & (labels == label))
        if len(found):
            self.go_to(int(found[0 if by > 0 else -1]))
        return bool(len(found))

    def go_to_suspicious(self, by: int) -> bool:
        editor = self._marks.editor
        index = editor.next_suspicious(self._position(by), backwards=by < 0) if editor else None
        if index is not None:
            self.go_to(index)
        return index is not None

    def revisit(self, time: float) -> None:
        """Show where an edit was undone."""
        self._chosen_time = time
        self._strip.timeline.reveal(time, time)

    def press(self, at: QPointF, shift: bool) -> bool:
        self.choose(self._beat_at(at))
        self._pressed_x, self._snap, self._strip.moment = at.x(), not shift, None
        return self.chosen is not None

    def drag(self, at: QPointF) -> None:
        if self._dragged_time is not None or abs(at.x() - self._pressed_x) > 2:
            self._dragged_time = self._strip.timeline.time_at(at.x())

    def release(self, at: QPointF) -> None:
        index, time, self._dragged_time = self.chosen, self._dragged_time, None
        if index is not None and time is not None:
            self._marks.edit(lambda editor: self.choose(editor.move(index, time, self._snap)))

    def double_click(self, at: QPointF) -> None:
        if self._beat_at(at) is None:
            self._add(self._strip.timeline.time_at(at.x()))

    def key(self, event: QKeyEvent) -> bool:
        index, letter = self.chosen, event.text().upper()
        if index is None:
            return False
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._marks.edit(lambda editor: editor.delete(index))
        elif letter and letter in LABEL_KEYS:
            self._relabel(index, letter)
        else:
            return False
        self._strip.moment = None
        return True

    def fill_menu(self, menu: QMenu, at: QPointF) -> None:
        self.choose(index := self._beat_at(at))
        time = self._strip.timeline.time_at(at.x())
        if index is None:
            menu.addAction(action(menu, "Add a beat here", lambda: self._add(time)))
            return
        menu.addAction(
            action(menu, "Delete this beat", lambda: self._marks.edit(lambda editor: editor.delete(index)))
        )
        labels = menu.addMenu("Relabel as")
        for label, name in BEAT_NAMES.items():
            labels.addAction(action(labels, f"{label}  {name}", partial(self._relabel, index, label)))

    def cursor(self, at: QPointF) -> Qt.CursorShape:
        return Qt.CursorShape.CrossCursor if self._beat_at(at) is None else Qt.CursorShape.SizeHorCursor

    def paint(self, painter: QPainter) -> None:
        beats, timeline, body = self._marks.beats, self._strip.timeline, self._strip.body
        if beats is None:
            return
        times = beats.times
        times = times[slice(*np.searchsorted(times, (timeline.start, timeline.stop)))]
        painter.setPen(hairline(theme.colour(0, 0.6), Qt.PenStyle.DotLine))
        for x in map(timeline.x_of, times.tolist() if len(times) <= _MOST_MARKED else ()):
            painter.drawLine(QLineF(x, body.top(), x, body.bottom()))
        if self.chosen is not None and self._chosen_time is not None:
            x = timeline.x_of(self._chosen_time if self._dragged_time is None else self._dragged_time)
            painter.fillRect(QRectF(x - 5, body.top(), 10, body.height()), theme.colour(1, 0.3))

    def _add(self, time: float) -> None:
        self._marks.edit(lambda editor: self.choose(editor.add(time, snap=True)))

    def _relabel(self, index: int, label: str) -> None:
        self._marks.edit(lambda editor: editor.relabel(index, label))

    def _position(self, by: int) -> float:
        """Where a search starts: at the chosen beat if it is in view, or else at the view's edge."""
        timeline = self._strip.timeline
        if self._chosen_time is not None and timeline.start <= self._chosen_time <= timeline.stop:
            return self._chosen_time
        return timeline.start if by > 0 else timeline.stop

    def _beat_at(self, at: QPointF) -> int | None:
        timeline, editor = self._strip.timeline, self._marks.editor
        return (
            editor.nearest(timeline.time_at(at.x()), _GRIP_PX * timeline.span / timeline.width)
            if editor
            else None
        )
