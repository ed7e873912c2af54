"""What the reports of one window have in common."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ece_core.determinism.model import Check
from ece_core.extraction.recipes.command import extract_command
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.features.catalogue import FEATURES, resolve_parameters
from ece_core.features.declaration import Outcome
from ece_core.features.evaluate import evaluate
from ece_core.records.model import Record
from ece_core.report.methods import Chosen, methods_paragraph
from ece_core.report.pages import Pages, check_pdf_name
from ece_core.report.values import number_text, reasons_for_missing
from ece_core.series.model import Series
from ece_core.support.charts import Chart
from ece_core.support.errors import EceError

_FEATURE_COLUMNS = (0.32, 0.12, 0.56)


def check_reportable(path: Path, series: Series) -> None:
    check_pdf_name(path)
    if not len(series.values):
        raise EceError("All of the window was left out, so there is nothing to report; choose another.")


def remarks(series: Series) -> list[tuple[str, str]]:
    return [
        *(("Inferred", f"{what}: {taken}") for what, taken in series.record.inferred.items()),
        *(("Note", note) for note in series.notes),
        *(("Warning", warning) for warning in series.record.warnings),
    ]


def first_charts(feature_ids: Iterable[str], series: Series, outcomes: dict[str, Outcome]) -> list[Chart]:
    """Each feature's first plot, whether or not the feature was chosen."""
    charts: list[Chart] = []
    for feature in map(FEATURES.__getitem__, feature_ids):
        defaults = resolve_parameters(feature, {}, series.selection.preset)
        charts += (outcomes.get(feature.id) or evaluate(feature, series, defaults)).charts()[:1]
    return charts


def short_source(record: Record) -> str:
    """A report is passed on, so it holds the file with its own folder and no more of the path."""
    return "/".join(Path(record.source).parts[-2:]) if Path(record.source).is_absolute() else record.source


def write_features(pages: Pages, series: Series, outcomes: dict[str, Outcome]) -> None:
    pages.heading("Features")
    for feature_id, outcome in outcomes.items():
        feature = FEATURES[feature_id]
        derived = ", ".join(f"{name} = {value:.4g}" for name, value in outcome.derived.items())
        notes = [*reasons_for_missing(feature, outcome), outcome.note, outcome.detail, derived]
        values = [
            f"{number_text(outcome.values[each.name])} {each.unit_for(series.unit)}"
            if each.name in outcome.values
            else "?"
            for each in feature.columns
        ]
        several = len(values) > 1 and bool(outcome.values)
        said = " · ".join(filter(None, notes))
        pages.row([feature.name, "" if several else values[0], said], _FEATURE_COLUMNS)
        cells = [f"{each.label}: {value}" for each, value in zip(feature.columns, values, strict=True)]
        for first in range(0, len(cells) if several else 0, 3):
            three = ["", *cells[first : first + 3]]
            pages.row(three, (0.03, 0.32, 0.32, 0.33)[: len(three)], size=7.5)


def write_methods(pages: Pages, series: Series, chosen: Chosen, check: Check | None) -> None:
    paragraph, references = methods_paragraph(series, chosen, check)
    pages.heading("Methods")
    pages.paragraph(paragraph)
    pages.references(references)
    if chosen:
        recipe = Recipe(
            replace(series.selection, series=series.kind),
            series.record.hints,
            tuple(feature.id for feature, _ in chosen),
            {feature.id: parameters for feature, parameters in chosen},
        )
        pages.heading("To compute these values again")
        pages.paragraph(extract_command(short_source(series.record), recipe), size=7, family="monospace")
