"""Beats with the cardiologists' marks of their boundaries, and more beats made from these few."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ece_core.beats.lwm.averaging import average_beats, cut_rows
from ece_core.beats.lwm.network import RATE, TIMES
from ece_core.beats.source import DEFAULT_DETECTOR, find_beats
from ece_core.records.lookup import find_lead
from ece_core.records.model import BEAT_SYMBOLS, Annotations, Beats, Record
from ece_core.support.arrays import Bools, Floats, Ints
from training.rhythm.corpus import open_listed
from training.waves.examples import LATEST_T_END, Examples
from training.waves.records import ANNOTATORS

_WIDE_TIMES: Floats = np.arange(-110, 400) * (1000 / RATE)  # ms; leaves room to change a beat's pace
# A wave is marked as its onset, its peak and its end. A T may lack its onset, and have two peaks.
_BEAT = re.compile(rf"\([{re.escape(''.join(BEAT_SYMBOLS))}]\)\(?t+\)")
_SAME_BEAT_MS = 150.0
_QTDB_WEIGHT = 2.5  # its records hold more beats, and their marks hold for both leads
_AVERAGED_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class MarkedRecord:
    record: Record
    lead: int | None  # that was marked; None where the marks hold for all leads
    beats: Beats  # detected
    indices: Ints  # of the detected beat that is nearest to each marked one
    boundaries: Floats  # by marked beat and `BOUNDARIES`, in ms from the detected mark
    is_found: Bools  # whether that is the same beat


@dataclass(frozen=True, eq=False)
class Patient:
    single: Floats  # by beat, lead and `_WIDE_TIMES`
    averaged: Floats
    rr: Floats  # by beat: the intervals before and after it
    boundaries: Floats
    lead: int | None


def marked_beats(marks: Annotations) -> Floats:
    """A row for each beat with a marked T: the times of its mark and of its `BOUNDARIES`, in seconds."""
    places = [
        (match.start() + 1, match.start(), match.start() + 2, match.end() - 1)
        for match in _BEAT.finditer("".join(marks.symbols))
    ]
    return marks.samples[np.array(places, dtype=int).reshape(-1, 4)] / marks.fs


def open_marked(title: str) -> MarkedRecord:
    record, annotator = open_listed(title), ANNOTATORS[title.partition("/")[0]]
    times = marked_beats(record.annotations(annotator))
    beats = find_beats(record, None, detector=DEFAULT_DETECTOR)
    indices = np.abs(beats.times - times[:, :1]).argmin(axis=1)
    marks = 1000 * (times - beats.times[indices, None])
    lead = find_lead(record, "ii") if annotator == "ii" else None
    return MarkedRecord(record, lead, beats, indices, marks[:, 1:], np.abs(marks[:, 0]) <= _SAME_BEAT_MS)


def read_patient(marked: MarkedRecord) -> Patient:
    record, beats, indices = marked.record, marked.beats, marked.indices[marked.is_found]
    leads = tuple(range(len(record.leads)))
    single = np.stack(
        [cut_rows(record, lead, beats.times[indices], _WIDE_TIMES)[0] for lead in leads], axis=1
    )
    averages = average_beats(record, leads, beats, indices[0], indices[-1] + 1, _WIDE_TIMES)
    rows, rr = indices - indices[0], np.column_stack([averages.rr_before, averages.rr_after])
    return Patient(single, averages.signals[rows], rr[rows], marked.boundaries[marked.is_found], marked.lead)


def _two_leads(patient: Patient, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """A beat in two leads, each with a part of the other; its intervals; and its boundaries."""
    beat = int(rng.integers(len(patient.boundaries)))
    boundaries, leads = patient.boundaries[beat], patient.single[beat]
    if rng.random() < _AVERAGED_SHARE:
        leads = patient.averaged[beat]
    # One mark scatters by nearly 20 ms, so each is drawn towards the patient's usual one.
    usual = np.median(patient.boundaries, axis=0)
    if (
        abs(boundaries[0] - usual[0]) < 30
        and abs(patient.rr[beat, 0] / np.median(patient.rr[:, 0]) - 1) < 0.15
    ):
        boundaries = 0.3 * boundaries + 0.7 * usual
    chosen = rng.permutation(len(leads))[:2]
    if patient.lead is not None:
        chosen[0] = patient.lead
    pair = leads[chosen] / (leads[chosen].std(axis=1, keepdims=True) + 1e-9)
    mixing = rng.normal(0, 0.5, (2, 1)) * (rng.random((2, 1)) < 0.4)
    return pair + mixing * pair[::-1], patient.rr[beat], boundaries


def _reshaped(patient: Patient, rng: np.random.Generator) -> tuple[Floats, float, float, Floats]:
    """A beat with another size of T, and with its QRS, ST segment, T and what follows each at a new pace."""
    pair, (before, after), (onset, end, t_end) = _two_leads(patient, rng)
    next_p = max(after - 250, t_end + 20)
    knots = np.array([_WIDE_TIMES[0], onset, end, end + 0.4 * (t_end - end), t_end, next_p, 4000])
    slow = rng.uniform(-0.25, 0.5) * (rng.random() < 0.6)
    paces = np.exp(rng.normal([0, 0, slow, slow, slow / 2, 0], [0.1, 0.12, 0.2, 0.12, 0.4, 0.1]))
    moved = np.concatenate([[0], np.cumsum(np.diff(knots) * paces)])
    moved -= moved[1] - onset * paces[1] + rng.normal(0, 14)  # annotators place the mark otherwise
    sources, is_t = np.interp(TIMES, moved, knots), (end < _WIDE_TIMES) & (t_end > _WIDE_TIMES)
    for signal in pair:
        line = np.interp(_WIDE_TIMES, [end, t_end], np.interp([end, t_end], _WIDE_TIMES, signal))
        signal += (signal - line) * is_t * np.expm1(rng.normal(0, 0.25))
    new_after = np.interp(after, knots, moved)
    signals = np.array([np.interp(sources, _WIDE_TIMES, signal) for signal in pair])
    return signals, before * new_after / after, new_after, moved[[1, 2, 4]]


def marked_examples(patients: Sequence[Patient], count: int, rng: np.random.Generator) -> Examples:
    weights = np.array([_QTDB_WEIGHT if patient.lead is None else 1 for patient in patients])
    examples = []
    for chosen in rng.choice(len(patients), count, p=weights / weights.sum()):
        while (example := _reshaped(patients[chosen], rng))[3][2] > LATEST_T_END:
            pass
        examples.append(example)
    return Examples(*map(np.array, zip(*examples, strict=True)))
