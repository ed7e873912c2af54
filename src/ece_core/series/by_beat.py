"""The series that have one point a beat, with what was removed from them and why."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ece_core.beats.clean import CleanedIntervals, clean_intervals, interpolated, spans_gap
from ece_core.beats.shape import measure_beats
from ece_core.records.model import Beats, Record
from ece_core.series.model import Removed
from ece_core.series.notes import GAP, NEVER_NORMAL, UNMEASURED
from ece_core.series.selection import SHAPE_SERIES, Selection
from ece_core.support.arrays import Bools, Floats, Ints, Labels
from ece_core.survey.model import AF, EXCLUDED, NOISE, STATES, Finding, touches

# Single beats are removed from any NN series, and their neighbours then stand side by side.
# A stretch of noise or a gap from this length breaks the series, as anything excluded does.
BREAK_S = 5.0
_KEPT_FOR_EACH_BEATS = 6


@dataclass(frozen=True, eq=False)
class BeatSeries:
    values: Floats
    times: Floats
    labels: Labels | None
    unit: str
    removed: Removed
    breaks: Ints  # the points that follow a stretch which was left out
    edges: Floats  # the times of all beats, kept or not
    removed_s: Floats  # up to each edge
    left_out_s: Floats  # the part of that in gaps, noise and exclusions

    def lost_shares(self, start: float, end: float) -> tuple[float, float]:
        """The shares of a stretch of time that were removed, and left out."""
        if end <= start or not len(self.removed):
            return 0.0, 0.0
        first, last = self.edges.searchsorted((start, end)).tolist()
        near = slice(max(first - 1, 0), last + 1)

        def share(seconds: Floats) -> float:
            if seconds[near.start] == seconds[min(last, len(seconds) - 1)]:
                return 0.0
            before, after = np.interp((start, end), self.edges[near], seconds[near]).tolist()
            return min((after - before) / (end - start), 1.0)

        return share(self.removed_s), share(self.left_out_s)


def _assembled(
    opens: float, times: Floats, values: Floats, causes: Labels, labels: Labels | None, unit: str = "s"
) -> BeatSeries:
    """From every point, kept or not. Each stands for the time since the one before, or since `opens`."""
    edges, kept = np.r_[opens, times], causes == ""
    seconds = np.diff(edges)
    left_out_s = np.r_[0, np.cumsum(seconds * np.isin(causes, (GAP, NOISE, EXCLUDED)))]
    is_break = (np.diff(left_out_s[1:][kept]) >= BREAK_S) | (np.diff(np.cumsum(causes == EXCLUDED)[kept]) > 0)
    return BeatSeries(
        values[kept],
        times[kept],
        None if labels is None else labels[kept],
        unit,
        Removed(times[~kept], values[~kept], causes[~kept]),
        np.flatnonzero(is_break) + 1,
        edges,
        np.r_[0, np.cumsum(seconds * ~kept)],
        left_out_s,
    )


_built: WeakKeyDictionary[Beats, dict[Hashable, BeatSeries]] = WeakKeyDictionary()


def beat_series(
    record: Record,
    lead: int | None,
    beats: Beats,
    kind: str,
    selection: Selection = Selection(),  # noqa: B008
    left_out: Sequence[Finding] = (),
    findings: Sequence[Finding] = (),
) -> BeatSeries:
    """The series `kind` of these beats, built once.

    `left_out` are the excluded stretches. Only nn reads the survey's `findings`.
    """
    known = _built.setdefault(beats, {})
    cleaning = selection.cleaning, selection.interpolate, selection.limits, selection.resample
    key = kind, lead, cleaning, tuple(left_out), tuple(findings)
    if (series := known.get(key)) is None:
        if len(known) >= _KEPT_FOR_EACH_BEATS:
            known.clear()
        if kind in SHAPE_SERIES:
            assert lead is not None
            series = _shapes(record, lead, beats, kind, left_out)
        else:
            barred = barring_causes(beats.times, intervals_in_gaps(record, lead, beats), left_out, findings)
            timed = _timed_at(beats, selection.resample) if selection.resample else beats
            series = _rr(timed, barred) if kind == "rr" else _nn(timed, barred, selection, findings)
        known[key] = series
    return series


def intervals_of_2007(record: Record, annotator: str, left_out: Sequence[Finding]) -> BeatSeries:
    """Intervals as the original ECE read them from rdann's text: between all marks, timed to 1 ms."""
    marks = record.annotations(annotator)
    ticks = np.rint(marks.samples * 1000 / marks.fs).astype(np.int64)
    beats = Beats(ticks, 1000, marks.symbols, annotator, marks.labelled)
    return _rr(beats, barring_causes(beats.times, np.zeros(max(len(ticks) - 1, 0), bool), left_out, ()))


def _timed_at(beats: Beats, fs: float) -> Beats:
    return replace(beats, samples=beats.samples_at(fs), fs=fs)


def intervals_in_gaps(record: Record, lead: int | None, beats: Beats) -> Bools:
    """For each interval. A detector knows its own gaps, so no signal is read for its beats."""
    in_gaps = spans_gap(record, None if beats.origin == "detected" else lead, beats)
    return in_gaps if beats.gaps is None else in_gaps | beats.gaps


def barring_causes(
    times: Floats, in_gaps: Bools, left_out: Sequence[Finding], findings: Sequence[Finding]
) -> Labels:
    """For each interval, the cause that keeps it out whatever its length and labels."""
    is_excluded = touches(left_out, STATES, times[:-1], times[1:])
    # In ventricular fibrillation, what was taken for beats is arbitrary, whatever its labels.
    found = [touches(findings, (state,), times[:-1], times[1:]) for state in NEVER_NORMAL]
    return np.select([is_excluded, in_gaps, *found], [EXCLUDED, GAP, *NEVER_NORMAL], "")


def _opening(beats: Beats) -> float:
    return float(beats.samples[0] / beats.fs) if len(beats) else 0.0


def _rr(beats: Beats, barred: Labels) -> BeatSeries:
    labels = beats.labels[1:] if beats.labelled else None
    return _assembled(_opening(beats), beats.times[1:], np.diff(beats.samples) / beats.fs, barred, labels)


def cleaned_for_nn(
    beats: Beats, barred: Labels, selection: Selection, findings: Sequence[Finding]
) -> CleanedIntervals:
    in_af = touches(findings, (AF,), beats.times[:-1], beats.times[1:])
    return clean_intervals(beats, selection.cleaning, barred=barred, in_af=in_af, limits=selection.limits)


def _nn(beats: Beats, barred: Labels, selection: Selection, findings: Sequence[Finding]) -> BeatSeries:
    cleaned = cleaned_for_nn(beats, barred, selection, findings)
    series = _assembled(_opening(beats), cleaned.times, cleaned.values, cleaned.causes, None)
    if not selection.interpolate:
        return series
    filled = interpolated(cleaned)
    whole = _assembled(_opening(beats), filled.times, filled.values, filled.causes, None)
    # What was filled in still counts as removed, since it was not measured.
    return replace(series, values=whole.values, times=whole.times, breaks=whole.breaks)


def _shapes(record: Record, lead: int, beats: Beats, kind: str, left_out: Sequence[Finding]) -> BeatSeries:
    values, times = measure_beats(record, lead, beats, kind), beats.times
    is_excluded = touches(left_out, STATES, times, times)
    causes = np.select([is_excluded, ~np.isfinite(values)], [EXCLUDED, UNMEASURED], "")
    unit = record.leads[lead].unit if kind == "r-amplitude" else "s"
    return _assembled(_opening(beats), times, values, causes, beats.labels if beats.labelled else None, unit)
