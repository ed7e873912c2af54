"""Commands that add to the table, and hand it on."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ece_core.extraction.export import export_csv
from ece_core.extraction.provenance.origin import has_ids, recipe_of_table, row_origin
from ece_core.extraction.recipes.recipe import Recipe, save_recipe
from ece_core.extraction.rows import SHARED_SELECTION
from ece_core.records.model import Hints
from ece_core.support.errors import EceError
from ece_core.support.phrases import counted
from ece_core.tables.model import Table, check_label
from ece_gui.dialogs.base import TextDialog
from ece_gui.dialogs.batch import BatchDialog
from ece_gui.exporting import write_file
from ece_gui.model.table import RowMaker
from ece_gui.model.workspace import Workspace
from ece_gui.widgets import ask, ask_save_path

_KINDS = {"arff": "ARFF table", "csv": "CSV table"}


class TableCommands:
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        self._parent, self._workspace = parent, workspace
        self._store, self._jobs = workspace.table, workspace.jobs
        self._store.repeated.connect(self._ask_about_repeat)
        self._store.mismatched.connect(self._ask_about_mismatch)
        self._store.added.connect(
            lambda: self._jobs.said.emit(f"Added the row. {workspace.verdict_warning()}")
        )

    def new_table(self) -> bool:
        """Choosing a table that exists appends to it: no table is ever replaced."""
        path = ask_save_path(
            self._parent, "The table to add rows to", "features.arff", _KINDS, appending=True
        )
        if path is not None:
            self._store.open(path)
        return path is not None

    def open_table(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self._parent, "Open a table", "", "Tables (*.arff *.csv)")
        if name:
            self._store.open(Path(name), then=self.use_tables_settings)

    def use_tables_settings(self) -> None:
        """Set the form so that its rows fit the table."""
        analysis = self._workspace.active
        if (table := self._store.table) is None:
            return
        try:
            recipe = recipe_of_table(table)
        except EceError as refusal:
            self._jobs.said.emit(str(refusal))
            return
        if analysis is self._workspace.hrv and recipe.selection.series != "nn":
            self._workspace.window_opened.emit(analysis := self._workspace.analysis)
        names = ("series", *SHARED_SELECTION) if table.settings else ()
        selection = replace(analysis.selection, **{name: getattr(recipe.selection, name) for name in names})
        if analysis.source is not None and selection.series not in (None, analysis.source.kind):
            selection = replace(selection, start=0)
        analysis.adopt(replace(recipe, selection=selection))
        self._jobs.said.emit(f"The form now has the settings of {table.path.name}.")

    def add(self) -> None:
        workspace = self._workspace
        if obstacle := workspace.why_not_add(workspace.active):
            self._jobs.said.emit(f"No row was added. {obstacle}")
            return
        if workspace.label and workspace.label not in workspace.settings.classes:
            workspace.settings.classes.append(check_label(workspace.label))
        make = workspace.row_maker()
        if self._has_a_table() or self.new_table():
            self._store.add(make)

    def update(self) -> None:
        """Compute again the rows whose methods have been revised."""
        if (path := self._store.path) is None or self._jobs.is_busy("batch"):
            return

        def work() -> str:
            from ece_core.extraction.checking.update import update_table

            result = update_table(path)
            if result.old_file is None:
                return "\n".join(result.failures) or "The table is up to date."
            done = f"Computed {result.updated:,} of {counted(result.rows, 'row')} again."
            return "\n".join([done, f"The old table is kept as {result.old_file}.", *result.failures])

        def finished(text: str) -> None:
            self._workspace.history.forget(self._store)
            self._store.refresh()
            TextDialog(self._parent, "Update the table", text, wrap=True).show()

        self._jobs.submit("batch", work, finished, title="Updating the table")

    def return_to_row(self, index: int, table: Table | None = None) -> None:
        if (table := table or self._store.table) is None:
            return
        try:
            source, recipe = row_origin(table, table.rows[index])
        except EceError as refusal:
            self._jobs.said.emit(str(refusal))
            return
        # A stretch fitted by hand suits that one window, and must not reach later reports and batches.
        check = recipe.check and replace(recipe.check, r_from=None, r_to=None)
        self._workspace.show_window(source, replace(recipe, check=check))

    def put_waiting_rows_elsewhere(self) -> None:
        path = ask_save_path(
            self._parent, "Another table for the waiting rows", "rescued.arff", _KINDS, appending=True
        )
        if path is not None:
            self._store.open(path)
            self._store.deliver_waiting(path)

    def export_csv(self) -> None:
        table = self._store.table
        if table and (
            path := ask_save_path(
                self._parent, "Export the table", table.path.with_suffix(".csv"), {"csv": "CSV table"}
            )
        ):
            write_file(self._jobs, path, partial(export_csv, table))

    def load_recipe(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self._parent, "Load a recipe", "", "Recipes (*.toml)")
        if name:
            self._workspace.load_recipe(Path(name))

    def save_recipe(self, recipe: Recipe | None = None) -> None:
        chosen = recipe or self._workspace.recipe()
        if path := ask_save_path(self._parent, "Save the recipe", "recipe.toml", {"toml": "Recipe"}):
            write_file(self._jobs, path, partial(save_recipe, chosen))

    def apply_to_all(self) -> None:
        workspace = self._workspace
        if self._jobs.is_busy("batch"):
            self._jobs.said.emit("A run is under way; wait for it, or cancel it.")
            return
        dialog = BatchDialog(
            self._parent,
            workspace.recipe(),
            workspace.label,
            workspace.analysis.check_settings,
            len(workspace.library.entries),
        )
        dialog.accepted.connect(
            lambda: (self.save_recipe if dialog.only_save else self.run_batch)(dialog.recipe)
        )
        dialog.open()

    def run_batch(self, recipe: Recipe) -> None:
        self._workspace.batch = recipe
        if not (self._has_a_table() or self.new_table()):
            return
        path, recipe = self._store.path, replace(recipe, ids=has_ids(self._store.table))
        assert path is not None
        by_hints: dict[Hints, list[str]] = {}
        for entry in self._workspace.library.entries:
            by_hints.setdefault(entry.hints, []).append(entry.source)

        def work() -> str:
            from ece_core.extraction.running.batch import run_batch

            lines = []
            for hints, sources in by_hints.items():
                try:
                    summary = run_batch(sources, replace(recipe, hints=hints), path)
                except EceError as refusal:
                    lines.append(str(refusal))
                    continue
                lines += [f"Added {counted(summary.rows, 'row')} to {path.name}.", *summary.sentences()]
                lines += [
                    *(f"{source}: {cause}" for source, cause in summary.failures.items()),
                    *summary.warnings,
                ]
                if summary.cancelled:
                    break
            return "\n".join(lines)

        def finished(text: str) -> None:
            self._store.refresh()
            TextDialog(self._parent, "Apply to all records", text, wrap=True).show()

        self._jobs.submit("batch", work, finished, title="All records")

    def run_j48(self) -> None:
        path, setting = self._store.path, self._workspace.settings.weka or None

        def work() -> str:
            from ece_core.study.weka.commands import run_j48

            assert path is not None
            result = run_j48(path, setting)
            caution = "Weka splits by row, so one subject may be on both sides. Study scores by subject."
            return f"{result.accuracy:.1%} correct in {result.folds} folds.\n{caution}\n{result.text}"

        self._jobs.submit(
            "j48",
            work,
            lambda text: TextDialog(self._parent, "J48 in Weka", text).show(),
            title="Running J48",
        )

    def open_in_weka(self) -> None:
        path, setting = self._store.path, self._workspace.settings.weka or None

        def work() -> None:
            from ece_core.study.weka.commands import open_in_weka

            assert path is not None
            open_in_weka(path, setting)

        self._jobs.submit("open in weka", work, title="Starting Weka")

    def locate_weka(self) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self._parent, "Where is weka.jar?", self._workspace.settings.weka, "Weka (*.jar)"
        )
        if name:
            self._workspace.settings.weka = name

    def summarise_verdicts(self) -> None:
        rows = self._store.table.rows if self._store.table else ()
        checks = [row.provenance["determinism"] for row in rows if "determinism" in row.provenance]

        def work() -> str:
            from ece_core.determinism.tally import tally

            counts = tally(checks)
            lines = [f"{count:,} {verdict}" for verdict, count in counts.verdicts.items()]
            return "\n".join([*lines, counts.sentence]) if checks else "No row of the table has been checked."

        self._jobs.submit(
            "verdicts", work, lambda text: TextDialog(self._parent, "Verdicts", text, wrap=True).show()
        )

    def _has_a_table(self) -> bool:
        return self._store.path is not None and not self._workspace.cohort.table_is_temporary

    def _ask_about_repeat(self, make: RowMaker, classes: str) -> None:
        if ask(
            self._parent,
            "Added before",
            f"The table holds this window already, as {classes}.",
            "Add it again",
        ):
            self._store.add(make, again=True)

    def _ask_about_mismatch(self, make: RowMaker, difference: str) -> None:
        answers = ("Add to another table…", "Use the table's settings")
        answer = ask(self._parent, "The row does not fit the table", difference, *answers)
        if answer == answers[0] and self.new_table():
            self._store.add(make)
        elif answer == answers[1]:
            self.use_tables_settings()
