"""A study file's whole way, from raw records to the report. Run again, it does only what is missing."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ece_core.extraction.recipes.subjects import Subjects
from ece_core.extraction.running.batch import run_batch
from ece_core.extraction.running.jobs import Jobs
from ece_core.extraction.running.summary import RunSummary
from ece_core.records.examples import PREFIX
from ece_core.records.paths import title_of
from ece_core.report.comparison import check_output, save_comparison, save_figures
from ece_core.study.grouping import current_rows
from ece_core.study.groups.compare import Comparison, compare_table
from ece_core.study.study_file import StudyFile
from ece_core.study.study_table import refresh_subjects, start_table
from ece_core.support.errors import EceError
from ece_core.support.phrases import counted, listed
from ece_core.tables.reading import holds_a_table, read_table


@dataclass(frozen=True, eq=False)
class StudyRun:
    summary: RunSummary
    comparison: Comparison | None  # None if the run was stopped


def _without_folders(source: str, cause: str) -> str:
    """A report is sent to others, and a path gives away the user's name."""
    for folder in Path(source).parents[1:-1]:
        cause = cause.replace(f"{folder}{os.sep}", "")
    return f"{title_of(Path(source).with_suffix(''))} failed: {cause}"


def run_study_file(
    study: StudyFile,
    jobs: int | None = None,
    scheduler: str | None = None,
    listener: Callable[[str, str], None] | None = None,
) -> StudyRun:
    """`listener` hears "error", "warning" or "note" with a sentence; the comparison keeps its own."""
    recipe = study.full_recipe
    check_output(study.results, study.table, study.subjects)
    planned = Jobs(study.inputs, recipe, RunSummary(), study.table)
    for source in planned.sources:  # a missing folder would leave a whole group out
        if not source.startswith(PREFIX) and not Path(source).exists():
            raise EceError(f"The study's input {source} does not exist.")
    if (note := start_table(study.table, recipe)) and listener:
        listener("note", note)
    refresh_subjects(study.table, recipe, planned)
    summary = run_batch(study.inputs, recipe, study.table, jobs=jobs, scheduler=scheduler, listener=listener)
    if summary.cancelled:
        return StudyRun(summary, None)
    if not holds_a_table(study.table):
        raise EceError("No record gave a row, so there is nothing to compare.")

    table, stale = current_rows(read_table(study.table), planned.sources)
    failed = [_without_folders(source, cause) for source, cause in summary.failures.items()]
    if summary.mixed:
        failed.append(f"Left out for their mixed rhythm: {counted(summary.mixed, 'window')}.")
    done = {row.provenance["source"] for row in table.rows} | set(summary.failures)
    if empty := [title_of(Path(source).with_suffix("")) for source in planned.sources if source not in done]:
        failed.append(f"No window of {listed(empty)} is in the table.")
    comparison = compare_table(table, study.comparison)
    mismatches = Subjects(Path(recipe.subjects)).warnings(planned.sources) if recipe.subjects else []
    comparison = replace(
        comparison, cautions=(*mismatches, *comparison.cautions), left_out=(*stale, *comparison.left_out)
    )
    study.report.parent.mkdir(parents=True, exist_ok=True)
    for path in (study.results, study.report):
        summary.tell("warning", save_comparison(path, comparison, failed))
    if study.figures:
        summary.tell("warning", save_figures(study.figures, comparison))
    return StudyRun(summary, comparison)
