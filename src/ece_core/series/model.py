"""The window of a series that features and the determinism check work on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ece_core.records.model import Beats, Record
from ece_core.series.selection import INTERVAL_SERIES, SIGNAL, Selection
from ece_core.support.arrays import Floats, Labels
from ece_core.survey.findings import Survey
from ece_core.survey.model import Finding

REMOVED = "removed"  # among a window's shares


@dataclass(frozen=True, eq=False)
class Removed:
    """Points that are not in a series by beat, each with its cause."""

    times: Floats = field(default_factory=lambda: np.empty(0))
    values: Floats = field(default_factory=lambda: np.empty(0))
    causes: Labels = field(default_factory=lambda: np.empty(0, np.str_))

    def __len__(self) -> int:
        return len(self.times)

    def between(self, start: float, end: float) -> "Removed":
        part = slice(*self.times.searchsorted((start, end)).tolist())
        return Removed(self.times[part], self.values[part], self.causes[part])


@dataclass(frozen=True, eq=False)
class Series:
    record: Record
    selection: Selection
    kind: str  # one of SERIES_KINDS
    lead: int | None  # None where the series owes nothing to a lead
    start: int | None  # the first point's index in the whole series; None if the beats were not counted
    values: Floats  # NaN where invalid; empty if the whole window was left out
    times: Floats  # each point's moment in the record, in seconds; an interval's is its closing beat's
    unit: str  # mV, s, another lead unit, or ""
    fs: float | None  # after any resampling; None for a series by beat, and for a generic one
    dim: int
    delay: int  # with "auto" worked out
    beats: Beats | None = None  # for a series by beat: the record's, at least well around the window
    labels: Labels | None = None  # each point's beat label, where beats are labelled
    notes: tuple[str, ...] = ()  # what a reader of the numbers must know, each as "kind: sentence"
    span: tuple[float, float] = (0.0, 0.0)  # the stretch of the record that the window stands for
    findings: tuple[Finding, ...] = ()  # the survey's; they cover the span
    shares: Mapping[str, float] = field(default_factory=dict)  # of the span, by state and for REMOVED
    removed: Removed = field(default_factory=Removed)
    breaks: tuple[int, ...] = ()  # the points that follow a stretch which was left out
    left_out: float = 0.0  # the share of the span that such stretches take
    survey: Survey | None = None  # the record's, with its beats as they were when the series was opened

    @property
    def is_surveyed(self) -> bool:
        """Without an ECG lead or beats, only the user's marks are known."""
        return self.survey is not None and self.survey.has_beats

    @property
    def lead_name(self) -> str:
        return "" if self.lead is None else self.record.leads[self.lead].name

    @property
    def is_ecg(self) -> bool:
        """Whether the values are an ECG's samples."""
        return self.fs is not None and self.lead is not None and self.record.leads[self.lead].is_ecg

    @property
    def place(self) -> str:
        """Where the window starts, in words. A time between beats says more than their count."""
        start = self.selection.start
        return f"point {self.start}" if self.kind == SIGNAL or isinstance(start, int) else f"{start[:-1]} s"

    @property
    def points(self) -> int:
        """The window's length in the whole series, which in a signal includes the samples left out."""
        if self.kind == SIGNAL and self.left_out:
            return round((self.span[1] - self.span[0]) * (self.fs or 1))
        return len(self.values)

    @property
    def reach(self) -> tuple[float, float]:
        """From the start of the first point to the end of the last. An interval starts at its first beat."""
        if self.kind == SIGNAL or not len(self.values):
            return self.span
        return float(self.times[0] - self.values[0] * (self.kind in INTERVAL_SERIES)), float(self.times[-1])

    def pieces(self) -> list["Series"]:
        """The unbroken parts of the window, in order."""
        if not self.breaks:
            return [self]
        return [self._piece(*bounds) for bounds in pairwise((0, *self.breaks, len(self.values)))]

    def longest_piece(self) -> "Series":
        return max(self.pieces(), key=lambda piece: len(piece.values))

    def _piece(self, first: int, stop: int) -> "Series":
        times = self.times[first:stop]
        skipped = round((times[0] - self.span[0]) * (self.fs or 1)) if self.kind == SIGNAL else first
        return replace(
            self,
            start=None if self.start is None else self.start + skipped,
            values=self.values[first:stop],
            times=times,
            labels=None if self.labels is None else self.labels[first:stop],
            span=(float(times[0]), float(times[-1])),
            removed=self.removed.between(times[0], times[-1]),
            breaks=(),
            left_out=0.0,
        )
