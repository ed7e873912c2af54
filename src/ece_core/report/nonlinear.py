"""The PDF of one window's nonlinear features and its determinism check."""

from pathlib import Path

import numpy as np

from ece_core.determinism.charts import check_charts
from ece_core.determinism.description import evidence_lines
from ece_core.determinism.model import Check
from ece_core.determinism.picking import pick_check
from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.rows import determinism_entry
from ece_core.features.evaluate import evaluate
from ece_core.report.figures import paper_style
from ece_core.report.methods import Chosen
from ece_core.report.pages import Pages
from ece_core.report.sections import (
    check_reportable,
    first_charts,
    remarks,
    short_source,
    write_features,
    write_methods,
)
from ece_core.series.envelope import thin_out
from ece_core.series.filters import describe_filters
from ece_core.series.model import Series
from ece_core.series.selection import SIGNAL
from ece_core.support.charts import Chart, Line, Span
from ece_core.support.files import replacing
from ece_core.support.tasks import muted_progress, report_progress
from ece_core.survey.model import OTHER, STATE_LABELS, STATE_TONES, STATES


def write_report(
    path: Path, series: Series, chosen: Chosen, check: Check | CheckSettings, verdict: str | None = None
) -> list[str]:
    """`check` is a finished one, or else the settings to run it with. `verdict` is the user's, if any.

    Returns warnings about the file, such as characters that no font has.
    """
    check_reportable(path, series)
    with replacing(path) as stream:
        report_progress(0.1, "features")
        with muted_progress():
            outcomes = {feature.id: evaluate(feature, series, parameters) for feature, parameters in chosen}
            portraits = first_charts(("sfi", "ctm"), series, outcomes)
        if isinstance(check, CheckSettings):
            check = pick_check(series, check).run()
        series.record.check_integrity()
        report_progress(0.9, "pages")
        with paper_style():
            pages = Pages(series.record.title)
            _settings(pages, series)
            pages.charts([row for row in ([_trace(series)], portraits) if row], row_height=2.3)
            write_features(pages, series, outcomes)
            pages.new_page()
            _determinism(pages, check, verdict)
            write_methods(pages, series, chosen, check)
            return pages.save(stream)


def _trace(series: Series) -> Chart:
    breaks = list(series.breaks)
    times, values = (
        np.insert(series.times, breaks, series.times[breaks]),
        np.insert(series.values, breaks, np.nan),
    )
    points = thin_out(times, values, -np.inf, np.inf, 4000)
    bands = [
        Span(STATE_LABELS[state] if item is found[0] else "_", item.start, item.end, STATE_TONES[state])
        for state in STATES
        if state != OTHER and (found := [item for item in series.findings if item.state == state])
        for item in found
    ]
    name = series.lead_name if series.kind == SIGNAL else series.kind
    x_label = "point" if series.kind == SIGNAL and series.fs is None else "time (s)"
    return Chart(
        "The selection",
        x_label,
        f"{name} ({series.unit})" if series.unit else name,
        (*bands, Line(name, *points, "ink")),
    )


def _settings(pages: Pages, series: Series) -> None:
    record, selection = series.record, series.selection
    filters = describe_filters(selection.baseline_filter, selection.mains_filter)
    facts = [
        ("Source", short_source(record)),
        ("Content hash", record.content_hash()),
        ("Series", series.kind + (f" of lead {series.lead_name}" if series.lead_name else "")),
        ("Window", f"from {series.place}, N = {len(series.values)}, d = {series.dim}, T = {series.delay}"),
        ("Preset and filters", f"{selection.preset or 'no preset'}; {filters or 'no filter'}"),
        *remarks(series),
    ]
    pages.facts(facts)


def _determinism(pages: Pages, check: Check, verdict: str | None) -> None:
    assert check.verdict is not None
    entry = determinism_entry(check, verdict)
    decision = {
        "proposed": "proposed by the program",
        "confirmed": "confirmed by the user",
        "overruled": f"by the user, who overruled {entry['proposed']}",
    }[entry["decision"]]
    pages.heading(f"Determinism: {entry['verdict']} ({decision})")
    pages.paragraph(check.verdict.sentence)
    pages.paragraph(" ".join(filter(None, [check.null and f"Null hypothesis: {check.null}", check.picked])))
    for warning in check.warnings:
        pages.paragraph(f"Caution: {warning}")
    charts = [chart for chart in check_charts(check) if chart.layers]
    rows = [charts[:2], charts[2:3], charts[3:]]
    pages.charts([row for row in rows if row], row_height=2.2)
    pages.block(list(evidence_lines(check)), size=7)
