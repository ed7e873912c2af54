"""The series that have one point a beat, with what was removed from them and why."""

from collections.abc import Hashable, Mapping, Sequence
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
    gone: Ints  # the edge at which each removed point opens
    is_left_out: Bools  # for each of those, whether it lies in a gap, noise or an exclusion

    def lost_shares(self, start: float, end: float) -> tuple[float, float]:
        """The shares of a stretch of time that were removed, and left out."""
        if end <= start or not len(self.removed):
            return 0.0, 0.0
        first, last = self.edges.searchsorted((start, end)).tolist()
        within = slice(*self.gone.searchsorted((first - 1, last)).tolist())
        if not len(gone := self.gone[within]):
            return 0.0, 0.0
        seconds = np.minimum(self.edges[gone + 1], end) - np.maximum(self.edges[gone], start)
        removed, left_out = float(seconds.sum()), float(seconds[self.is_left_out[within]].sum())
        return min(removed / (end - start), 1.0), min(left_out / (end - start), 1.0)


def _assembled(
    beats: Beats, times: Floats, values: Floats, kept: Bools, causes: Labels, labels: Labels | None = None
) -> BeatSeries:
    """From every point, kept or not, and the `causes` of those that are not.

    Each point stands for the time since the one before, or since the first of the `beats`.
    """
    edges, gone = np.r_[beats.samples[0] / beats.fs if len(beats) else 0.0, times], np.flatnonzero(~kept)
    is_left_out = np.isin(causes, (GAP, NOISE, EXCLUDED))
    left_out_s = np.r_[0, np.cumsum((edges[gone + 1] - edges[gone]) * is_left_out)]
    # Removed points in a row have the same kept point after them.
    following, firsts, counts = np.unique(gone - np.arange(len(gone)), return_index=True, return_counts=True)
    excluded = np.r_[0, np.cumsum(causes == EXCLUDED)]
    stops = firsts + counts
    is_break = (left_out_s[stops] - left_out_s[firsts] >= BREAK_S) | (excluded[stops] > excluded[firsts])
    return BeatSeries(
        values[kept],
        times[kept],
        None if labels is None else labels[kept],
        "s",
        Removed(times[gone], values[gone], causes),
        following[is_break & (following > 0) & (following < len(times) - len(gone))],
        edges,
        gone,
        is_left_out,
    )


def _first_causes(barred: Mapping[str, Bools]) -> tuple[Bools, Labels]:
    """Which points are kept, and the cause of each of the others."""
    gone = np.logical_or.reduce(list(barred.values()))
    return ~gone, np.select([chosen[gone] for chosen in barred.values()], list(barred), "")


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
            barred = imposed_causes(beats.times, intervals_in_gaps(record, lead, beats), left_out, findings)
            timed = _timed_at(beats, selection.resample) if selection.resample else beats
            series = _rr(timed, barred) if kind == "rr" else _nn(timed, barred, selection, findings)
        known[key] = series
    return series


def intervals_of_2007(record: Record, annotator: str, left_out: Sequence[Finding]) -> BeatSeries:
    """Intervals as the original ECE read them from rdann's text: between all marks, timed to 1 ms."""
    marks = record.annotations(annotator)
    ticks = np.rint(marks.samples * 1000 / marks.fs).astype(np.int64)
    beats = Beats(ticks, 1000, marks.symbols, annotator, marks.labelled)
    return _rr(beats, imposed_causes(beats.times, np.zeros(max(len(ticks) - 1, 0), bool), left_out, ()))


def _timed_at(beats: Beats, fs: float) -> Beats:
    return replace(beats, samples=beats.samples_at(fs), fs=fs)


def intervals_in_gaps(record: Record, lead: int | None, beats: Beats) -> Bools:
    """For each interval. A detector knows its own gaps, so no signal is read for its beats."""
    in_gaps = spans_gap(record, None if beats.origin == "detected" else lead, beats)
    return in_gaps if beats.gaps is None else in_gaps | beats.gaps


def imposed_causes(
    times: Floats, in_gaps: Bools, left_out: Sequence[Finding], findings: Sequence[Finding]
) -> dict[str, Bools]:
    """The intervals that each cause keeps out, whatever their lengths and labels."""
    # In ventricular fibrillation, what was taken for beats is arbitrary, whatever its labels.
    found = {state: touches(findings, (state,), times[:-1], times[1:]) for state in NEVER_NORMAL}
    return {EXCLUDED: touches(left_out, STATES, times[:-1], times[1:]), GAP: in_gaps, **found}


def _rr(beats: Beats, barred: Mapping[str, Bools]) -> BeatSeries:
    values, labels = np.diff(beats.samples) / beats.fs, beats.labels[1:] if beats.labelled else None
    return _assembled(beats, beats.times[1:], values, *_first_causes(barred), labels)


def cleaned_for_nn(
    beats: Beats, barred: Mapping[str, Bools], selection: Selection, findings: Sequence[Finding]
) -> CleanedIntervals:
    in_af = touches(findings, (AF,), beats.times[:-1], beats.times[1:])
    return clean_intervals(beats, selection.cleaning, barred=barred, in_af=in_af, limits=selection.limits)


def _nn(
    beats: Beats, barred: Mapping[str, Bools], selection: Selection, findings: Sequence[Finding]
) -> BeatSeries:
    cleaned = cleaned_for_nn(beats, barred, selection, findings)
    series = _assembled(beats, cleaned.times, cleaned.values, cleaned.kept, cleaned.causes_of_removed)
    if not selection.interpolate:
        return series
    filled = interpolated(cleaned)
    whole = _assembled(beats, filled.times, filled.values, filled.kept, filled.causes_of_removed)
    # What was filled in still counts as removed, since it was not measured.
    return replace(series, values=whole.values, times=whole.times, breaks=whole.breaks)


def _shapes(record: Record, lead: int, beats: Beats, kind: str, left_out: Sequence[Finding]) -> BeatSeries:
    values, times = measure_beats(record, lead, beats, kind), beats.times
    barred = {EXCLUDED: touches(left_out, STATES, times, times), UNMEASURED: ~np.isfinite(values)}
    series = _assembled(
        beats, times, values, *_first_causes(barred), beats.labels if beats.labelled else None
    )
    return replace(series, unit=record.leads[lead].unit) if kind == "r-amplitude" else series
