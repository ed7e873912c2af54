"""Which intervals lie between two normal beats, and why each of the others does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ece_core.beats import timing
from ece_core.beats.filters import running_mean, running_quantile, runs
from ece_core.beats.gaps import touches_gap
from ece_core.beats.network import Array
from ece_core.beats.pieces import windows
from ece_core.records.lookup import EDITED_ANNOTATOR
from ece_core.records.model import Beats, Record
from ece_core.support.arrays import Bools, Floats, Ints, Labels
from ece_core.support.errors import EceError, unknown_choice

REVISION = 2
REACH = 400  # beats on either side that can decide an interval's fate
SINUS_SYMBOLS = ("N", "L", "R", "B")  # a bundle branch block leaves the timing alone
DOUBTFUL_SYMBOL = "Q"  # from the classifier: probably normal, but not to be relied on
CAUSES = {
    "ventricular": "at a ventricular beat",
    "supraventricular": "at a supraventricular beat",
    "other": "at a paced, escape or unclassified beat",
    "doubtful": "at a beat that may be ectopic",
    "premature": "at a beat that comes too early",
    "irregular": "too irregular for sinus rhythm",
    "missed": "a missed beat or a pause",
    "limits": "outside the limits of an interval",
    "noise": "in noise",
    "excluded": "in an excluded stretch",
    "gap": "across a gap in the recording",
}
_BARRING_CAUSES = ("noise", "excluded", "gap")
_NAMES = np.array(["", *CAUSES])
_CODE = {name: code for code, name in enumerate(_NAMES.tolist())}
_FALSE_BEAT = -1  # in place of a code
_INTERVALS_AT_ONCE = 100_000  # bounds the memory
_HUMAN_LIMITS = (0.2, 3.0)  # s, while the usual interval lies within:
_HUMAN_INTERVALS = (0.5, 1.2)  # s; outside these the limits follow it
_ECTOPIC_SHARES = (0.005, 0.03)  # of the beats nearby: rare, and common
_PAUSE_SCATTERS = 8.0  # times the upper quartile of the changes from beat to beat
_LONGEST_FILL = 5  # intervals

_Codes = NDArray[np.int8]


@dataclass(frozen=True)
class _Strength:
    """A beat is removed if timing gives it a probability of being abnormal above:"""

    unlabelled: tuple[float, float]  # where nobody has classified the beats: if ectopy is rare, and if common
    labelled: float  # where its label says that it is normal
    irregular: float  # where there are no labels, of lying in an irregular rhythm
    pause: tuple[float, float]  # the least and the most by which a pause outlasts its neighbours, as logs
    early: float = 0.93  # of the usual interval or the next; a beat that comes later than that needs
    on_time: float = 0.5  # at least this probability


_STRENGTHS = {
    "light": _Strength((0.95, 0.7), 1.0, 0.98, (0.45, 0.6)),
    "standard": _Strength((0.5, 0.04), 0.98, 0.7, (0.25, 0.55)),
    "strict": _Strength((0.1, 0.02), 0.3, 0.5, (0.15, 0.35), 1.0, 0.3),
}
STRENGTHS = ("none", *_STRENGTHS)


@dataclass(frozen=True, eq=False)
class CleanedIntervals:
    values: Floats  # s
    times: Floats  # s, of each interval's closing beat
    codes: _Codes  # of the causes, whose names would take most of a long record's memory
    false_beats: Floats = field(default_factory=lambda: np.empty(0))  # their times; no interval ends at one

    @property
    def kept(self) -> Bools:
        return self.codes == 0

    @property
    def causes(self) -> Labels:
        """For each interval a key of CAUSES, or "" where it is kept."""
        return _NAMES[self.codes]

    @property
    def causes_of_removed(self) -> Labels:
        return _NAMES[self.codes[~self.kept]]


def clean_intervals(
    beats: Beats,
    strength: str = "standard",
    *,
    barred: Mapping[str, Bools] | None = None,
    in_af: Bools | None = None,
    limits: tuple[float, float] | None = None,
) -> CleanedIntervals:
    """Every interval of `beats`, with the cause of its removal. A false beat's two intervals are joined.

    `barred` has the intervals on which the caller imposes each cause; the first cause counts. Where `in_af`,
    irregular timing removes nothing. `limits` are in seconds; by default they follow the rate.
    """
    if strength not in STRENGTHS:
        raise unknown_choice("strength of cleaning", strength, STRENGTHS)
    if limits is not None and not 0 <= limits[0] < limits[1]:
        raise EceError(
            f"The limits of an interval must rise from 0 or more, not {limits[0]:g} to {limits[1]:g} s."
        )
    imposed = _imposed(beats, barred or {})
    in_af = np.zeros(len(imposed), bool) if in_af is None else in_af
    codes = imposed.copy()
    for start in range(0, len(codes), _INTERVALS_AT_ONCE):
        stop = start + _INTERVALS_AT_ONCE
        first, last = max(start - 2 * REACH, 0), stop + 2 * REACH
        part = replace(beats, samples=beats.samples[first : last + 1], labels=beats.labels[first : last + 1])
        found = _removal_codes(part, imposed[first:last].copy(), in_af[first:last], strength, limits)
        codes[start:stop] = found[start - first : stop - first]
    real, times = np.r_[True, codes != _FALSE_BEAT][: len(beats)], beats.times
    intervals = np.diff(beats.samples[real]) / beats.fs
    return CleanedIntervals(intervals, times[real][1:], codes[real[1:]], times[~real])


def _removal_codes(
    beats: Beats, codes: _Codes, in_af: Bools, strength: str, limits: tuple[float, float] | None
) -> _Codes:
    """The imposed `codes`, completed. An interval that a false beat closes counts with the next."""
    rr = np.diff(beats.samples) / beats.fs
    if strength == "none":
        if limits is not None:
            _mark(codes, _outside(rr, limits), "limits")
        return codes
    by_label, usual = _label_codes(beats, strength, in_af), running_quantile(rr, 6)
    free, real = (codes == 0) & ~in_af, np.ones(len(beats), bool)
    real[1:-1] = ~(_splits_an_interval(rr, usual) & free[:-1] & free[1:] & (by_label[1:-1] == 0))
    rr = np.diff(beats.samples[real]) / beats.fs
    joined, in_af, by_label = codes[real[1:]], in_af[real[1:]], by_label[real]
    _mark_at_beats(joined, by_label)
    _mark(joined, _outside(rr, limits), "limits")
    _mark_by_timing(joined, rr, usual[real[1:]], by_label, in_af, _STRENGTHS[strength], beats.labelled)
    codes[real[1:]], codes[~real[1:]] = joined, _FALSE_BEAT
    return codes


def _mark(codes: _Codes, removed: Bools, cause: str) -> None:
    """An interval keeps the first cause that it gets."""
    codes[removed & (codes == 0)] = _CODE[cause]


def _mark_at_beats(codes: _Codes, by_beat: _Codes | Ints, spared: Bools | None = None) -> None:
    """Give each interval the cause of its two beats that CAUSES lists first."""
    before, after = by_beat[:-1], by_beat[1:]
    causes = np.where((before > 0) & (after > 0), np.minimum(before, after), before + after)
    np.copyto(codes, causes, where=(codes == 0) if spared is None else (codes == 0) & ~spared)


def _imposed(beats: Beats, barred: Mapping[str, Bools]) -> _Codes:
    codes = np.zeros(max(len(beats) - 1, 0), np.int8)
    for cause, chosen in barred.items():
        _mark(codes, chosen, cause)
    if beats.gaps is not None:
        _mark(codes, beats.gaps, "gap")
    return codes


def _label_codes(beats: Beats, strength: str, in_af: Bools) -> _Codes:
    """For each beat, the cause that its label gives."""
    table = np.full(128, _CODE["other"], np.int8)
    for symbols, cause in ((SINUS_SYMBOLS, ""), ("AaJS", "supraventricular"), ("VrEF", "ventricular")):
        table[[ord(symbol) for symbol in symbols]] = _CODE[cause]
    if beats.origin in ("detected", EDITED_ANNOTATOR):
        table[ord(DOUBTFUL_SYMBOL)] = _CODE["" if strength == "light" else "doubtful"]
    codes = table.take(np.ascontiguousarray(beats.labels, "U1").view(np.uint32), mode="clip")
    # In AF every conducted beat is irregular, so none is early.
    is_early = (codes == _CODE["supraventricular"]) | (codes == _CODE["doubtful"])
    codes[is_early & np.r_[in_af[:1], in_af] & np.r_[in_af, in_af[-1:]]] = 0
    return codes


def _outside(rr: Floats, limits: tuple[float, float] | None) -> Bools:
    if limits is not None:
        return (rr < limits[0]) | (rr > limits[1])
    usual = np.exp(running_mean(np.log(np.clip(rr, 0.02, 5)), 50))
    scale = usual / np.clip(usual, *_HUMAN_INTERVALS)
    return (rr < _HUMAN_LIMITS[0] * np.minimum(scale, 1)) | (rr > _HUMAN_LIMITS[1] * np.minimum(scale, 2))


def _splits_an_interval(rr: Floats, usual: Floats) -> Bools:
    """For each beat between two intervals, whether those add up to one like their neighbours."""
    usual = usual[:-1]
    is_short = (np.maximum(rr[:-1], rr[1:]) < 0.9 * usual) | (rr[:-1] < usual / 8)
    at = np.flatnonzero(is_short & (np.abs(rr[:-1] + rr[1:] - usual) < 0.2 * usual))
    # A true beat between two sinus beats delays the second, so the fit must be close, on both sides.
    scatter = np.median(np.abs(np.diff(windows(rr, at, np.r_[-8:0, 2:10]))), axis=1)
    misfit = np.abs(windows(rr, at, np.array([-1, 2])) - (rr[at] + rr[at + 1])[:, None]).max(axis=1)
    splits = np.zeros(len(rr) - 1, bool)
    splits[at] = misfit <= np.clip(2.5 * scatter, 0.02 * usual[at], 0.15 * usual[at])
    return splits & ~np.r_[False, splits[:-1]][: len(splits)]


def _mark_by_timing(
    codes: _Codes,
    rr: Floats,
    usual: Floats,
    by_label: _Codes,
    in_af: Bools,
    strength: _Strength,
    labelled: bool,
) -> None:
    is_long = _pauses(rr, (codes == 0) & ~in_af, _STRENGTHS["light"].pause)
    if not (in_af.all() or (labelled and strength.labelled == 1)):
        # A missed beat makes the one before it look early, so the network sees a usual interval in its place.
        is_long &= labelled | (np.roll(rr, 1) > 0.9 * usual)
        seen = np.where(is_long, usual, rr)
        wanted = _may_be_early(seen, usual, labelled) & (by_label == 0) & ~np.r_[in_af[0], in_af]
        sinus, *_, irregular = timing.timing_probabilities(seen, wanted).T
        premature = 1 - sinus - irregular
        if labelled:
            by_beat = _CODE["premature"] * (premature > strength.labelled)
        else:
            by_beat = _unlabelled_codes(rr, usual, premature, irregular, strength)
        _mark(codes, is_long, "missed")
        _mark_at_beats(codes, by_beat * (by_label == 0), in_af)
    _mark(codes, _pauses(rr, (codes == 0) & ~in_af, strength.pause), "missed")


def _may_be_early(rr: Floats, usual: Floats, labelled: bool) -> Bools:
    """The beats that timing could reject. Most come as their neighbours do, and are spared the network."""
    before, after, usual = np.r_[usual[0], rr], np.r_[rr, usual[-1]], np.r_[usual[0], usual]
    if labelled:
        return before < 0.92 * np.maximum(usual, after)
    change = np.maximum(np.abs(before - after), np.abs(before - usual)) / (usual + 1e-9)
    return (change > 0.04) | (running_mean(1.0 * (change > 0.15), 30) > 0.01)


def _unlabelled_codes(
    rr: Floats, usual: Floats, premature: Floats, irregular: Floats, strength: _Strength
) -> Ints:
    share = running_mean(np.maximum(2 * premature - 1, 0), 100)
    threshold = np.interp(share, _ECTOPIC_SHARES, strength.unlabelled)
    # A slight suspicion is not enough for a beat that is hardly early, such as one that ends a pause.
    before, after = np.r_[usual[0], rr], np.r_[rr, usual[-1]]
    is_early = before < strength.early * np.maximum(np.r_[usual[0], usual], after)
    is_premature = premature > np.where(is_early, threshold, np.maximum(threshold, strength.on_time))
    is_irregular = running_mean(irregular + premature, 10) * (irregular > 0.3) > strength.irregular
    return np.select(
        [is_irregular & (irregular > premature), is_premature], [_CODE["irregular"], _CODE["premature"]]
    )


def _pauses(rr: Floats, normal: Bools, excess: tuple[float, float]) -> Bools:
    """Of the `normal` intervals, those that outlast the others nearby by more than their spread explains."""
    logs = np.log(np.maximum(rr, 1e-3))
    at = np.flatnonzero(normal & (logs - running_mean(np.minimum(logs, 1.2), 7) > excess[0] / 3))
    known: Array = np.pad(np.where(normal, logs, np.nan).astype(np.float32), 30, constant_values=np.nan)

    def quantile(rows: Floats, share: float) -> Floats:
        ranks = (share * (np.isfinite(rows).sum(axis=1) - 1)).astype(np.int64)
        return np.sort(rows)[np.arange(len(rows)), ranks]

    above = logs[at] - quantile(windows(known, at + 30, np.arange(-5, 6)), 0.5)
    at, above = at[above > excess[0]], above[above > excess[0]]
    rows = windows(known, at + 30, np.arange(-30, 31))
    least = np.clip(_PAUSE_SCATTERS * np.nan_to_num(quantile(np.abs(np.diff(rows)), 0.75)), *excess)
    # The sinus node slows by degrees, or stays slow for a beat or two.
    is_lone = ~(logs[at] - np.fmax(rows[:, 29], rows[:, 31]) < 0.8 * least)
    pauses = np.zeros(len(rr), bool)
    pauses[at] = (above > excess[1]) | ((above > least) & is_lone)
    return pauses


def interpolated(cleaned: CleanedIntervals) -> CleanedIntervals:
    """Fill each short run of removed intervals with as many as fit its time, in line with those around it.

    A barred interval is never filled, nor is a run that holds one or lies at an end.
    """
    values, times, kept = cleaned.values, cleaned.times, cleaned.kept
    starts, stops = runs(~kept).T
    barred = np.r_[0, np.cumsum(np.isin(cleaned.codes, [_CODE[cause] for cause in _BARRING_CAUSES]))]
    inner = (starts > 0) & (stops < len(values)) & (barred[stops] == barred[starts])
    starts, stops = starts[inner], stops[inner]
    before, after, spans = values[starts - 1], values[stops], times[stops - 1] - times[starts - 1]
    counts = np.ceil(2 * spans / (before + after) - 0.25).astype(np.int64)
    short = (counts > 0) & (counts <= _LONGEST_FILL)
    starts, stops, before, after, spans, counts = (
        item[short] for item in (starts, stops, before, after, spans, counts)
    )
    run = np.repeat(np.arange(len(counts)), counts)
    step = 1 + np.arange(len(run)) - np.repeat(counts.cumsum() - counts, counts)
    new_values = before[run] + (after - before)[run] * step / (counts[run] + 1)
    sums = np.bincount(run, new_values, len(counts))
    # A running sum over the record would round by how much of the record was read.
    elapsed = step * (before[run] + (after - before)[run] * (step + 1) / (2 * counts[run] + 2))
    new_times = times[starts - 1][run] + elapsed * (spans / sums)[run]
    # They stretch to fill the time, but do not shrink: a beat that resets the sinus node leaves too little.
    new_values *= np.maximum(spans / sums, 1)[run]
    index = np.arange(len(values))
    stays = np.searchsorted(starts, index, side="right") == np.searchsorted(stops, index, side="right")
    all_times = np.r_[times[stays], new_times]
    order = np.argsort(all_times, kind="stable")
    codes = np.r_[cleaned.codes[stays], np.zeros(len(run), np.int8)]
    return CleanedIntervals(
        np.r_[values[stays], new_values][order], all_times[order], codes[order], cleaned.false_beats
    )


def suspicious_intervals(beats: Beats) -> Bools:
    """For each interval, whether a person should look at it: it is odd, and no sure label says why.

    Of several in a row only the first counts.
    """
    cleaned = clean_intervals(beats, "strict" if beats.labelled else "standard")
    odd_times = cleaned.times[
        np.isin(cleaned.causes, ("doubtful", "premature", "irregular", "missed", "limits"))
    ]
    odd = np.isin(beats.times[1:], np.r_[odd_times, cleaned.false_beats])
    return odd & ~np.r_[False, odd[:-1]][: len(odd)]


def spans_gap(record: Record, lead: int | None, beats: Beats) -> Bools:
    """For each interval, whether it crosses invalid samples or a dead flat stretch of the lead."""
    if lead is None or len(beats) < 2:
        return np.zeros(max(len(beats) - 1, 0), bool)
    samples = beats.samples_at(record.leads[lead].rate)
    return touches_gap(record, lead, samples[:-1], samples[1:])
