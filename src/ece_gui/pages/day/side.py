"""What a Holter reader wants first, and the findings as a list to step through."""

import html
import re
from collections.abc import Callable

from PySide6.QtCore import QEvent, QUrl
from PySide6.QtWidgets import QFrame, QMenu, QTextBrowser, QWidget

from ece_core.survey.model import STATE_LABELS, STATES, Finding
from ece_gui import theme
from ece_gui.bars import menu_button, tool_button
from ece_gui.formatting import length_text
from ece_gui.model.workspace import Workspace
from ece_gui.pages.day.summary import DaySummary
from ece_gui.panels.lazy_table import LazyTable
from ece_gui.viewer.legend import swatch
from ece_gui.viewer.mark_tool import fill_with_states
from ece_gui.viewer.viewer import Viewer
from ece_gui.widgets import STRETCH, Choice, Text, button, column, configured, row


class DaySide(QWidget):
    def __init__(
        self, workspace: Workspace, viewer: Viewer, day: DaySummary, report: Callable[[], object]
    ) -> None:
        super().__init__()
        self._workspace, self._viewer, self._day = workspace, viewer, day
        self.shown: list[Finding] = []
        self.summary = configured(
            QTextBrowser(), openLinks=False, frameShape=QFrame.Shape.NoFrame, minimumHeight=60
        )
        self.summary.anchorClicked.connect(self._go_to)
        self.state = Choice(picked=lambda _: self.show_findings()).narrowed(9)
        self.list = LazyTable("Findings")
        self.list.row_chosen.connect(lambda index: viewer.show_finding(self.shown[index]))
        self.corrections = QMenu(self)
        self.corrections.aboutToShow.connect(self._offer_corrections)
        self.correct_button = menu_button("Correct", self.corrections)
        self.previous = tool_button("‹", lambda: self._step(-1), "The previous one")
        self.next = tool_button("›", lambda: self._step(1), "The next one")
        self.report_button = button("Report…", report, "A PDF of the whole recording (Ctrl+P)")
        layout = column(
            self.summary,
            row(self.state, self.previous, self.next, self.correct_button, grow=self.state),
            self.list,
            row(Text("Not for diagnosis.", muted=True, wrap=False), STRETCH, self.report_button),
            margin=4,
        )
        layout.setStretchFactor(self.summary, 6)
        layout.setStretchFactor(self.list, 5)
        self.setLayout(layout)
        day.changed.connect(self.show_summary)
        viewer.finding_shown.connect(self._mark)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "report_button"):
            self.show_summary()

    def show_summary(self) -> None:
        results, muted = self._day.results, theme.colour("muted").name()
        self.report_button.setEnabled(self._day.is_current)
        if results is None:
            self.summary.setPlainText(self._day.problem or "The summary follows the survey…")
            return
        whole = results.summary.whole
        moments = {"Longest pause": whole.longest_pause_at_s, "Heart rate": whole.greatest_at_s}
        cells = []
        for label, text in results.lines:
            name = html.escape(label).replace(" ", "&nbsp;")
            if (moment := moments.get(label)) is not None:
                name = f'<a href="{moment}" style="color: {theme.colour(0).name()}">{name}</a>'
            cells.append(f'<tr><td style="color: {muted}">{name}</td><td>{_in_lines(text)}</td></tr>')
        self.summary.setHtml(f'<table cellpadding="2" cellspacing="0">{"".join(cells)}</table>')

    def show_findings(self) -> None:
        found, clock, chosen = self._workspace.findings.found, self._workspace.clock, self.state.value
        counts = {state: sum(item.state == state for item in found) for state in STATES}
        kinds = [(f"{STATE_LABELS[state]} ({count:,})", state) for state, count in counts.items() if count]
        self.state.offer([(f"All findings ({len(found):,})", None), *kinds])
        self.state.choose(chosen := chosen if counts.get(chosen) else None)
        self.shown = shown = [item for item in found if chosen in (None, item.state)]
        icons = {state: swatch(state) for state in STATES}

        def cells(index: int) -> tuple[str, ...]:
            item = shown[index]
            return STATE_LABELS[item.state], clock.stamp(item.start), length_text(item.seconds), item.source

        self.list.show_rows(
            ("Finding", "From", "Length", "Source"), len(shown), cells, lambda at: icons[shown[at].state]
        )
        self.correct_button.setEnabled(False)
        for control in (self.previous, self.next):
            control.setEnabled(bool(shown))

    def _step(self, by: int) -> None:
        self._viewer.go_to_finding(by, self.state.value)

    def _mark(self, finding: Finding) -> None:
        if finding in self.shown:
            self.list.show_row(self.shown.index(finding))
            self.correct_button.setEnabled(True)

    def _offer_corrections(self) -> None:
        self.corrections.clear()
        if 0 <= (index := self.list.currentIndex().row()) < len(self.shown):
            fill_with_states(
                self.corrections, self._workspace.findings, self.shown[index].start, self.shown[index].end
            )

    def _go_to(self, link: QUrl) -> None:
        self._viewer.fold(False)
        self._viewer.go_to(float(link.toString()))


def _in_lines(text: str) -> str:
    """As HTML, with a line for each clause and no break within a length of time."""
    lines = "<br>".join(map(html.escape, text.split("; ")))
    return re.sub(r"(?<=\d) (?=(h|min|s)\b)|((?<= h)|(?<=min)) (?=\d)", "&nbsp;", lines)
