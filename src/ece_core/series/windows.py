"""Cutting windows from a record's whole series, whatever its kind."""

import copy
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ece_core.measures.embedding import auto_delay
from ece_core.records.lookup import duration
from ece_core.records.model import Beats, Record
from ece_core.series.exclusion import Exclusions, parse_exclusions
from ece_core.series.model import REMOVED, Removed, Series
from ece_core.series.notes import beatless_notes, finding_notes, long_interval_notes, removal_notes
from ece_core.series.selection import SIGNAL, Selection
from ece_core.series.times import Extent, clock_text, parse_extent, seconds_of
from ece_core.support.arrays import Floats, Labels
from ece_core.support.errors import EceError, Undefined
from ece_core.survey.findings import Survey, survey_of
from ece_core.survey.model import OTHER, Stretch, shares

MAX_POINTS = 5_000_000  # in one window
MAX_WINDOWS = 10_000_000  # in one record


class Content(NamedTuple):
    """A window's points, without those that were left out."""

    values: Floats
    times: Floats
    removed: Removed
    breaks: tuple[int, ...]
    removed_share: float
    left_out_share: float
    beatless_share: float = 0.0


class SeriesSource(ABC):
    kind: str
    length: int
    unit: str
    fs: float | None = None
    beats: Beats | None = None
    labels: Labels | None = None
    is_ecg = False

    def __init__(self, record: Record, selection: Selection, lead: int | None) -> None:
        self.record, self.selection, self.lead = record, selection.off_the_clock(record), lead
        self.exclusions: Exclusions = parse_exclusions(selection.exclude)
        self.survey: Survey = survey_of(
            record,
            None if selection.lead is None else lead,
            selection.annotator,
            selection.detector,
            selection.rhythm_annotator,
        )

    @abstractmethod
    def values(self, start: int, stop: int) -> Floats:
        """A signal's excluded samples are NaN here."""

    @abstractmethod
    def times(self, start: int, stop: int) -> Floats: ...

    @abstractmethod
    def index_at(self, time: float) -> int:
        """The point at `time`, or the next one."""

    @abstractmethod
    def _span(self, start: Extent, first: int, stop: int) -> Stretch: ...

    @abstractmethod
    def _content(self, first: int, stop: int, span: Stretch) -> Content: ...

    @abstractmethod
    def _stop_after(self, start: Extent, seconds: float) -> int:
        """Where a window of this duration ends; past `length` if the series ends before."""

    @abstractmethod
    def _starts_by_time(self, step: float) -> Sequence[Extent]: ...

    def _was_emptied(self, start: Extent) -> bool:
        """Whether a window has no point because all of its own were removed."""
        return False

    def first_point(self, start: Extent, index: int) -> int | None:
        """The `Series.start` of the window at `start`, which begins at this index."""
        return index

    def remarks(self) -> tuple[str, ...]:
        """What holds for the whole series. It is said once, and not in each row."""
        return self.survey.notes

    def with_window(self, selection: Selection) -> "SeriesSource":
        """The same series with the start, length and end of `selection`."""
        other = copy.copy(self)
        window = replace(self.selection, start=selection.start, points=selection.points, end=selection.end)
        other.selection = window.off_the_clock(self.record)
        return other

    def from_start(self, start: Extent) -> "SeriesSource":
        """The same series with its window elsewhere. `start` is not a clock time."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), selection=self.selection.from_start(start))
        return other

    def time_of(self, index: int) -> float:
        return float(self.times(index, index + 1)[0])

    def bounds(self, start: Extent | None = None) -> tuple[int, int]:
        """The first index of the window at `start`, and the one after its last."""
        start = self.selection.start if start is None else start
        first, stop = self._index(start), self._stop(start)
        if first < stop <= self.length or (first == stop and self._was_emptied(start)):
            return first, stop
        what, points = f"the {self.kind} series of {self.record.title}", self.selection.points
        if self.length == 0:
            raise EceError(f"There are no points in {what}.")
        if first >= self.length:
            raise EceError(
                f"The start {start} is past the end of {what}, which has {self._size()}; "
                f"choose a start from 0 to {self.length - 1}."
            )
        if stop <= first:
            raise EceError(f"The {points} from {start} hold no point of {what}.")
        if (end := self.selection.end) and points != "all" and self._unbounded_stop(start) <= self.length:
            raise EceError(f"A window of {points} from {start} runs past the chosen end at {end}.")
        if points == "all":
            raise EceError(f"The end {end} is past that of {what}, which has {self._size()}.")
        raise EceError(
            f"A window of {points} from {start} runs past the end of {what}, which has "
            f"{self._size()}; choose at most {self.length - first} points from there, or all."
        )

    def span(self, start: Extent | None = None) -> Stretch:
        """The stretch of the record that the window at `start` stands for."""
        start = self.selection.start if start is None else start
        return self._span(start, *self.bounds(start))

    def reach(self, start: Extent) -> Stretch:
        """From where the window's first point begins to where its last one ends."""
        return self.span(start)

    def window(self, start: Extent | None = None) -> Series:
        """The window at `start`, which defaults to the selection's."""
        start = self.selection.start if start is None else start
        first, stop = self.bounds(start)
        if stop - first > MAX_POINTS:
            raise EceError(f"A window holds at most {MAX_POINTS:,} points, not {stop - first:,}.")
        span = self._span(start, first, stop)
        content = self._content(first, stop, span)
        findings = self.exclusions.findings(self.survey, *span)
        held = {state: share for state, share in shares(findings).items() if state != OTHER}
        held[REMOVED] = content.removed_share
        notes = [
            *finding_notes(self.kind, held, self.exclusions.states),
            *removal_notes(self.kind, content.removed, held, content.left_out_share),
            *beatless_notes(content.beatless_share, held),
            *(long_interval_notes(content.values) if self.kind == "rr" else ()),
        ]
        if self.fs is not None and self.lead is not None and not self.is_ecg:
            notes.append(f"lead: Lead {self.record.leads[self.lead].name} is not an ECG.")
        series = Series(
            record=self.record,
            selection=self.selection.from_start(start),
            kind=self.kind,
            lead=self.lead,
            start=self.first_point(start, first),
            values=content.values,
            times=content.times,
            unit=self.unit,
            fs=self.fs,
            dim=self.selection.dim,
            delay=1 if self.selection.delay == "auto" else int(self.selection.delay),
            beats=self.beats,
            labels=None if self.labels is None else self.labels[first:stop],
            notes=tuple(notes),
            span=span,
            findings=tuple(findings),
            shares=held,
            removed=content.removed,
            breaks=content.breaks,
            left_out=content.left_out_share,
            survey=self.survey,
        )
        return _with_auto_delay(series) if self.selection.delay == "auto" else series

    def starts(self, step: Extent | None) -> Sequence[Extent]:
        """What to pass to `window` for each whole window, from the selection's start on."""
        first, _ = self.bounds()
        if step is None or self.selection.points == "all":
            return [self.selection.start]
        step = parse_extent(step, "The step", least=1)
        if isinstance(step, int):
            starts: Sequence[Extent] = range(first, self.length, step)
        else:
            seconds = float(step[:-1])
            if (duration(self.record) - self.span()[0]) / seconds > MAX_WINDOWS:
                raise EceError(f"A step of {step} gives more than {MAX_WINDOWS:,} windows in one record.")
            starts = self._starts_by_time(seconds)
        fitting = bisect_right(starts, self.length, key=self._stop)
        return starts[:fitting]

    def _index(self, start: Extent) -> int:
        seconds = seconds_of(start)
        return int(start) if seconds is None else self.index_at(seconds)

    def _unbounded_stop(self, start: Extent) -> int:
        seconds = seconds_of(self.selection.points)
        if seconds is None:
            return self._index(start) + int(self.selection.points)
        return self._stop_after(start, seconds)

    def _stop(self, start: Extent) -> int:
        """Past `length` where the window does not fit."""
        end = self.selection.end
        if self.selection.points == "all":
            return self.length if end is None else self._stop_after("0s", float(end[:-1]))
        stop = self._unbounded_stop(start)
        if end is None or stop > self.length:
            return stop
        reached = self._span(start, min(self._index(start), stop), stop)[1]
        return stop if reached <= float(end[:-1]) + 1e-6 else self.length + 1

    def _size(self) -> str:
        if self.fs is None and self.kind == SIGNAL:
            return f"{self.length} points"
        last, clock = self.time_of(self.length - 1), self.record.clock_start
        by_clock = "" if clock is None else f", from {clock_text(clock)} to {clock_text(clock + last)}"
        return f"{self.length} points ({last:.1f} s{by_clock})"


def _with_auto_delay(series: Series) -> Series:
    values = series.longest_piece().values
    if not len(values) or not np.isfinite(values).all() or np.ptp(values) == 0:
        return series  # no feature that embeds is defined on such a window
    try:
        return replace(series, delay=auto_delay(values))
    except Undefined as reason:
        note = f"delay: T is 1, since no delay can be worked out: {reason}"
        return replace(series, notes=(*series.notes, note))
