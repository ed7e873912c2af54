"""Running records whose subjects and readings are held in memory, as the app holds them."""

import tempfile
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.recipes.subjects import SubjectLine, save_subjects
from ece_core.extraction.running.batch import run_batch
from ece_core.records.model import Hints
from ece_core.study.study_table import drop_stale_rows
from ece_core.support.errors import EceError
from ece_core.tables.editing import delete_rows, relabel_rows
from ece_core.tables.reading import holds_a_table, read_table

Member = tuple[str, Hints, SubjectLine]  # a source, how to read it, and whose it is


@dataclass
class CohortRun:
    rows: int = 0  # that were added
    cancelled: bool = False
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def forget_rows(table: Path, sources: Collection[str]) -> None:
    """Delete the rows of records that have changed, so that the next run computes them again."""
    if sources and holds_a_table(table):
        known = read_table(table)
        if gone := [index for index, row in enumerate(known.rows) if row.provenance.get("source") in sources]:
            delete_rows(known, gone)


def run_cohort(members: Sequence[Member], recipe: Recipe, table: Path) -> CohortRun:
    """Add the rows that the table lacks, and give those that it holds their members' classes."""
    table.parent.mkdir(parents=True, exist_ok=True)
    if holds_a_table(table):
        drop_stale_rows(table, {source for source, _, _ in members})
        if not recipe.label_from:
            _relabel(table, {source: line.label for source, _, line in members})
    result = CohortRun()
    for hints in dict.fromkeys(hints for _, hints, _ in members):
        lines = [(source, line) for source, own, line in members if own == hints]
        with tempfile.TemporaryDirectory() as folder:
            save_subjects(subjects := Path(folder, "subjects.csv"), lines)
            try:
                given = replace(recipe, hints=hints, subjects=str(subjects))
                summary = run_batch([source for source, _ in lines], given, table)
            except EceError as refusal:
                result.failures.append(str(refusal))
                continue
        result.rows += summary.rows
        result.failures += [f"{Path(source).name}: {cause}" for source, cause in summary.failures.items()]
        result.warnings += summary.warnings
        if summary.cancelled:
            result.cancelled = True
            break
    return result


def _relabel(path: Path, labels: dict[str, str | None]) -> None:
    table = read_table(path)
    moved: dict[str | None, list[int]] = {}
    for index, row in enumerate(table.rows):
        if (label := labels.get(row.provenance.get("source", ""), row.label)) != row.label:
            moved.setdefault(label, []).append(index)
    for label, indices in moved.items():
        relabel_rows(table, indices, label)
