"""Beats of like shape in groups, so that a person can judge and relabel thousands at once."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ece_core.beats.detect.leads import ecg_leads, read_segment
from ece_core.beats.detect.pace import slowing_of
from ece_core.beats.filters import band_pass, bridged_means
from ece_core.beats.network import Array
from ece_core.beats.pieces import MARGIN, block_edges
from ece_core.beats.templates import spread_over, unit_rows
from ece_core.records.model import Beats, Record
from ece_core.support.arrays import Floats, Ints
from ece_core.support.tasks import report_progress

_COMPARED = np.arange(-10, 15) * 0.008  # s from the mark: the complex
_SHOWN = np.arange(-75, 113) * 0.004  # s: the whole beat
_BAND = (1.0, 25.0)  # Hz
_ALIKE = 0.9  # correlation with a group's mean
_MOST_LEADS = 3
_MOST_GROUPS = 24
_FEWEST_BEATS = 2


@dataclass(frozen=True, eq=False)
class BeatGroup:
    """`BeatEditor.relabel_all(group.samples, label)` relabels it in one edit."""

    indices: Ints  # among the beats that were grouped, in order of time
    samples: Ints  # their ticks, which stay right when other beats are added or deleted
    correlations: Floats  # of each with the group's mean; look at the lowest before relabelling
    labels: dict[str, int]  # how many have each label, the commonest first
    leads: tuple[int, ...]
    times: Floats  # s from the mark
    shapes: Floats  # the median beat: a row for each of `leads`, in its unit
    is_rest: bool  # these are the beats that fit no group, and are not like each other

    def __len__(self) -> int:
        return len(self.indices)


def group_beats(record: Record, lead: int | None, beats: Beats) -> list[BeatGroup]:
    """The groups by QRS shape, the largest first and the rest last. `lead` None takes up to three leads."""
    leads = ecg_leads(record, lead, "Beats cannot be grouped")
    slowing = slowing_of(record, leads)
    leads = tuple(
        leads[round(place)] for place in np.linspace(0, len(leads) - 1, min(len(leads), _MOST_LEADS))
    )
    if not len(beats):
        return []
    rows = _complexes(record, leads, beats.times * slowing, slowing)
    fits = rows @ _group_means(rows).T
    correlations = fits.max(axis=1, initial=0)
    numbers = np.c_[fits, np.full(len(rows), _ALIKE, np.float32)].argmax(axis=1)
    groups = []
    for number in np.unique(numbers).tolist():
        indices = np.flatnonzero(numbers == number)
        groups.append(
            BeatGroup(
                indices,
                beats.samples[indices],
                correlations[indices],
                dict(Counter(beats.labels[indices].tolist()).most_common()),
                leads,
                _SHOWN / slowing,
                np.array(
                    [_median_beat(record, i, beats.samples[indices] / beats.fs, slowing) for i in leads]
                ),
                is_rest=number == fits.shape[1],
            )
        )
    return sorted(groups, key=lambda group: (group.is_rest, -len(group)))


def _complexes(record: Record, leads: tuple[int, ...], times: Floats, slowing: float) -> Array:
    """A row of norm 1 for each beat: its complexes in all leads, side by side."""
    rows = np.zeros((len(times), len(leads), len(_COMPARED)), np.float32)
    edges = block_edges(record, leads, slowing)
    for start, stop in pairwise(edges.tolist()):
        report_progress(start / max(edges[-1], 1), "Grouping beats")
        own = slice(*np.searchsorted(times, (start, stop)))
        for row, lead in enumerate(leads):
            segment = read_segment(record, lead, start - MARGIN, stop + MARGIN, slowing)
            if len(segment.x):
                x = band_pass(bridged_means(segment.x, 1, 0), segment.fs, *_BAND)
                places = (times[own, None] + _COMPARED - segment.start) * segment.fs
                rows[own, row] = np.interp(places, np.arange(len(x)), x)
    rows -= rows.mean(axis=2, keepdims=True)
    flat = rows.reshape(len(times), -1)
    flat /= np.linalg.norm(flat, axis=1, keepdims=True) + 1e-30
    return flat


def _group_means(rows: Array) -> Array:
    """Take the commonest shape, set its beats aside, and go on with the others."""
    means: list[Array] = []
    left = np.arange(len(rows))
    while len(means) < _MOST_GROUPS and len(left) >= _FEWEST_BEATS:
        sample = rows[spread_over(left, 400)]
        alike = sample @ sample.T >= _ALIKE
        members = alike[alike.sum(axis=1).argmax()]
        if members.sum() < _FEWEST_BEATS:
            break
        means.append(unit_rows(sample[members].sum(axis=0)[None])[0])
        left = left[rows[left] @ means[-1] < _ALIKE]
    return np.array(means, np.float32).reshape(-1, rows.shape[1])


def _median_beat(record: Record, lead: int, times: Floats, slowing: float) -> Floats:
    fs, shown = record.leads[lead].rate, []
    offsets = np.rint(_SHOWN / slowing * fs).astype(np.int64)
    for time in times[spread_over(np.arange(len(times)), 25)].tolist():
        first = max(round(time * fs) + offsets[0], 0)
        x = record.read(lead, first, round(time * fs) + offsets[-1] + 1)
        if len(x) and np.isfinite(x).all():
            shown.append(
                np.interp((time + _SHOWN / slowing) * fs - first, np.arange(len(x)), x - np.median(x))
            )
    return np.median(shown, axis=0) if shown else np.full(len(_SHOWN), np.nan)
