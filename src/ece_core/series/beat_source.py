"""A series with one point a beat. A window given as a time holds the points whose moments lie in it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from ece_core.beats.clean import REACH
from ece_core.beats.pieces import LONGEST_PIECE
from ece_core.beats.source import find_beats
from ece_core.records.lookup import duration
from ece_core.records.model import Record
from ece_core.series.by_beat import BREAK_S, beat_series, intervals_of_2007
from ece_core.series.notes import LONGEST_PLAUSIBLE_RR_S
from ece_core.series.selection import INTERVAL_SERIES, Selection
from ece_core.series.times import Extent, seconds_of, time_text
from ece_core.series.windows import Content, SeriesSource
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError
from ece_core.survey.model import Stretch

_LOWEST_TIMING_RATE = 50  # Hz
ALL_BEATS = (0.0, math.inf)


class BeatSource(SeriesSource):
    def __init__(
        self,
        record: Record,
        selection: Selection,
        lead: int | None,
        kind: str,
        between: Stretch = ALL_BEATS,
        counted: bool = True,
    ) -> None:
        """Only the beats `between` two times are looked at, and indices run from the first. See `is_settled`.

        Unless `counted`, a window that starts at a time has no first point. Only then can beats be skipped.
        """
        if selection.baseline_filter or selection.mains_filter:
            raise EceError(f"Filters apply to the signal series, not to {kind}.")
        if selection.resample and (kind not in INTERVAL_SERIES or selection.resample < _LOWEST_TIMING_RATE):
            raise EceError(
                "Resampling applies to the signal, or times the beats of rr and nn as a recorder of that "
                f"rate would, from {_LOWEST_TIMING_RATE} Hz. The spectrum's own resampling needs no option."
            )
        super().__init__(record, selection, lead)
        since, until = (min(time, duration(record)) for time in between)
        self.kind, self._is_counted = kind, counted
        self._between = between = (since, until if until < duration(record) else math.inf)
        if kind == "nn" or self.exclusions.states:  # the survey finds the beats too, in its one pass
            self.survey.between(since, until)
        self.beats = beats = find_beats(
            record,
            self.survey.lead,
            selection.annotator,
            selection.detector,
            None if between == ALL_BEATS else between,
        )
        self._is_detected = beats.origin == "detected"
        self._ends = until if self._is_detected else since
        extent = since, max(float(beats.samples[-1] / beats.fs) if len(beats) else 0.0, self._ends)
        left_out = self.exclusions.left_out(self.survey, *extent)
        if kind == "rr" and selection.preset == "ece2007" and beats.origin in record.annotators:
            self._whole = intervals_of_2007(record, beats.origin, left_out)
        else:
            findings = self.survey.between(*extent) if kind == "nn" else ()
            self._whole = beat_series(record, lead, beats, kind, selection, left_out, findings)
        self.length, self.unit, self.labels = len(self._whole.values), self._whole.unit, self._whole.labels
        # A recording starts and ends between beats, so its points never quite span it. Where none was
        # detected for longer, that time belongs to the windows all the same.
        self._first_beat, self._last_beat = self._whole.edges[[0, -1]].tolist()
        self._begins = 0.0 if self._is_detected and self._first_beat > BREAK_S else self._first_beat
        self._ends = self._ends if self._ends > self._last_beat + BREAK_S else self._last_beat
        self._breaks: list[int] = self._whole.breaks.tolist()

    @property
    def is_settled(self) -> bool:
        """Whether the selection's window is as it would be with all of the record's beats."""
        if self._between == ALL_BEATS:
            return True
        if self.beats is None or len(self.beats) <= REACH:
            return False
        try:
            begins, ends = self.span()
        except EceError:  # its message gives the size of the whole series
            return False
        (since, until), times = self._between, self.beats.times
        # A beat's shape is read with the help of what is usual in its piece of the lead.
        margin = 0.0 if self.kind in INTERVAL_SERIES else LONGEST_PIECE
        has_enough_before = not since or times[REACH] < begins - margin
        return bool(has_enough_before and (until == math.inf or ends + margin < times[-REACH]))

    def first_point(self, start: Extent, index: int) -> int | None:
        return index if self._is_counted or isinstance(start, int) else None

    def remarks(self) -> tuple[str, ...]:
        if not self._is_detected:
            return super().remarks()
        names = ", ".join(self.record.leads[lead].name for lead in self.survey.leads)
        leads = "leads" if self.survey.leads[1:] else "lead"
        return (f"The beats were detected in {leads} {names}.", *super().remarks())

    def values(self, start: int, stop: int) -> Floats:
        return self._whole.values[start:stop].copy()

    def times(self, start: int, stop: int) -> Floats:
        return self._whole.times[start:stop].copy()

    def index_at(self, time: float) -> int:
        return int(self._whole.times.searchsorted(time))

    def _moment(self, start: Extent) -> float:
        """When a window starts. From point 0 that is the first point's time, even if it was removed."""
        seconds, edges = seconds_of(start), self._whole.edges
        if seconds is not None:
            return seconds
        if start == 0 and len(edges) > 1:
            return float(edges[1]) if self._begins == edges[0] else self._begins
        return self.time_of(int(start)) if int(start) < self.length else math.inf

    def _span(self, start: Extent, first: int, stop: int) -> Stretch:
        points, whole = self.selection.points, self._whole
        if points == "all":
            end = seconds_of(self.selection.end or 0) or math.inf
        elif (seconds := seconds_of(points)) is not None:
            end = self._moment(start) + seconds
        else:
            return self._opening(first), float(whole.times[stop - 1])
        begins = self._begins if start == 0 else seconds_of(start)
        if begins is None:
            begins = self._opening(first) if first < self.length else self._ends
        # Annotations may begin late. A window of a set length that starts before them lacks that time.
        is_cut_short = begins + BREAK_S < self._first_beat < end < math.inf
        return begins if is_cut_short else max(begins, self._begins), min(end, self._ends)

    def reach(self, start: Extent) -> Stretch:
        first, stop = self.bounds(start)
        return (self._opening(first), self.time_of(stop - 1)) if stop > first else self.span(start)

    def _opening(self, index: int) -> float:
        """An interval begins with its opening beat."""
        whole = self._whole
        return float(whole.times[index] - (whole.values[index] if self.kind in INTERVAL_SERIES else 0))

    def _content(self, first: int, stop: int, span: Stretch) -> Content:
        whole, (start, end) = self._whole, span
        breaks = self._breaks[bisect_right(self._breaks, first) : bisect_left(self._breaks, stop)]
        # Before the first beat and after the last, nothing was measured.
        beatless = max(min(self._first_beat, end) - start, 0) + max(end - max(self._last_beat, start), 0)
        beatless = beatless / (end - start) if beatless > 1e-6 else 0.0
        removed, left_out = (min(share + beatless, 1.0) for share in whole.lost_shares(start, end))
        # A removed interval belongs to each window that it reaches into.
        reached = whole.edges[min(int(whole.edges.searchsorted(end - 1e-6)), len(whole.edges) - 1)]
        points = self.values(first, stop), self.times(first, stop)
        gone = whole.removed.between(start + 1e-6, reached + 1e-6)
        return Content(*points, gone, tuple(point - first for point in breaks), removed, left_out, beatless)

    def _was_emptied(self, start: Extent) -> bool:
        if isinstance(self.selection.points, int):
            return False
        begins, ends = self._span(start, self._index(start), self._stop(start))
        is_beatless = ends <= self._first_beat or begins >= self._last_beat
        return ends > begins and (is_beatless or self._whole.lost_shares(begins, ends)[0] > 0)

    def _stop_after(self, start: Extent, seconds: float) -> int:
        end = self._moment(start) + seconds
        return self.index_at(end) if end <= self._ends + LONGEST_PLAUSIBLE_RR_S else self.length + 1

    def _starts_by_time(self, step: float) -> Sequence[Extent]:
        # From the very start the grid is the record's own: 0, step, twice the step.
        origin = 0.0 if self.selection.start == 0 else self._moment(self.selection.start)
        moments = np.round(np.arange(origin, self._ends, step), 6)
        firsts = np.searchsorted(self._whole.times, moments)
        seconds = seconds_of(self.selection.points)
        if seconds is None:
            return np.unique(firsts).tolist()
        stops = np.searchsorted(self._whole.times, moments + seconds)
        is_new = np.r_[True, (np.diff(firsts) > 0) | (np.diff(stops) > 0)] & (stops > firsts)
        for index in np.flatnonzero(stops == firsts):
            is_new[index] = self._was_emptied(time_text(moments[index]))
        return [time_text(moment) for moment in moments[is_new]]
