"""One sequence of beats from all leads: each lead's vote counts by how clear that lead is just then."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ece_core.beats.detect.leads import Segment
from ece_core.beats.detect.marks import mark_r_peaks
from ece_core.beats.detect.peaks import Peaks, describe_peaks
from ece_core.beats.detect.sequence import FEWEST_IN_A_RHYTHM, LEAST_LOG_ODDS, choose_beats
from ece_core.beats.filters import running_quantile
from ece_core.beats.network import Arrays, log_odds, shipped
from ece_core.support.arrays import Floats, Ints
from ece_core.support.blas import one_blas_thread

_T_WAVE_REACH = 0.35  # s
_SAME_COMPLEX = 0.1  # s between its peaks in two leads
_CLOSEST = 0.15  # s between two beats
_NEARBY = 2.0  # s on either side, over which a lead is judged
_VOTES = (-3.0, 9.0)  # log odds; a beat may well be invisible in a lead, so a "no" counts for less
_CLEAR = 0.02  # an ambiguity below this makes a lead no more trustworthy
_MERE_NOISE = 1.5  # an ambiguity at which a few lone peaks are chance
_REFERENCE_SHARE = 0.2  # the first lead with so much of the best one's weight decides the wave that is marked


@dataclass(frozen=True, eq=False)
class Detection:
    """Beats, with what the detector saw at each."""

    times: Floats
    confidence: Floats  # the log odds that it is a beat
    agreement: Floats  # of the leads that show beats nearby, the share that show this one
    correlation: Floats  # with the usual complex, in the lead where that is highest
    ambiguity: (
        Floats  # doubtful peaks for each beat nearby, in the clearest lead: 0 if clean, about 1 in noise
    )

    def at(self, times: Floats) -> Self:
        """The same for another detector's beats. One that has no match here looks like noise."""
        index = _match(times, self.times, self.confidence)
        return type(self)(
            times,
            np.r_[self.confidence, LEAST_LOG_ODDS][index],
            np.r_[self.agreement, 0][index],
            np.r_[self.correlation, 0][index],
            np.r_[self.ambiguity, 1][index],
        )


@dataclass(frozen=True, eq=False)
class _Candidates:
    """The peaks of one lead that may be beats."""

    segment: Segment
    peaks: Peaks
    index: Ints  # among `peaks`
    times: Floats
    log_odds: Floats

    def clarity(self, times: Floats) -> tuple[Floats, Floats]:
        """Around each time: whether the lead shows beats, from 0 to 1, and how ambiguous its peaks are."""
        probability = 1 / (1 + np.exp(-self.log_odds))
        first, stop = (np.searchsorted(self.times, times + reach) for reach in (-_NEARBY, _NEARBY))
        sums = np.zeros((2, len(probability) + 1))
        np.cumsum([probability, 4 * probability * (1 - probability)], axis=1, out=sums[:, 1:])
        beats, doubt = sums[0, stop] - sums[0, first], sums[1, stop] - sums[1, first]
        return np.clip(beats / 1.5, 1e-3, 1) ** 2, np.abs(doubt) / (beats + 0.1)


def _candidates(segment: Segment, model: Arrays) -> _Candidates | None:
    peaks = describe_peaks(segment.bands)
    if peaks is None:
        return None
    times, scores = peaks.places / segment.fs, log_odds(model, peaks.inputs)[0]
    # A low peak at the very start is likely the T wave of a beat that was not recorded.
    scores[(times < _T_WAVE_REACH) & (peaks.heights < 0.6) & (peaks.correlation < 0.9)] = LEAST_LOG_ODDS
    index = np.flatnonzero(scores > LEAST_LOG_ODDS)
    return (
        _Candidates(segment, peaks, index, segment.start + times[index], scores[index])
        if len(index)
        else None
    )


def _match(times: Floats, others: Floats, merits: Floats) -> Ints:
    """For each time, the better of the two neighbouring `others` that are of the same complex, or -1."""
    others, merits = np.r_[others, np.inf], np.r_[merits, -np.inf]
    after = np.searchsorted(others, times)
    earlier, later = (
        np.where(np.abs(others[index] - times) <= _SAME_COMPLEX, index, -1) for index in (after - 1, after)
    )
    return np.where(merits[earlier] > merits[later], earlier, later)


@one_blas_thread
def detect_in_leads(segments: Sequence[Segment], model: Arrays | None = None) -> Detection:
    """The beats in leads that were recorded together. `model` takes the place of the shipped network."""
    leads = [lead for segment in segments if (lead := _candidates(segment, model or shipped("detector")))]
    if not leads:
        return Detection(*np.empty((5, 0)))
    times = np.concatenate([lead.times for lead in leads])
    owner = np.repeat(np.arange(len(leads)), [len(lead.times) for lead in leads])
    matches = np.array([_match(times, lead.times, lead.log_odds) for lead in leads])
    matches[owner, np.arange(len(times))] = np.concatenate([np.arange(len(lead.times)) for lead in leads])
    votes = np.array(
        [np.r_[lead.log_odds, LEAST_LOG_ODDS][at] for lead, at in zip(leads, matches, strict=True)]
    )
    kept = np.flatnonzero(votes.argmax(axis=0) == owner)  # a complex stands where it is most convincing
    kept = kept[np.argsort(times[kept], kind="stable")]
    times, matches, votes = times[kept], matches[:, kept], votes[:, kept]

    alive, ambiguity = np.array([lead.clarity(times) for lead in leads]).transpose(1, 0, 2)
    weights = alive / (ambiguity + _CLEAR)
    confidence = np.average(np.clip(votes, *_VOTES), axis=0, weights=weights)
    confidence = np.clip(confidence, votes.min(axis=0), votes.max(axis=0)) if len(leads) > 1 else votes[0]
    chosen = choose_beats(times, confidence)
    if len(chosen) < FEWEST_IN_A_RHYTHM and (ambiguity[:, chosen] > _MERE_NOISE).all():
        chosen = chosen[:0]

    marks, correlation = _timed(leads, matches[:, chosen], votes[:, chosen], weights[:, chosen])
    order = np.argsort(marks, kind="stable")[: np.count_nonzero(np.isfinite(marks))]
    order = order[np.diff(marks[order], prepend=-np.inf) >= _CLOSEST]
    chosen = chosen[order]
    return Detection(
        marks[order],
        confidence[chosen],
        np.average(votes[:, chosen] > 0, axis=0, weights=alive[:, chosen]) if len(chosen) else marks[order],
        correlation[order],
        ambiguity[weights[:, chosen].argmax(axis=0), chosen],
    )


def _timed(leads: list[_Candidates], matches: Ints, votes: Floats, clarity: Floats) -> tuple[Floats, Floats]:
    """Each beat's time, or NaN where no lead can mark it, and its best correlation with the usual complex."""
    times, correlation, weights = np.zeros((3, *matches.shape))
    times[:] = np.nan
    for row, lead in enumerate(leads):
        seen = np.flatnonzero(matches[row] >= 0)
        index = lead.index[matches[row, seen]]
        places, is_usual = mark_r_peaks(lead.segment, lead.peaks, index)
        times[row, seen] = lead.segment.start + places / lead.segment.fs
        correlation[row, seen] = lead.peaks.correlation[index]
        # The timing's variance grows with what the usual complex leaves unexplained.
        weights[row, seen] = is_usual / (1.003 - correlation[row, seen]) * np.sqrt(clarity[row, seen])
    weights[np.isnan(times)] = 0
    totals = weights.sum(axis=1)
    reference = int(np.argmax(totals >= _REFERENCE_SHARE * totals.max()))
    for row in range(len(leads)):
        both = np.flatnonzero((weights[row] > 0) & (weights[reference] > 0))
        if row != reference and len(both):  # the leads peak at different times, and posture changes that
            lags = running_quantile(times[row, both] - times[reference, both], 20)
            times[row] -= np.interp(np.arange(times.shape[1]), both, lags)
    preference = np.where(np.isnan(times), -np.inf, np.minimum(votes, 2))
    preference[reference] += 0.01
    marks = times[preference.argmax(axis=0), np.arange(times.shape[1])]
    usual = np.flatnonzero(weights.any(axis=0))
    marks[usual] = (np.nan_to_num(times) * weights).sum(axis=0)[usual] / weights.sum(axis=0)[usual]
    return marks, correlation.max(axis=0)
