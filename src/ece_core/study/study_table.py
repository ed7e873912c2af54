"""Keeping a study's table true to its study file, which may have been edited since the last run."""

import hashlib
import itertools
from collections.abc import Container
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ece_core.extraction.checking.recompute import readings
from ece_core.extraction.provenance.corrections import was_corrected
from ece_core.extraction.provenance.origin import source_of
from ece_core.extraction.recipes.recipe import BY_RHYTHM, BY_STRETCH, Recipe, load_recipe, save_recipe
from ece_core.extraction.running.jobs import Jobs
from ece_core.records.opening import open_record
from ece_core.support.errors import EceError
from ece_core.support.files import write_atomically
from ece_core.tables.locking import locked
from ece_core.tables.model import CLASS, Layout, Row, Table
from ece_core.tables.reading import holds_a_table, read_table
from ece_core.tables.side_file import side_path
from ece_core.tables.writing import write_table

_BY_WINDOW = (BY_RHYTHM, BY_STRETCH)


def _computing(recipe: Recipe) -> Recipe:
    """Without what only says whose a record is, which can change with no value computed again."""
    by_window = recipe.label_from if recipe.label_from in _BY_WINDOW else None
    return replace(recipe, subjects=None, label=None, label_from=by_window)


def start_table(table: Path, recipe: Recipe) -> str | None:
    """Note the recipe beside the table. A table of another recipe is set aside, and the result says where.

    A table's own settings do not hold the step, the lead or the start, so old windows would stay among new.
    """
    table.parent.mkdir(parents=True, exist_ok=True)
    noted, wanted, told = table.with_name(f"{table.name}.toml"), _computing(recipe), None
    stretches = recipe.files().get("stretches")
    digest = f"# stretches: {hashlib.sha256(Path(stretches).read_bytes()).hexdigest()}\n" if stretches else ""
    with locked(table):
        if noted.is_file() and load_recipe(noted) == wanted and noted.read_bytes().endswith(digest.encode()):
            return None
        if noted.is_file() and holds_a_table(table):
            names = (table.with_stem(f"{table.stem}-{number}") for number in itertools.count(1))
            kept = next(name for name in names if not name.exists())
            table.rename(kept)
            if side_path(table).exists():
                side_path(table).replace(side_path(kept))
            told = f"The recipe has changed, so the table starts afresh; the old one is now {kept.name}."
        save_recipe(wanted, noted)
        write_atomically(noted, noted.read_bytes() + digest.encode())
    return told


def refresh_subjects(path: Path, recipe: Recipe, jobs: Jobs) -> None:
    """Give the table's rows the subjects and classes that their records have now.

    Rows whose marks or beats have been corrected since are dropped, so that the run computes them again.
    """
    if not holds_a_table(path):
        return
    known = {}
    for source in jobs.sources:
        try:
            known[source] = jobs.of(source)
        except EceError:  # the run reports it
            continue

    def refreshed(row: Row) -> Row:
        if (job := known.get(row.provenance.get("source", ""))) is None:
            return row
        values, facts = (
            dict(row.values),
            {k: v for k, v in row.provenance.items() if k not in ("subject", "about")},
        )
        if recipe.label_from not in _BY_WINDOW and facts.get(CLASS) != job.label:
            values[CLASS] = facts[CLASS] = job.label
        return Row(
            values, {name: fact for name, fact in facts.items() if fact is not None} | dict(job.subject)
        )

    with locked(path):
        table = read_table(path)
        _rewrite(table, [*map(refreshed, _without_stale(table, known))])


def drop_stale_rows(path: Path, sources: Container[str]) -> None:
    """Drop the rows whose marks or beats have been corrected since, so that a run computes them again."""
    with locked(path):
        table = read_table(path)
        _rewrite(table, _without_stale(table, sources))


def _rewrite(table: Table, rows: list[Row]) -> None:
    if rows != table.rows and table.settings is not None:
        columns = tuple(replace(column, choices=()) for column in table.columns)
        write_table(table.path, Layout(columns, table.settings), rows)


def _without_stale(table: Table, sources: Container[str]) -> list[Row]:
    """The rows of a file that was replaced stay, as they cannot be made again."""
    kept: list[Row] = []
    hashes: dict[str, str] = {}  # as the records are now
    for provenance, numbered in readings(table.rows):
        with suppress(EceError, OSError):  # the run reports it
            if provenance.get("source") in sources:
                record = open_record(*source_of(provenance))
                hashes[provenance["source"]] = record.content_hash()
                if record.content_hash() == provenance.get("hash") and was_corrected(record, provenance):
                    continue
        kept += [row for _, row in numbered]
    # `current_rows` goes by a record's last row, so the rows of a file that was put back move to the end.
    last = {row.provenance.get("source"): row.provenance.get("hash") for row in kept}

    def was_put_back(row: Row) -> bool:
        source = row.provenance.get("source", "")
        return source in hashes and row.provenance.get("hash") == hashes[source] != last[source]

    return sorted(kept, key=was_put_back)
