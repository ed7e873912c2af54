"""The PDF report of a selection."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ece_core.determinism.charts import check_charts
from ece_core.determinism.description import evidence_lines
from ece_core.determinism.model import Check
from ece_core.determinism.picking import pick_check
from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.recipes.command import extract_command
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.rows import determinism_entry
from ece_core.features.catalogue import FEATURES, resolve_parameters
from ece_core.features.declaration import Outcome
from ece_core.features.evaluate import evaluate
from ece_core.records.model import Record
from ece_core.report.figures import paper_style
from ece_core.report.methods import Chosen, methods_paragraph
from ece_core.report.pages import Pages
from ece_core.series.envelope import thin_out
from ece_core.series.filters import describe_filters
from ece_core.series.model import Series
from ece_core.series.selection import SIGNAL
from ece_core.support.charts import Chart, Line, Span
from ece_core.support.errors import EceError
from ece_core.support.files import replacing
from ece_core.support.tasks import muted_progress, report_progress
from ece_core.support.version import __version__
from ece_core.survey.model import OTHER, STATE_LABELS, STATE_TONES, STATES

_PRODUCT = f"ECE Workbench {__version__}"
_TWO_COLUMNS = (0.2, 0.8)
_FEATURE_COLUMNS = (0.32, 0.12, 0.56)


def write_report(
    path: Path, series: Series, chosen: Chosen, check: Check | CheckSettings, verdict: str | None = None
) -> list[str]:
    """`check` is a finished one, or else the settings to run it with. `verdict` is the user's, if any.

    Returns warnings about the file, such as characters that no font has.
    """
    if path.suffix.lower() != ".pdf":
        raise EceError(f"A report's name must end in .pdf, and '{path.name}' does not.")
    if not len(series.values):
        raise EceError("All of the window was left out, so there is nothing to report; choose another.")
    with replacing(path) as stream:
        report_progress(0.1, "features")
        with muted_progress():
            outcomes = {feature.id: evaluate(feature, series, parameters) for feature, parameters in chosen}
            portraits = _portraits(series, outcomes)
        if isinstance(check, CheckSettings):
            check = pick_check(series, check).run()
        series.record.check_integrity()
        report_progress(0.9, "pages")
        with paper_style():
            pages = Pages(f"{_PRODUCT}. For research, not for diagnosis.")
            pages.heading(series.record.title, size=15)
            _settings(pages, series)
            pages.charts([row for row in ([_trace(series)], portraits) if row], row_height=2.3)
            write_features(pages, series, outcomes)
            pages.new_page()
            _determinism(pages, check, verdict)
            write_methods(pages, series, chosen, check)
            return pages.save(stream, series.record.title, _PRODUCT)


def _named(record: Record) -> str:
    """A report is passed on, so it holds the file with its own folder and no more of the path."""
    return "/".join(Path(record.source).parts[-2:]) if Path(record.source).is_absolute() else record.source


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


def _portraits(series: Series, outcomes: dict[str, Outcome]) -> list[Chart]:
    """The attractor and the difference plot, whether or not their features were chosen."""
    charts: list[Chart] = []
    for feature in (FEATURES["sfi"], FEATURES["ctm"]):
        defaults = resolve_parameters(feature, {}, series.selection.preset)
        charts += (outcomes.get(feature.id) or evaluate(feature, series, defaults)).charts()[:1]
    return charts


def _settings(pages: Pages, series: Series) -> None:
    record, selection = series.record, series.selection
    filters = describe_filters(selection.baseline_filter, selection.mains_filter)
    facts = [
        ("Source", _named(record)),
        ("Content hash", record.content_hash()),
        ("Series", series.kind + (f" of lead {series.lead_name}" if series.lead_name else "")),
        ("Window", f"start {series.start}, N = {len(series.values)}, d = {series.dim}, T = {series.delay}"),
        ("Preset and filters", f"{selection.preset or 'no preset'}; {filters or 'no filter'}"),
        *(("Inferred", f"{what}: {taken}") for what, taken in record.inferred.items()),
        *(("Note", note) for note in series.notes),
        *(("Warning", warning) for warning in record.warnings),
    ]
    for fact in facts:
        pages.row(fact, _TWO_COLUMNS)


def write_features(pages: Pages, series: Series, outcomes: dict[str, Outcome]) -> None:
    pages.heading("Features")
    for feature_id, outcome in outcomes.items():
        feature = FEATURES[feature_id]
        derived = ", ".join(f"{name} = {value:.4g}" for name, value in outcome.derived.items())
        remarks = [*dict.fromkeys(outcome.reasons.values()), outcome.note, outcome.detail, derived]
        values = [
            f"{outcome.values[each.name]:.4g} {each.unit_for(series.unit)}"
            if each.name in outcome.values
            else "?"
            for each in feature.columns
        ]
        several = len(values) > 1 and bool(outcome.values)
        said = " · ".join(filter(None, remarks))
        pages.row([feature.name, "" if several else values[0], said], _FEATURE_COLUMNS)
        cells = [f"{each.label}: {value}" for each, value in zip(feature.columns, values, strict=True)]
        for first in range(0, len(cells) if several else 0, 3):
            three = ["", *cells[first : first + 3]]
            pages.row(three, (0.03, 0.32, 0.32, 0.33)[: len(three)], size=7.5)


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


def write_methods(pages: Pages, series: Series, chosen: Chosen, check: Check | None) -> None:
    paragraph, references = methods_paragraph(series, chosen, check)
    pages.heading("Methods")
    pages.paragraph(paragraph)
    pages.heading("References")
    for number, reference in enumerate(references, 1):
        pages.row([f"[{number}]", reference], (0.06, 0.94))
    if chosen:
        recipe = Recipe(
            replace(series.selection, series=series.kind),
            series.record.hints,
            tuple(feature.id for feature, _ in chosen),
            {feature.id: parameters for feature, parameters in chosen},
        )
        pages.heading("To compute these values again")
        pages.paragraph(extract_command(_named(series.record), recipe), size=7, family="monospace")
