"""Where each beat's QRS begins and ends and its T ends, or that the end of T is too unclear to give."""

from typing import NamedTuple

import numpy as np

from ece_core.beats.lwm.averaging import average_beats
from ece_core.beats.lwm.network import TIMES, BoundaryNetwork, network_inputs, shipped_network
from ece_core.beats.lwm.segments import LEAST_RATE
from ece_core.records.model import Beats, Record
from ece_core.support.arrays import Float32s, Floats

_BEATS_AT_ONCE = 16  # stays in the cache
_PULL_MS = 40.0  # scores farther than this from their median hardly move a boundary
_FAR_MS = 80.0  # about the distance to the end of another hump
_MOST_DOUBT = 0.14  # the probability that T ends farther away than that
_NEEDED_BEFORE_MS, _NEEDED_AFTER_MS = 100.0, 20.0  # of valid signal, before the mark and after T
_NEXT_QRS_MS = 30.0  # before the next mark
_SHORTEST_QRS_MS = 30.0
_LONGEST_QRS_MS = 260.0  # or, where the mark lies after the QRS, the end of T would pass for its end


class Boundaries(NamedTuple):
    """In ms from each beat's mark."""

    qrs_onset: Floats
    qrs_end: Floats
    t_end: Floats  # NaN where it is unclear


def interval_leads(record: Record, lead: int, lead_alone: bool) -> tuple[int, ...]:
    """The leads that give the intervals: `lead` and, unless the user named it, the first other ECG lead."""
    others = [
        index
        for index, other in enumerate(record.leads)
        if index != lead and other.is_ecg and other.length and other.rate >= LEAST_RATE
    ]
    return (lead,) if lead_alone else (lead, *others[:1])


def find_boundaries(
    record: Record,
    leads: tuple[int, ...],
    beats: Beats,
    start: int,
    stop: int,
    network: BoundaryNetwork | None = None,
) -> Boundaries:
    """Those of beats `start:stop`, in one lead or in two together. They are the same in any range."""
    signals, is_missing, rr_before, rr_after = average_beats(record, leads, beats, start, stop, TIMES)
    is_missing |= np.ptp(signals, axis=2, keepdims=True) <= 1e-12 * np.abs(signals[..., :1])
    # Where one lead misses more of a beat than the other, the other stands in for it.
    losses = is_missing.sum(axis=2)
    rows, poorer = np.nonzero(losses > losses[:, ::-1])
    signals[rows, poorer], is_missing[rows, poorer] = signals[rows, 1 - poorer], is_missing[rows, 1 - poorer]

    found, doubt = np.empty((len(signals), 3)), np.empty(len(signals))
    for first in range(0, len(signals), _BEATS_AT_ONCE):
        part = slice(first, first + _BEATS_AT_ONCE)
        inputs = network_inputs(signals[part], rr_before[part], rr_after[part])
        found[part], doubt[part] = _locate((network or shipped_network()).scores(inputs))
    onset, end, t_end = found.T
    end = np.maximum(end, onset + _SHORTEST_QRS_MS)
    to_next = np.diff(beats.samples[start : stop + 1], append=np.inf)[: len(signals)] * (1000 / beats.fs)
    is_needed = (TIMES >= -_NEEDED_BEFORE_MS) & (t_end[:, None] + _NEEDED_AFTER_MS >= TIMES)
    is_clear = (doubt <= _MOST_DOUBT) & (t_end > end) & (t_end < to_next - _NEXT_QRS_MS)
    is_clear &= ~(is_missing.any(axis=1) & is_needed).any(axis=1) & (
        record.leads[leads[0]].rate >= LEAST_RATE
    )
    return Boundaries(onset, end, np.where(is_clear, t_end, np.nan))


def _locate(scores: Float32s) -> tuple[Floats, Floats]:
    """Each beat's boundaries, and the probability that the last is far off."""
    exponents = np.ascontiguousarray(scores, np.float64)
    onsets = TIMES[exponents[:, 0].argmax(axis=1), None]
    exponents[:, 1][onsets + _LONGEST_QRS_MS < TIMES] = -np.inf
    probabilities = np.exp(exponents - exponents.max(axis=2, keepdims=True))
    probabilities /= probabilities.sum(axis=2, keepdims=True)
    above = np.clip((probabilities.cumsum(axis=2) - 0.5) / (probabilities + 1e-300), 0, 1)
    medians = TIMES[-1] - (above.sum(axis=2, keepdims=True) - 0.5) * (TIMES[1] - TIMES[0])
    weights = probabilities * np.exp(-0.5 * ((TIMES - medians) / _PULL_MS) ** 2)
    times = (weights * TIMES).sum(axis=2) / weights.sum(axis=2)
    return times, (probabilities[:, -1] * (np.abs(TIMES - times[:, -1:]) > _FAR_MS)).sum(axis=1)
