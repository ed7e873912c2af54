"""The records that are open, and the one on show."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from ece_core.extraction.recipes.recipe import Recipe, stated
from ece_core.extraction.recipes.subjects import SubjectLine
from ece_core.records.examples import PREFIX
from ece_core.records.lookup import duration
from ece_core.records.model import Hints, NeedsHints, Record
from ece_core.records.opening import file_columns, find_records, open_record
from ece_core.series.selection import Selection
from ece_core.support.phrases import counted
from ece_gui.jobs import JobRunner, failure_text

_UNCLEAR = "leaves its column, kind, rate or unit open. Give them under File, Read as."


@dataclass(eq=False)
class Entry:
    source: str
    hints: Hints = field(default_factory=Hints)
    problem: str = ""
    question: NeedsHints | None = None  # what the file leaves open
    selection: Selection | None = None  # once the user has made one in it
    stretch: tuple[float, float] | None = None  # the same, on the HRV page
    line: SubjectLine | None = None  # its subject and group, once they are given
    is_previewed: bool = True  # False until the user has seen how a newly opened text file is read
    is_changed: bool = False  # its marks or beats, since the cohort's last run

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Entry":
        entry = cls(str(stored["source"]), Hints(**stored.get("hints", {})))
        entry.selection = Selection(**stored["selection"]) if "selection" in stored else None
        entry.stretch = (
            (float(stored["stretch"][0]), float(stored["stretch"][1])) if "stretch" in stored else None
        )
        entry.line = SubjectLine(**stored["line"]) if "line" in stored else None
        entry.is_changed = bool(stored.get("changed"))
        return entry

    def stored(self) -> dict[str, Any]:
        optional = {
            "selection": self.selection and stated(self.selection),
            "stretch": self.stretch,
            "line": self.line and asdict(self.line),
            "changed": self.is_changed,
        }
        given = {name: value for name, value in optional.items() if value}
        return {"source": self.source, "hints": stated(self.hints), **given}

    @property
    def is_example(self) -> bool:
        return self.source.startswith(PREFIX)

    @property
    def name(self) -> str:
        if self.is_example:
            return self.source.removeprefix(PREFIX)
        path = Path(self.source)
        return path.stem if path.suffix.lower() == ".hea" else path.name

    @property
    def short_path(self) -> str:
        """Its folder and name, which stay true when the data move."""
        return self.source if self.is_example else f"{Path(self.folder).name}/{self.name}"

    @property
    def folder(self) -> str:
        return "Synthetic examples" if self.is_example else str(Path(self.source).parent)


class Library(QObject):
    listed = Signal()  # the entries changed
    switched = Signal()  # another record is on show, or none while one opens
    leaving = Signal()  # the record on show is about to give way
    checked = Signal()  # the record's warnings may have grown
    needs_hints = Signal(object)  # an Entry with a question, or one to preview

    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self._jobs = jobs
        self.entries: list[Entry] = []
        self.current: Entry | None = None
        self.record: Record | None = None
        self.recipe: Recipe | None = None  # how the record was asked for
        self.duration = 0.0
        self._seen_readings: set[object] = set()
        self.passed_over: list[str] = []  # files in the opened folders that are not records, and why

    def add(self, inputs: Iterable[str], then: Callable[[list[Entry]], object] | None = None) -> None:
        """List the records that the inputs name or hold, and show the first."""
        given = list(inputs)
        passed_over: list[str] = []

        def find() -> list[str]:
            return find_records(given, lambda path, reason: passed_over.append(f"{path.name}: {reason}"))

        def list_them(sources: list[str]) -> None:
            if not sources:
                self._jobs.unhandled.emit(
                    "\n".join([f"There is no record in {', '.join(given)}.", *passed_over[:10]])
                )
                return
            known = {entry.source: entry for entry in self.entries}
            self.extend(
                Entry(source, is_previewed=False) for source in dict.fromkeys(sources) if source not in known
            )
            listed = {entry.source: entry for entry in self.entries}
            if then is not None:
                then([listed[source] for source in sources])
            self.show(listed[sources[0]])
            if passed_over:
                self.passed_over = list(dict.fromkeys([*self.passed_over, *passed_over]))
                self._jobs.said.emit(
                    f"Passed over {counted(len(passed_over), 'file')}. {' '.join(passed_over[:3])}"
                )

        self._jobs.submit("list", find, list_them, title="Listing records", in_turn=True)

    def extend(self, entries: Iterable[Entry]) -> None:
        by_folder: dict[str, list[Entry]] = {}
        for entry in (*self.entries, *entries):
            by_folder.setdefault(entry.folder, []).append(entry)
        self.entries = [entry for group in by_folder.values() for entry in group]
        self.listed.emit()

    def show(self, entry: Entry | None, recipe: Recipe | None = None) -> None:
        """Open an entry, at its start or as `recipe` says."""
        self.leaving.emit()
        self.current, self.record, self.recipe = entry, None, recipe
        self._jobs.drop("open")
        self._jobs.drop("integrity")
        if entry is not None:
            entry.problem, entry.question = "", None
            source, hints = entry.source, entry.hints

            previews = not entry.is_previewed

            def opened(result: tuple[Record, float, object]) -> None:
                self.record, self.duration, reading = result
                entry.source = self.record.source
                self.switched.emit()
                self._jobs.submit("integrity", result[0].check_integrity, lambda _: self.checked.emit())
                self._preview(entry, reading)

            self._jobs.submit(
                "open",
                lambda: _open(source, hints, previews),
                opened,
                self._failed,
                title=f"Opening {entry.name}",
            )
        self.switched.emit()

    def alike(self, entry: Entry) -> list[Entry]:
        """The files of its folder that have its ending."""
        ending = Path(entry.source).suffix.lower()
        return [
            each
            for each in self.entries
            if each.folder == entry.folder and Path(each.source).suffix.lower() == ending
        ]

    def entry_of(self, source: str) -> Entry | None:
        return next((each for each in self.entries if each.source == source), None)

    def show_source(self, source: str, recipe: Recipe) -> None:
        if (entry := self.entry_of(source)) is None:
            self.extend([entry := Entry(source)])
        entry.hints = recipe.hints
        self.show(entry, recipe)

    def step(self, by: int) -> None:
        if self.current is not None and 0 <= (index := self.entries.index(self.current) + by) < len(
            self.entries
        ):
            self.show(self.entries[index])

    def close(self, entries: Iterable[Entry]) -> None:
        closing = set(entries)
        index = self.entries.index(self.current) if self.current else 0
        self.entries = [entry for entry in self.entries if entry not in closing]
        self.listed.emit()
        if self.current in closing:
            self.show(self.entries[min(index, len(self.entries) - 1)] if self.entries else None)

    def _preview(self, entry: Entry, reading: object) -> None:
        """A file whose columns and reading the user has seen before needs no second look."""
        for each in self.alike(entry) if not entry.is_previewed else ():
            each.is_previewed = True
        if reading is not None and reading not in self._seen_readings:
            self._seen_readings.add(reading)
            self.needs_hints.emit(entry)

    def _failed(self, error: Exception) -> None:
        entry = self.current
        assert entry is not None
        entry.question = error if isinstance(error, NeedsHints) else None
        # That refusal names the command's flags, which the app does not have.
        entry.problem = f"{entry.name} {_UNCLEAR}" if entry.question else failure_text(error)
        self.switched.emit()
        if entry.question:
            self.needs_hints.emit(entry)


def _open(source: str, hints: Hints, previews: bool) -> tuple[Record, float, object]:
    """Also, for a preview, the columns of a text or MATLAB file and how they were read."""
    record = open_record(source, hints)
    columns = tuple(each.name for each in file_columns(source)) if previews else ()
    return record, duration(record), (columns, record.read_as) if columns else None
