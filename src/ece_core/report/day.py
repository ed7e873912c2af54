"""The PDF of a whole recording: its summary, its hours, and the ECG at each extreme."""

from pathlib import Path

import numpy as np

from ece_core.report.figures import paper_style
from ece_core.report.pages import Pages, check_pdf_name
from ece_core.support.charts import Chart, Line, Points
from ece_core.support.files import replacing
from ece_core.support.phrases import counted
from ece_core.support.tasks import report_progress
from ece_core.survey.charts import day_charts
from ece_core.survey.description import (
    TextTable,
    duration_text,
    hour_table,
    sleep_table,
    summary_lines,
    time_text,
)
from ece_core.survey.model import OTHER, STATE_LABELS, STATES
from ece_core.survey.summary import Summary

_STRIP_S = 10.0
_LISTED_OF_A_STATE = 10


def write_day_report(path: Path, summary: Summary) -> list[str]:
    """Returns a warning where no font has some of its characters."""
    check_pdf_name(path)
    record = summary.survey.record
    with replacing(path) as stream, paper_style():
        report_progress(0.9, "pages")
        pages = Pages(record.title)
        notes = [("Warning", note) for note in (*summary.notes, *record.warnings)]
        pages.facts([*summary_lines(summary), *notes])
        pages.charts([[chart] for chart in day_charts(summary)], row_height=2.2)
        if len(summary.hours) > 1 or len(summary.findings) > 1:
            pages.new_page()
        if len(summary.hours) > 1:
            pages.heading("By hour")
            _table(pages, hour_table(summary))
        if summary.sleep_and_waking and (table := sleep_table(summary)):
            pages.heading("Sleep against waking")
            _table(pages, table)
            pages.paragraph(summary.sleep_and_waking.basis)
        _findings(pages, summary)
        pages.charts([[strip] for strip in _strips(summary)], row_height=1.7)
        return pages.save(stream)


def _table(pages: Pages, table: TextTable) -> None:
    for line in table.lines():  # line by line, so that a table follows its heading and may span pages
        pages.block([line], size=7)


def _findings(pages: Pages, summary: Summary) -> None:
    record, shown = summary.survey.record, []
    every = [item for item in summary.findings if item.state != OTHER]
    for state in STATES:
        alike = sorted((item for item in every if item.state == state), key=lambda item: -item.seconds)
        shown += alike[:_LISTED_OF_A_STATE]
    if not shown:
        return
    pages.heading("Findings")
    if len(shown) < len(every):
        pages.paragraph(
            f"Of {counted(len(every), 'finding')}, the {_LISTED_OF_A_STATE} longest of each kind."
        )
    rows = [
        [time_text(record, item.start), duration_text(item.seconds), STATE_LABELS[item.state], item.source]
        for item in sorted(shown, key=lambda item: item.start)
    ]
    _table(pages, TextTable(["From", "Length", "Finding", "Source"], rows))


def _strips(summary: Summary) -> list[Chart]:
    """The ECG behind the summary's extremes, so that a reader can check them."""
    whole, survey = summary.whole, summary.survey
    if not survey.leads:
        return []
    middles = {
        "Least rate": whole.least_at_s,
        "Greatest rate": whole.greatest_at_s,
        "Longest pause": whole.longest_pause_at_s
        and whole.longest_pause_at_s + (whole.longest_pause_s or 0) / 2,
    }
    for name, episodes in (("AF", summary.af_episodes), ("ventricular run", summary.ventricular_episodes)):
        if episodes:
            middles[f"Start of the longest {name}"] = max(episodes, key=lambda pair: pair[1] - pair[0])[0] + 2
    if survey.duration <= 1.5 * _STRIP_S:
        middles = {"The record": survey.duration / 2}
    return [_strip(summary, title, middle) for title, middle in middles.items() if middle is not None]


def _strip(summary: Summary, title: str, middle: float) -> Chart:
    record, index = summary.survey.record, summary.survey.leads[0]
    lead = record.leads[index]
    start = max(min(middle - _STRIP_S / 2, summary.survey.duration - _STRIP_S), 0.0)
    values = record.read(index, round(start * lead.rate), round((start + _STRIP_S) * lead.rate))
    times = summary.beats.times - start
    times = times[(times >= 0) & (times < _STRIP_S)]
    top = np.fmax.reduce(values, initial=-np.inf) + 0.1 * np.nan_to_num(np.nanstd(np.append(values, 0)))
    layers = (
        Line("_ECG", np.arange(len(values)) / lead.rate, values, "ink"),
        Points("_beats", times, np.full(len(times), top), 0),
    )
    return Chart(f"{title}, from {time_text(record, start)}", "s", f"{lead.name} ({lead.unit})", layers)
