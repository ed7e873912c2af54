"""Train the beat classifier on DS1 and svdb."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ece_core.beats.classify import CLASSES
from ece_core.beats.classify.inputs import describe_beats
from ece_core.beats.detect.fusion import detect_in_leads
from ece_core.beats.detect.leads import Segment
from ece_core.beats.network import MODELS, Arrays
from ece_core.learn.store import save_arrays
from ece_core.records.model import Record
from training.beats import altered_ecg as alter
from training.beats.altered_rhythm import Splicer, recorded_rhythms
from training.beats.data import CREDIT, Strip, classes_of, pair_up, strip_of, training_records
from training.beats.networks import TrainingSet, fit_networks

SEED = 2004
Leads = Sequence[Strip]  # recorded together


def examples_of(leads: Leads, detect: bool = False) -> TrainingSet | None:
    """With `detect`, the beats are the detector's, and the reference gives only their classes."""
    segments, first = [Segment(lead.x, lead.fs) for lead in leads], leads[0]
    times, classes = first.beats / first.fs, classes_of(first.labels)
    if detect:
        times = detect_in_leads(segments).times
        real, found = pair_up(first.beats, np.rint(times * first.fs).astype(np.int64), first.fs)
        reference, classes = classes, np.full(len(times), "")
        classes[found] = reference[real]
    if len(times) == 0:
        return None
    return TrainingSet.of(describe_beats(segments, times), np.searchsorted(CLASSES, classes), classes != "")


def some_of(leads: Leads, rng: np.random.Generator) -> Leads:
    return [leads, leads, leads[:1], leads[1:]][rng.integers(4)]


def parts_of(leads: Leads, rng: np.random.Generator) -> Iterator[Leads]:
    """Parts of the record: faster or slower, noisy in one lead or in both, and short."""

    def part(seconds: float) -> Leads:
        length = round(seconds * leads[0].fs)
        start = int(rng.integers(len(leads[0].x) - length))
        return [alter.cut(lead, start, start + length) for lead in some_of(leads, rng)]

    for _ in range(4):
        rate, speed = float(rng.choice(alter.RATES[:-2])), alter.log_uniform(rng, 0.85, 1.18)
        changed = [alter.resampled(lead, rate, speed) for lead in part(300)]
        yield [alter.with_noise(lead, rng) if rng.random() < 0.6 else lead for lead in changed]
    for _ in range(10):
        yield part(alter.log_uniform(rng, 6, 40))


def other_rhythms(leads: Leads, rng: np.random.Generator) -> Iterator[Leads]:
    splicer = Splicer(leads, rng)
    yield splicer.fibrillation()
    yield splicer.ventricular_runs()
    if splicer.is_regular:
        yield splicer.atrial_runs()
        yield splicer.atrial_runs()
        yield splicer.uneven_sinus()
        yield splicer.breathing()
        yield splicer.late_atrial_beats()
        yield splicer.late_atrial_beats()
        for index in rng.integers(len(recorded_rhythms()), size=4):
            yield splicer.like(*recorded_rhythms()[index])


def examples_from(record: Record, rng: np.random.Generator) -> TrainingSet:
    leads = [strip_of(record, lead) for lead in (0, 1)]
    altered = (examples_of(part) for part in parts_of(leads, rng))
    spliced = (examples_of(some_of(made, rng)) for made in other_rhythms(leads, rng))
    parts = (
        ([examples_of(leads, detect=True)], (1500, 300, 300)),
        ([examples_of(leads[:1])], (500, 120, 120)),
        ([examples_of(leads[1:])], (300, 80, 80)),
        (altered, (700, 120, 120)),
        (spliced, (1300, 170, 100)),
    )
    return TrainingSet.joined(TrainingSet.joined(sets).thinned(most, rng) for sets, most in parts)


def fit(examples: Sequence[TrainingSet]) -> Arrays:
    rates = [3e-3] * 4 + [5e-4] * 2
    return fit_networks(TrainingSet.joined(examples), (64, 32), rates, (0.15, 0.3), SEED, penalty=0.03)


def training_sets(chosen: Sequence[tuple[str, Record]]) -> list[TrainingSet]:
    return [examples_from(record, np.random.default_rng([SEED, int(record.name)])) for _, record in chosen]


def train(folder: Path = MODELS, most_records: int | None = None) -> None:
    save_arrays(folder / "classifier.npz", fit(training_sets(training_records()[:most_records])), CREDIT)
