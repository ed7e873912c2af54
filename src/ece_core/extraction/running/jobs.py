"""From a run's inputs to one job for each record, with its class, its subject and its stretches."""

import uuid
from collections.abc import Iterable
from pathlib import Path

from ece_core.extraction.recipes.recipe import BY_FOLDER, Recipe
from ece_core.extraction.recipes.stretches import Stretches
from ece_core.extraction.recipes.subjects import SubjectLine, Subjects
from ece_core.extraction.running.parts import Job
from ece_core.extraction.running.summary import RunSummary
from ece_core.records.examples import PREFIX
from ece_core.records.model import Record
from ece_core.records.opening import find_records
from ece_core.records.paths import absolute
from ece_core.support.errors import EceError
from ece_core.tables.model import encodable
from ece_core.tables.side_file import side_path

Input = str | Path | Record


class Jobs:
    def __init__(
        self, inputs: Iterable[Input], recipe: Recipe, summary: RunSummary, table: Path | None
    ) -> None:
        self._recipe, self._summary, self._run = recipe, summary, uuid.uuid4().hex
        self.in_memory: dict[str, Record] = {}
        # The run's own files may lie among the records.
        own: list[str | Path] = [*recipe.files().values(), *([table, side_path(table)] if table else [])]
        self._own_files = {absolute(file) for file in own}
        self.sources = list(dict.fromkeys(source for given in inputs for source in self._sources_of(given)))
        if not self.sources:
            raise EceError("The inputs hold no record.")
        labels = recipe.files().get("label_from")
        self._labels = Subjects(Path(labels), for_classes=True) if labels else None
        self._subjects = Subjects(Path(recipe.subjects)) if recipe.subjects else None
        self._stretches = Stretches(recipe.stretches) if recipe.stretches else None
        summary.tell("warning", self._labels.warnings() if self._labels else ())
        summary.tell("warning", self._subjects.warnings(self.sources) if self._subjects else ())

    def _sources_of(self, given: Input) -> list[str]:
        """Absolute, as a worker may be in another folder."""
        if isinstance(given, Record):
            self.in_memory[given.title] = given
            return [given.title]
        found = find_records([given], self._pass_over)
        sources = [name if not name or name.startswith(PREFIX) else str(absolute(name)) for name in found]
        return [source for source in sources if Path(source) not in self._own_files]

    def _pass_over(self, file: Path, reason: str) -> None:
        if absolute(file) not in self._own_files:
            self._summary.tell("note", [f"Passed over {file}: {reason}"])

    def _label(self, source: str, line: SubjectLine) -> str | None:
        if self._recipe.label_from == BY_FOLDER:
            return encodable(Path(source).parent.name) or None
        return self._labels.label_of(source) if self._labels else self._recipe.label or line.label

    def bare(self, source: str) -> Job:
        return Job(self._run, source, self._recipe)

    def of(self, source: str) -> Job:
        """Raises `EceError` where the files say two things of the record."""
        line = (self._subjects.line_of(source) if self._subjects else None) or SubjectLine()
        subject = {name: value for name, value in (("subject", line.subject), ("about", line.about)) if value}
        stretches = self._stretches.of(source) if self._stretches else None
        label = self._label(source, line)
        return Job(self._run, source, self._recipe, label, subject, stretches, self.in_memory.get(source))
