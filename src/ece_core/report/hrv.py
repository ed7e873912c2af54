"""The PDF of one window's heart rate variability."""

from collections import Counter
from pathlib import Path

from ece_core.beats.clean import CAUSES
from ece_core.features.evaluate import evaluate
from ece_core.report.figures import paper_style
from ece_core.report.methods import Chosen
from ece_core.report.pages import Pages
from ece_core.report.sections import (
    check_reportable,
    first_charts,
    remarks,
    write_features,
    write_methods,
)
from ece_core.series.model import REMOVED, Series
from ece_core.series.tachogram import tachogram_chart
from ece_core.support.files import replacing
from ece_core.support.phrases import counted, percent
from ece_core.survey.description import duration_text, time_text

_PLOTTED = ("hrv_freq", "poincare", "dfa")


def write_hrv_report(path: Path, series: Series, chosen: Chosen) -> list[str]:
    """The tachogram, the spectrum, Poincaré, DFA, the numbers and the methods. Returns any warnings."""
    check_reportable(path, series)
    outcomes = {feature.id: evaluate(feature, series, parameters) for feature, parameters in chosen}
    plots = first_charts(_PLOTTED, series, outcomes)
    series.record.check_integrity()
    with replacing(path) as stream, paper_style():
        pages = Pages(f"Heart rate variability of {series.record.title}")
        pages.facts(_facts(series))
        pages.charts(
            [row for row in ([tachogram_chart(series)], plots[:1], plots[1:]) if row], row_height=2.1
        )
        write_features(pages, series, outcomes)
        write_methods(pages, series, chosen, None)
        return pages.save(stream)


def _facts(series: Series) -> list[tuple[str, str]]:
    record, selection, (start, end) = series.record, series.selection, series.span
    causes = Counter(series.removed.causes.tolist()).most_common()
    removed = "; ".join(f"{count:,} {CAUSES.get(cause, cause)}" for cause, count in causes)
    return [
        ("Stretch", f"{time_text(record, start)} to {time_text(record, end)} ({duration_text(end - start)})"),
        ("Measured", counted(len(series.values), "interval")),
        ("Cleaning", selection.cleaning + ", with interpolation" * selection.interpolate),
        (
            "Removed",
            f"{percent(series.shares.get(REMOVED, 0))} of the time: {removed}" if causes else "nothing",
        ),
        *remarks(series),
    ]
