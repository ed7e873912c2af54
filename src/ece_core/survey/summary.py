"""The figures that a Holter reader wants: for the whole record, by hour, and asleep against awake."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ece_core.beats.clean import CleanedIntervals, clean_intervals
from ece_core.beats.filters import running_quantile, runs
from ece_core.records.model import Beats, among_symbols
from ece_core.rhythm.short_runs import V_SYMBOLS
from ece_core.support.arrays import Bools, Floats
from ece_core.support.errors import EceError
from ece_core.support.phrases import percent
from ece_core.survey.detection import LONGEST_ASYSTOLE_S, LONGEST_LEAD_IN_S
from ece_core.survey.findings import Survey
from ece_core.survey.model import (
    AF,
    EXCLUDED,
    NOISE,
    OTHER,
    PACED,
    STATES,
    UNUSABLE,
    VENTRICULAR,
    Finding,
    Stretch,
    stretches_where,
    touches,
)
from ece_core.survey.timing import are_gaps

HOUR, DAY = 3600.0, 86400.0
PAUSE_S = 2.0
_S_SYMBOLS = ("A", "a", "J", "S")
_RATE_REACH = 4  # the least and greatest rates last for about ten beats
_FEWEST_NN = 30
_LONGEST_AF_INTERRUPTION_S = 300.0
# Hours of the clock in which most people are asleep, and awake.
_NIGHT, _DAYTIME = (0 * HOUR, 6 * HOUR), (9 * HOUR, 21 * HOUR)
_SLOWEST_STRETCH_S, _SHORTEST_DAY_S = 6 * HOUR, 16 * HOUR
_SEARCHED_AT_ONCE_S = 900.0


@dataclass(frozen=True)
class Figures:
    """Of a part of a record. Noise and excluded stretches do not count. What is not known is None."""

    start_s: float
    duration_s: float
    usable_s: float
    state_s: dict[str, float]
    af_burden_pct: float | None  # of the usable time
    beats: int
    mean_bpm: float | None
    least_bpm: float | None
    least_at_s: float | None
    greatest_bpm: float | None
    greatest_at_s: float | None
    s_beats: int | None
    s_couplets: int | None
    s_runs: int | None
    v_beats: int | None
    v_couplets: int | None
    v_runs: int | None  # the ventricular findings
    pauses: int
    longest_pause_s: float | None  # the longest interval, also where it is shorter than PAUSE_S
    longest_pause_at_s: float | None
    sdnn_ms: float | None  # of the normal intervals outside all findings
    rmssd_ms: float | None


@dataclass(frozen=True)
class SleepAndWaking:
    sleep: Figures
    waking: Figures
    sleep_stretches: list[Stretch]
    basis: str  # a sentence that says how sleep was placed


class Summary:
    """Surveys the whole record. `sleep` is its start and end, in seconds after midnight."""

    def __init__(self, survey: Survey, sleep: Stretch | None = None) -> None:
        survey.require_beats()
        if sleep and survey.record.clock_start is None:
            raise EceError(f"{survey.record.title} does not give its time of day, so sleep cannot be placed.")
        self.survey, self.findings, self._sleep = survey, survey.whole(), sleep
        self.beats = beats = survey.beats()
        self._times = times = beats.times
        self._rr = np.diff(times)
        self._usable = ~touches(self.findings, UNUSABLE, times[:-1], times[1:])
        self._usable &= ~are_gaps(beats, LONGEST_ASYSTOLE_S)
        self._counted = ~touches(self.findings, UNUSABLE, times, times)
        # Ventricular fibrillation has no beats, and does not count as a pause.
        self._can_pause = self._usable & ~touches(self.findings, [VENTRICULAR], *self._middles())
        self._edges = np.array([(item.start, item.end) for item in self.findings]).reshape(-1, 2)
        self._states = np.array([STATES.index(item.state) for item in self.findings], dtype=int)
        self.whole = self.figures([(0.0, survey.duration)])

    def _middles(self) -> tuple[Floats, Floats]:
        middles = self._times[:-1] + self._rr / 2
        return middles, middles

    @cached_property
    def _sustained_bpm(self) -> Floats:
        """At each interval. Pairs even out bigeminy, and their median ignores a false or a missed beat."""
        kept, rates = (
            np.flatnonzero(self._can_pause | (self._usable & (self._rr < 1))),
            np.full_like(self._rr, np.nan),
        )
        pairs = self._rr[kept[1:]] + self._rr[kept[:-1]]
        rates[kept[1:]] = 120 / running_quantile(pairs, _RATE_REACH)
        return rates

    @cached_property
    def _ectopy(self) -> dict[str, Floats]:
        """The times of the S and V beats, and of the starts of their couplets and runs."""
        times, found = self._times, {}
        for kind, symbols in (("s", _S_SYMBOLS), ("v", V_SYMBOLS)):
            chosen = among_symbols(self.beats.labels, symbols) & self._counted
            if kind == "s":  # in AF no beat is premature
                chosen &= ~touches(self.findings, [AF], times, times)
            first, stop = runs(chosen).T
            found[f"{kind}_beats"] = times[chosen]
            found[f"{kind}_couplets"] = times[first[stop - first == 2]]
            found[f"{kind}_runs"] = times[first[stop - first > 2]]
        found["v_runs"] = np.array([start for start, _ in self.ventricular_episodes])
        return found

    @cached_property
    def _normal(self) -> CleanedIntervals:
        return _cleaned(self.beats, self.findings)

    @cached_property
    def af_episodes(self) -> list[Stretch]:
        """A few minutes of noise or of another finding do not end an episode."""
        return self._episodes(AF, _LONGEST_AF_INTERRUPTION_S)

    @cached_property
    def ventricular_episodes(self) -> list[Stretch]:
        return self._episodes(VENTRICULAR, 0.0)

    def _episodes(self, state: str, longest_interruption: float) -> list[Stretch]:
        episodes: list[Stretch] = []
        is_open = False
        for item in self.findings:
            if item.state == state:
                goes_on = is_open and item.start - episodes[-1][1] <= longest_interruption
                episodes.append((episodes.pop()[0] if goes_on else item.start, item.end))
            is_open = item.state == state or (is_open and item.state != OTHER)
        return episodes

    def figures(self, stretches: Sequence[Stretch]) -> Figures:
        """Of stretches that do not overlap. An interval belongs where its closing beat does."""

        def within(times: Floats) -> np.ndarray:
            ends = [(start, math.inf if end >= self.survey.duration else end) for start, end in stretches]
            return np.concatenate([np.arange(*np.searchsorted(times, pair)) for pair in ends])

        lengths = sum(np.diff(np.clip(self._edges, *stretch))[:, 0] for stretch in stretches)
        state_s = dict(zip(STATES, np.bincount(self._states, lengths, len(STATES)).tolist(), strict=True))
        usable_s = sum(state_s[state] for state in STATES if state not in UNUSABLE)
        closing = self._times[1:]
        intervals = within(closing)
        usable, pausing = intervals[self._usable[intervals]], intervals[self._can_pause[intervals]]
        rated = intervals[np.isfinite(self._sustained_bpm[intervals])]

        def extreme(values: Floats, among: np.ndarray, sign: int) -> tuple[float | None, float | None]:
            if not len(among):
                return None, None
            index = among[np.argmax(sign * values[among])]
            return float(values[index]), float(self._times[index])

        counts: dict[str, int | None] = {name: len(within(times)) for name, times in self._ectopy.items()}
        if not self.beats.labelled:
            can_see_runs = bool(self.survey.leads or self.ventricular_episodes)
            counts = dict.fromkeys(counts) | {"v_runs": counts["v_runs"] if can_see_runs else None}
        mean = 60 / float(self._rr[usable].mean()) if len(usable) else None
        (least, least_at), (greatest, greatest_at) = (extreme(self._sustained_bpm, rated, s) for s in (-1, 1))
        longest, longest_at = extreme(self._rr, pausing, 1)
        sdnn, rmssd = self._variability(within(self._normal.times))
        return Figures(
            start_s=stretches[0][0],
            duration_s=sum(state_s.values()),
            usable_s=usable_s,
            state_s=state_s,
            af_burden_pct=100 * state_s[AF] / usable_s if usable_s else None,
            beats=int(self._counted[within(self._times)].sum()),
            mean_bpm=mean,
            least_bpm=least and min(least, mean or least),  # over few beats, a median may lie past the mean
            least_at_s=least_at,
            greatest_bpm=greatest and max(greatest, mean or greatest),
            greatest_at_s=greatest_at,
            pauses=int(np.count_nonzero(self._rr[pausing] > PAUSE_S)),
            longest_pause_s=longest,
            longest_pause_at_s=longest_at,
            sdnn_ms=sdnn,
            rmssd_ms=rmssd,
            **counts,
        )

    def _variability(self, intervals: np.ndarray) -> tuple[float | None, float | None]:
        kept = intervals[self._normal.codes[intervals] == 0]
        values = 1000 * self._normal.values[kept]
        steps = np.diff(values)[np.diff(kept) == 1]
        if len(steps) < _FEWEST_NN:
            return None, None
        return float(values.std(ddof=1)), float(np.sqrt(np.mean(steps**2)))

    @cached_property
    def hours(self) -> list[Figures]:
        """Whole hours of the clock where the record has one, so the first and the last may be short."""
        end = self.survey.duration
        inner = np.arange(HOUR - (self.survey.record.clock_start or 0.0) % HOUR, end - 1, HOUR).tolist()
        return [self.figures([pair]) for pair in zip([0.0, *inner], [*inner, end], strict=True)]

    @cached_property
    def sleep_and_waking(self) -> SleepAndWaking | None:
        """None unless the record holds an hour of each. Sleep is placed by the clock or the rate."""
        end = self.survey.duration
        if self._sleep:
            sleep, waking = self._by_clock(*self._sleep), self._by_clock(*self._sleep[::-1])
            basis = f"Sleep is {clock_text(self._sleep[0])} to {clock_text(self._sleep[1])}, as given."
        elif self.survey.record.clock_start is not None:
            sleep, waking = self._by_clock(*_NIGHT), self._by_clock(*_DAYTIME)
            basis = "Sleep is taken as 00:00 to 06:00 and waking as 09:00 to 21:00, by the record's clock."
        elif end >= _SHORTEST_DAY_S:
            sleep = self._slowest_stretches()
            margins = [0.0, *(time for start, stop in sleep for time in (start - HOUR, stop + HOUR)), end]
            waking = [pair for pair in zip(margins[::2], margins[1::2], strict=True) if pair[1] > pair[0]]
            basis = (
                "The record gives no time of day, so sleep is taken as the six hours of lowest rate, "
                "and waking as all that is an hour or more from them."
            )
        else:
            return None
        if any(sum(stop - start for start, stop in part) < HOUR for part in (sleep, waking)):
            return None
        return SleepAndWaking(self.figures(sleep), self.figures(waking), sleep, basis)

    def _by_clock(self, begins: float, ends: float) -> list[Stretch]:
        end, length = self.survey.duration, (ends - begins) % DAY
        starts = np.arange((begins - (self.survey.record.clock_start or 0.0)) % DAY - DAY, end, DAY).tolist()
        return [(max(start, 0.0), min(start + length, end)) for start in starts if start + length > 0]

    def _slowest_stretches(self) -> list[Stretch]:
        """The same six hours of each day."""
        times, rr = self._times[1:][self._usable], self._rr[self._usable]
        step = 600.0
        cells, width = int(DAY / step), int(_SLOWEST_STRETCH_S / step)
        cell = (times % DAY // step).astype(int)
        seconds, count = (
            np.convolve(np.tile(np.bincount(cell, weights, cells), 2), np.ones(width), "valid")[:cells]
            for weights in (rr, None)
        )
        enough = seconds >= 0.75 * seconds.max(initial=1.0)
        first = step * int(np.argmax(np.where(enough, seconds / np.maximum(count, 1), 0)))
        return self._by_clock(first, first + _SLOWEST_STRETCH_S)

    def rate_trend(self, step: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The middle of each step, and its mean, least and greatest rate; NaN where nothing is usable."""
        count = max(math.ceil(self.survey.duration / step), 1)
        cells = np.minimum(self._times[1:] // step, count - 1).astype(int)[self._usable]
        seconds = np.bincount(cells, self._rr[self._usable], count)
        mean = 60 * np.bincount(cells, minlength=count) / np.where(seconds > 0, seconds, np.nan)
        least, greatest = mean.copy(), mean.copy()
        np.fmin.at(least, cells, self._sustained_bpm[self._usable])
        np.fmax.at(greatest, cells, self._sustained_bpm[self._usable])
        return (np.arange(count) + 0.5) * step, mean, least, greatest

    @property
    def notes(self) -> list[str]:
        notes, whole = list(self.survey.notes), self.whole
        expected = whole.usable_s - whole.state_s[VENTRICULAR]
        covered = float(self._rr[self._usable].sum())
        if self.survey.leads and covered < 0.8 * expected - 2 * LONGEST_LEAD_IN_S:
            notes.append(
                f"The beats of '{self.beats.origin}' cover only {percent(covered / expected)} of the time, "
                "and the counts and rates are theirs. For the whole record, add --detect."
            )
        return notes

    def ectopic_times(self, kind: str) -> Floats:
        """Of the counted beats of class "s" or "v"."""
        return self._ectopy[f"{kind}_beats"]


def clock_text(seconds: float, with_seconds: bool = False) -> str:
    minutes, rest = divmod(int(seconds % DAY), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if with_seconds else "")


def _cleaned(beats: Beats, findings: Sequence[Finding]) -> CleanedIntervals:
    times = beats.times
    barred: Bools = touches(findings, (AF, VENTRICULAR, PACED, NOISE, EXCLUDED), times[:-1], times[1:])
    if beats.gaps is not None:
        barred |= beats.gaps
    return clean_intervals(beats, barred={EXCLUDED: barred})


def cleanest_stretch(survey: Survey, seconds: float) -> Stretch:
    """The stretch that loses least to findings and to cleaning; of equals, the first.

    The search ends at the first that loses nothing, so it seldom waits for a whole day.
    """
    end = survey.duration
    if end <= seconds:
        return 0.0, end
    best = (math.inf, 0.0)
    for first in np.arange(0.0, end - seconds + 1e-9, _SEARCHED_AT_ONCE_S).tolist():
        last = min(first + _SEARCHED_AT_ONCE_S + seconds, end)
        starts = np.arange(first, last - seconds + 1e-9, min(5.0, seconds / 10))
        edges, lost = _loss_so_far(survey, first, last)
        losses = (np.interp(starts + seconds, edges, lost) - np.interp(starts, edges, lost)).round(6)
        best = min(best, (float(losses.min()), float(starts[losses.argmin()])))
        if best[0] == 0:
            break
    return best[1], best[1] + seconds


def _loss_so_far(survey: Survey, start: float, end: float) -> tuple[Floats, Floats]:
    """Times, and the seconds lost before each. Unusable time counts double: AF is better than noise."""
    findings = survey.between(start, end)
    lost = [(item.start, item.end) for item in findings if item.state != OTHER]
    lost += [(item.start, item.end) for item in findings if item.state in UNUSABLE]
    if survey.has_beats:
        beats = survey.beats((start - 60, end + 60))
        if len(beats) > 1:
            cleaned = _cleaned(beats, findings)
            removed = ~cleaned.kept & (cleaned.causes != EXCLUDED)
            lost += stretches_where(removed, np.append(cleaned.times[0] - cleaned.values[0], cleaned.times))
    times = np.concatenate([np.ravel(lost), [start, end]])
    order = np.argsort(times, kind="stable")
    depth = np.cumsum(np.concatenate([np.tile([1, -1], len(lost)), [0, 0]])[order])
    return times[order], np.append(0.0, np.cumsum(depth[:-1] * np.diff(times[order])))
