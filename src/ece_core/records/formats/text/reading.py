"""A table's columns sorted by their role, and what has been made of them so far."""

from dataclasses import dataclass, field

import numpy as np

from ece_core.records import plausible
from ece_core.records.formats.text import names
from ece_core.records.formats.text.table import InputColumn, InputTable
from ece_core.records.hints import ignored_hint
from ece_core.records.leads import StatedLead, is_ecg_name, millivolts_in
from ece_core.records.model import Annotations, Event, Hints, NeedsHints
from ece_core.support.arrays import Floats

_PREVIEW = 2000
_FEWEST_SAMPLES_APART = 50


@dataclass(eq=False)
class TableReading:
    table: InputTable
    hints: Hints
    times: list[InputColumn] = field(default_factory=list)  # or the sample numbers of beats
    counters: list[InputColumn] = field(default_factory=list)
    intervals: list[InputColumn] = field(default_factory=list)  # named so
    others: list[InputColumn] = field(default_factory=list)

    def __post_init__(self) -> None:
        for column in self.table.columns:
            self._role_of(column).append(column)
        if self.hints.column is not None:
            self._keep_only(self.table.find_column(self.hints.column))

    def _keep_only(self, chosen: InputColumn) -> None:
        """Times and numbering stay beside a column of values."""
        if chosen in self.times or chosen in self.counters:
            self.times, self.counters = [chosen], []
        self.intervals = [column for column in self.intervals if column is chosen]
        self.others = [column for column in self.others if column is chosen]

    def _role_of(self, column: InputColumn) -> list[InputColumn]:
        if column.is_clock:
            return self.times
        if is_voltage(column):
            return self.others
        if self._is_axis(column):
            is_counter = plausible.counts(column.values) and not names.seconds_in(column.unit)
            return self.counters if is_counter else self.times
        if self.table.metadata.is_signal:
            return self.others
        return self.intervals if names.INTERVAL.search(column.name) else self.others

    def _is_axis(self, column: InputColumn) -> bool:
        """Whether a column tells when or which, rather than how much."""
        values, kind = column.values, self.hints.kind
        is_alone = len(self.table.columns) == 1
        is_named = bool(names.TIME.search(column.name) or names.SAMPLE.search(column.name))
        if is_alone and kind == "beats" and np.all(np.diff(values) > 0):
            return True
        if not plausible.rises(values) or (is_alone and kind in ("signal", "generic")):
            return False
        if is_named:
            return True
        if self.others or self.intervals or (self.table.metadata.is_signal and not plausible.counts(values)):
            return False
        if self._is_stage(column):
            return False
        # A series may rise by chance, if it is short or made up.
        steps = np.diff(plausible.finite(values))
        is_spaced_like_beats = not plausible.counts(values) and (
            plausible.interval_unit(steps) or np.median(steps) >= _FEWEST_SAMPLES_APART
        )
        if plausible.interval_unit(values):
            is_called_so = names.INTERVAL.search(column.name) or (is_alone and kind == "rr")
            if is_called_so or (is_alone and not is_spaced_like_beats):
                return False
        return not (is_alone and self.hints.fs and not is_spaced_like_beats)

    def _is_stage(self, column: InputColumn) -> bool:
        """Whether a column numbers the few tasks or stages of a list of intervals."""
        values = column.values
        is_slow = plausible.is_whole(values) and np.nanmax(values) - np.nanmin(values) < min(
            len(values) / 5, 30
        )
        others = (other.values for other in self.table.columns if other is not column)
        return bool(is_slow) and any(
            plausible.interval_unit(v) and not plausible.is_waveform(v) for v in others
        )

    def warn(self, message: str) -> None:
        self.table.warnings.append(f"{self.table.file}: {message}")

    def infer(self, what: str, taken: str) -> None:
        self.table.inferred[what] = taken

    def ignore(self, flag: str, given: object, stated: str) -> None:
        self.table.warnings.append(ignored_hint(flag, given, self.table.file, stated))

    def ask(self, message: str, *missing: str) -> NeedsHints:
        shown = (*self.intervals, *self.others, *self.times, *self.counters)[0]
        return NeedsHints(f"{self.table.file} {message}", missing, shown.values[:_PREVIEW].copy())


@dataclass(frozen=True, eq=False)
class TableContent:
    """What a table transposed out to hold."""

    description: str
    leads: list[StatedLead] = field(default_factory=list)
    signals: list[Floats] = field(default_factory=list)
    marks: Annotations | None = None
    first: tuple[int, float] = (0, 0.0)  # a row, and its time in the record
    events: list[Event] = field(default_factory=list)


def is_voltage(column: InputColumn) -> bool:
    if millivolts_in(column.unit) or column.is_ecg:
        return True
    is_time = (
        names.TIME.search(column.name) or names.INTERVAL.search(column.name) or names.seconds_in(column.unit)
    )
    return len(column.name) > 1 and is_ecg_name(column.name) and not is_time  # x or i alone says nothing
