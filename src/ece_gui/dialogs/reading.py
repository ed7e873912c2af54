"""The preview through which a text or MATLAB file opens."""

import numpy as np
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from ece_core.records.lookup import find_lead
from ece_core.records.model import Hints
from ece_core.records.preview import Preview, preview
from ece_core.report.values import number_text
from ece_core.support.charts import Chart, Line
from ece_core.support.errors import EceError
from ece_gui.dialogs.base import Dialog
from ece_gui.jobs import JobRunner, failure_text
from ece_gui.model.library import Entry
from ece_gui.panels.lazy_table import LazyTable
from ece_gui.plots.chart_view import ChartView
from ece_gui.widgets import Choice, Notice, Text, column, configured, row
from ece_gui.wording import in_app_words

_KEY = "preview"
_KINDS = {
    "signal": "An ECG signal",
    "rr": "RR intervals",
    "beats": "Beat times",
    "generic": "Any other series",
}
_UNITS = {"mV": "mV", "uV": "µV", "V": "V", "adu": "converter steps (adu)", "s": "seconds", "ms": "ms"}
_WORDS = {
    "kind": "what its numbers are",
    "fs": "its sampling rate",
    "units": "its unit",
    "column": "which column to take",
}
_SHOWN_S, _SHOWN_POINTS = 10, 500


class ReadingDialog(Dialog):
    """Its answer is `hints`, which hold only what the user changed."""

    help_topic = "app.md#text-and-matlab-files"

    def __init__(self, parent: QWidget, jobs: JobRunner, entry: Entry, alike: int) -> None:
        super().__init__(parent, f"Read {entry.name}")
        self._jobs, self._entry, self.hints = jobs, entry, entry.hints
        self._accepts_when_read = False
        self.shown: Preview | None = None
        self.column, self.kind, self.units = (
            Choice(picked=lambda _: self._read()).narrowed(20) for _ in range(3)
        )
        self.fs = QLineEdit(f"{entry.hints.fs:g}" if entry.hints.fs else "")
        self.fs.textEdited.connect(lambda _: self._read())
        self.for_folder = configured(
            QCheckBox(f"The same for all {alike} such files in this folder"), checked=True
        )
        self.numbers = LazyTable("The file's first numbers")
        self.preview = ChartView(jobs, "Reading…")
        self.sentence, self.problem = Text(), Notice(most_lines=3)
        form = QFormLayout()
        for label, field in (
            ("Column", self.column),
            ("The numbers are", self.kind),
            ("Sampling rate (Hz)", self.fs),
            ("Unit", self.units),
        ):
            form.addRow(label, field)
        upper = row(self.numbers, form, grow=self.numbers)
        last = row(self.for_folder, self.button_box("Open"))
        self.setLayout(
            column(self.sentence, upper, self.preview, self.problem, last, grow=self.preview, margin=10)
        )
        self.numbers.setMaximumHeight(7 * self.fontMetrics().height() + 20)
        self.for_folder.setVisible(alike > 1)
        self.resize_within_screen(820, 520)
        self._submit()

    def accept(self) -> None:
        self._accepts_when_read = self._jobs.is_busy(_KEY)
        if self.accept_button.isEnabled() and not self._accepts_when_read:
            super().accept()

    def done(self, result: int) -> None:
        self._jobs.drop(_KEY)
        super().done(result)

    def _read(self) -> None:
        rate = self.fs.text().strip().replace(",", ".")
        try:
            self.hints = Hints(
                self.kind.value, float(rate) if rate else None, self.units.value, self.column.value
            )
        except ValueError:
            self._jobs.drop(_KEY)
            self._failed(EceError(f"The rate must be a number, not '{rate}'."))
        else:
            self._submit()

    def _submit(self) -> None:
        source, hints = self._entry.source, self.hints
        self._jobs.submit(
            _KEY, lambda: preview(source, hints), self._take, self._failed, title="Reading the file"
        )

    def _failed(self, error: Exception) -> None:
        self._accepts_when_read = False
        self.problem.say(in_app_words(failure_text(error)))
        self.accept_button.setEnabled(False)

    def _take(self, shown: Preview | None) -> None:
        is_first, self.shown, name = self.shown is None, shown, self._entry.name
        if shown is None:
            self._failed(EceError(f"{name} states its own rate and unit, so there is nothing to choose."))
            self.preview.show_hint("")
            return
        self._offer(shown)
        if shown.missing:
            self.sentence.setText(
                f"{name} does not say {' or '.join(_WORDS[each] for each in shown.missing)}."
            )
        else:
            self.sentence.setText(
                f"This is how {name} is read. Change what is wrong." if shown.record else ""
            )
        self.problem.say(in_app_words("" if shown.missing else shown.problem))
        self.accept_button.setEnabled(shown.record is not None)
        self.preview.show_either(_chart(shown) if len(shown.values) else "")
        if is_first:
            fields = {"fs": self.fs, "units": self.units, "kind": self.kind, "column": self.column}
            fields.get(next(iter(shown.missing), ""), self.accept_button).setFocus()
        if self._accepts_when_read:
            self.accept()

    def _offer(self, shown: Preview) -> None:
        columns = {each.key: each.name for each in shown.columns}
        for field, names in (("column", columns), ("kind", _KINDS), ("units", _UNITS)):
            given, taken = getattr(self.hints, field), getattr(shown.taken, field)
            automatic = (
                f"{names.get(taken, taken)} (as found)" if taken and not given else "As the file suggests"
            )
            choice: Choice = getattr(self, field)
            choice.offer([(automatic, None), *((name, key) for key, name in names.items())])
            choice.choose(given)
        self.fs.setPlaceholderText(
            f"{shown.taken.fs:g} (as found)" if shown.taken.fs else "such as 360, for a signal"
        )
        self.numbers.show_rows(
            [
                f"{each.name} ({each.unit})" if each.unit and each.unit not in each.name else each.name
                for each in shown.columns
            ],
            min(_SHOWN_POINTS, max(len(each.values) for each in shown.columns)),
            lambda at: [
                number_text(each.values[at]) if at < len(each.values) else "" for each in shown.columns
            ],
        )


def _chart(shown: Preview) -> Chart:
    values, record = shown.values, shown.record
    if record is None:
        return Chart(
            "The first numbers",
            "position",
            "as in the file",
            (Line("values", np.arange(len(values)), values),),
        )
    if not record.leads:
        line = Line("intervals", np.arange(len(values[:_SHOWN_POINTS])), 1000 * values[:_SHOWN_POINTS])
        return Chart("The first intervals", "beat", "ms", (line,))
    lead = record.leads[find_lead(record)]
    values = values[: round(_SHOWN_S * lead.fs) if lead.fs else None]
    line = Line(lead.name, np.arange(len(values)) / lead.rate, values)
    return Chart(f"The start of {lead.name}", "seconds" if lead.fs else "point", lead.unit, (line,))
