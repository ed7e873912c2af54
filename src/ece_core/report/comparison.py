"""A comparison as files: the study's PDF report, the table of results, and figures for a journal."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ece_core.report.comparison_methods import comparison_methods
from ece_core.report.figures import COLUMN_WIDTH, paper_style, save_charts
from ece_core.report.pages import Pages
from ece_core.study.groups import output
from ece_core.study.groups.charts import subject_chart
from ece_core.study.groups.comparison import Comparison
from ece_core.support.charts import Chart
from ece_core.support.errors import EceError
from ece_core.support.files import replacing, write_atomically
from ece_core.support.phrases import counted, listed
from ece_core.support.tasks import report_progress

ENDINGS = (".pdf", ".csv", ".svg", ".png")

_BULLET = (0.025, 0.975)
_MOST_GROUPS_BESIDE_TESTS = 2
_MOST_REASONS = 12


def check_output(path: Path, *inputs: Path | None) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise EceError(
            f"The name of a comparison's file must end in {', '.join(ENDINGS)}, and '{path.name}' does not."
        )
    if any(path.resolve() == given.resolve() for given in inputs if given):
        raise EceError(f"{path} is what the comparison reads; give the results another name.")


def results_csv(comparison: Comparison) -> str:
    rows, text = output.result_rows(comparison), io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _charts(comparison: Comparison) -> dict[str, Chart]:
    drawn = (result.feature for result in comparison.features if any(map(len, result.by_group)))
    return {name: subject_chart(comparison, name).chart for name in drawn}


def save_comparison(path: Path, comparison: Comparison, not_read: Sequence[str] = ()) -> list[str]:
    """The report, the results or one figure of all features, by the file's ending. Returns warnings.

    `not_read` are sentences on the records that never reached the table.
    """
    check_output(path, comparison.sample.table.path)
    if path.suffix.lower() == ".pdf":
        return _write_report(path, comparison, not_read)
    if path.suffix.lower() == ".csv":
        text = results_csv(comparison)
        write_atomically(path, text.encode("utf-8-sig" if _has_foreign_names(comparison) else "utf-8"))
        return []
    charts = list(_charts(comparison).values())
    columns = 2 if charts[1:] and len(comparison.sample.groups) == 2 else 1
    return save_charts(charts, path, (COLUMN_WIDTH / columns, 2.2), columns)


def _has_foreign_names(comparison: Comparison) -> bool:
    """Excel garbles them without a byte-order mark, which trips some other readers."""
    return not "".join(comparison.sample.groups).isascii()


def save_figures(folder: Path, comparison: Comparison) -> list[str]:
    """Each feature's plot as SVG and as PDF, one column wide. Returns warnings."""
    folder.mkdir(parents=True, exist_ok=True)
    charts, cautions = _charts(comparison), []
    taken: Counter[str] = Counter()
    for done, (name, chart) in enumerate(charts.items()):
        report_progress(done / len(charts), f"Drawing {name}")
        stem = re.sub(r"[^\w-]+", "_", name)
        taken[stem.lower()] += 1
        stem += f"-{taken[stem.lower()]}" if taken[stem.lower()] > 1 else ""
        for ending in ("svg", "pdf"):
            cautions += save_charts([chart], folder / f"{stem}.{ending}", (COLUMN_WIDTH, 2.7))
    return list(dict.fromkeys(cautions))


def _within_rows(comparison: Comparison) -> list[str]:
    """What is missing from the rows that were used: values, and intervals."""
    rows, settings = comparison.sample.rows, comparison.settings
    counts: Counter[str] = Counter()
    columns: dict[str, dict[str, None]] = {}
    examples: dict[str, str] = {}
    for row in rows:
        kinds = set()
        for column, reason in row.provenance.get("reasons", {}).items():
            if column in comparison.sample.features or not (settings.features or column in settings.ignore):
                kinds.add(kind := re.sub(r"\d[\d,.]*", "#", reason))
                columns.setdefault(kind, {})[column] = None
                examples.setdefault(kind, reason)
        counts.update(sorted(kinds))
    sentences = [
        f"No value of {listed(list(columns[kind]))} in {count:,} of {counted(len(rows), 'row')}; "
        f"for example: {examples[kind]}"
        for kind, count in counts.most_common(_MOST_REASONS)
    ]
    return sentences + [f"Values are missing for {len(counts) - _MOST_REASONS} rarer reasons too."] * (
        len(counts) > _MOST_REASONS
    )


def _bullets(pages: Pages, heading: str, sentences: Sequence[str]) -> None:
    pages.heading(heading)
    for sentence in sentences:
        pages.row(["•", sentence], _BULLET)


def _write_report(path: Path, comparison: Comparison, not_read: Sequence[str]) -> list[str]:
    sample = comparison.sample
    title = (
        f"Features against {sample.class_column}"
        if sample.class_numbers is not None
        else " against ".join(sample.groups)
    )
    with replacing(path) as stream, paper_style():
        report_progress(0.1, "Writing the report")
        pages = Pages(title)
        pages.paragraph(output.describe_sample(comparison))
        if any(row.provenance.get("synthetic") for row in sample.rows):
            pages.paragraph("The table holds synthetic records, which say nothing of real hearts.")
        pages.paragraph(output.comparison_headline(comparison))
        if comparison.cautions:
            _bullets(pages, "Warnings", comparison.cautions)
        left_out = [*not_read, *comparison.left_out, *_within_rows(comparison)]
        _bullets(
            pages, "What was left out, and why", left_out or ["No row, subject or feature was left out."]
        )

        pages.heading("Results")
        tables = [output.results_table(comparison)]
        if len(sample.groups) > _MOST_GROUPS_BESIDE_TESTS:
            tables = [output.results_table(comparison, medians=False), *output.median_tables(comparison)]
        for table in tables:
            pages.table(table.header, table.rows)
        pages.paragraph(output.results_legend(comparison), size=7)
        if post_hoc := output.post_hoc_table(comparison):
            pages.heading(post_hoc.title, size=9)
            pages.table(post_hoc.header, post_hoc.rows)

        paragraphs, references = comparison_methods(comparison)
        pages.heading("Methods")
        for paragraph in paragraphs:
            pages.paragraph(paragraph)
        pages.references(references, size=7.5)

        pages.heading("Each feature, with every subject as a point", room=3)
        if sample.class_numbers is None:
            joined = " Grey lines join a subject's points." if sample.paired else ""
            pages.paragraph(f"A box shows the median and the quartiles.{joined}", size=7)
        pages.grid(list(_charts(comparison).values()), 3 if len(sample.groups) <= 2 else 2, row_height=2.35)
        report_progress(0.5, "Writing the report")
        return pages.save(stream)
