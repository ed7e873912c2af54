"""How a run went."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ece_core.extraction.rows import NOTES
from ece_core.series.notes import kind_of
from ece_core.support.phrases import counted, listed
from ece_core.tables.model import Row


@dataclass
class RunSummary:
    """How a run went, or how it has gone so far."""

    records: int = 0  # that were to be done
    rows: int = 0  # that were added
    undefined: int = 0  # of those, the ones with a `?` among their features
    lacking: Counter[str] = field(default_factory=Counter)  # the same, by column
    noted: Counter[str] = field(default_factory=Counter)  # of those, the ones with each kind of note
    repeated: int = 0  # of those, the ones whose window the table holds with another class too
    mixed: int = 0  # windows left out for their mixed rhythm
    held: int = 0  # windows skipped, as the table had them
    cancelled: bool = False
    failures: dict[str, str] = field(default_factory=dict)  # the cause, by source
    warnings: dict[str, None] = field(default_factory=dict)  # an ordered set, like the notes
    notes: dict[str, None] = field(default_factory=dict)  # what was inferred, and what is synthetic
    checks: list[Mapping[str, Any]] = field(default_factory=list)  # the rows' determinism entries
    last_row: Row | None = None
    listener: Callable[[str, str], None] | None = None  # hears "error", "warning" or "note", and the sentence

    def copy(self) -> "RunSummary":
        """One whose counts can grow without this one's."""
        return replace(self, lacking=self.lacking.copy(), noted=self.noted.copy(), checks=self.checks.copy())

    def count(self, row: Row) -> None:
        self.rows += 1
        self.undefined += "reasons" in row.provenance
        for column in row.provenance.get("reasons", ()):
            self.lacking[column] += 1
        for kind in dict.fromkeys(map(kind_of, row.provenance.get(NOTES, ()))):
            self.noted[kind] += 1
        self.last_row = row
        if entry := row.provenance.get("determinism"):
            self.checks.append(entry)

    def fail(self, source: str, cause: str) -> None:
        if source not in self.failures:
            self.failures[source] = cause
            if self.listener and self.records > 1:
                self.listener("error", f"{source}: {cause}")

    def tell(self, kind: str, messages: Iterable[str]) -> None:
        told = self.warnings if kind == "warning" else self.notes
        for message in messages:
            if message not in told and self.listener:
                self.listener(kind, message)
            told[message] = None

    def sentences(self) -> list[str]:
        """What a user should know beside the count of rows."""
        kinds = ", ".join(f"{kind} in {count:,}" for kind, count in self.noted.most_common())
        columns = listed([f"{name} in {count:,}" for name, count in self.lacking.most_common()])
        undefined = f"There is a ? in {counted(self.undefined, 'row')}, each with its reason"
        told = (
            (self.held, f"Skipped {counted(self.held, 'window')} that the table holds already."),
            (self.mixed, f"Left out {counted(self.mixed, 'window')} of mixed rhythm."),
            (self.repeated, f"The table now holds {counted(self.repeated, 'window')} under two classes."),
            (kinds and self.rows > 1, f"Of {counted(self.rows, 'row')}, there is a note on {kinds}."),
            (self.undefined, f"{undefined}: {columns}." if self.rows > 1 else f"{undefined}."),
            (self.failures, f"{len(self.failures):,} of {counted(self.records, 'record')} failed."),
            (self.cancelled, "The run was stopped. Start it again to go on from here."),
        )
        return [sentence for applies, sentence in told if applies]
