"""Train the network that judges the detector's peaks, on DS1 and svdb."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from ece_core.beats.detect.bands import Bands
from ece_core.beats.detect.peaks import describe_peaks
from ece_core.beats.network import MODELS, Arrays
from ece_core.learn.store import save_arrays
from ece_core.records.model import Record
from training.beats import altered_ecg as alter
from training.beats.data import CREDIT, TOLERANCE, Strip, nearest, strip_of, training_records
from training.beats.networks import TrainingSet, fit_networks

SEED = 1985


def variants(strip: Strip, rng: np.random.Generator) -> Iterator[Strip]:
    """The strip, and parts of it at other rates and speeds, noisy, faulty and short."""
    yield strip
    for turn in range(12):
        speed = alter.log_uniform(rng, 0.75, 1.5)
        part = alter.resampled(alter.random_cut(strip, 150, rng), float(rng.choice(alter.RATES)), speed)
        yield alter.with_noise(part, rng) if turn % 3 else alter.with_faults(part, rng)
        for _ in range(3):
            yield alter.random_cut(part, rng.uniform(2, 12), rng)


def invented(count: int, rng: np.random.Generator) -> Iterator[Strip]:
    for turn in range(count):
        seconds = alter.log_uniform(rng, 4, 90)
        strip = alter.synthetic(seconds, rng)
        if turn % 3 == 0:
            strip = alter.joined(strip, alter.synthetic(seconds, rng))
        strip = alter.resampled(strip, float(rng.choice(alter.RATES)))
        yield alter.with_faults(strip, rng) if turn % 5 == 0 else strip
        if turn % 4 == 0:
            yield alter.beatless(seconds, rng)


def examples_of(strip: Strip) -> TrainingSet | None:
    """Each peak's inputs, and whether it is a beat. A beat's lesser peaks are neither."""
    peaks = describe_peaks(Bands(strip.x, strip.fs))
    if peaks is None:
        return None
    is_beat, is_clear = np.zeros(len(peaks.places), bool), strip.scored.take(peaks.places, mode="clip")
    if len(strip.beats):
        owner = nearest(peaks.places, strip.beats)
        distance = np.abs(peaks.places - strip.beats[owner]) / strip.fs
        merit = np.where(distance < 0.1, peaks.heights, -np.inf)
        best = np.full(len(strip.beats), -np.inf)
        np.maximum.at(best, owner, merit)
        is_beat = (distance < 0.1) & (merit == best[owner])
        is_clear &= is_beat | (distance > TOLERANCE)
    edge = 0.03 * strip.fs
    is_clear &= (peaks.places > edge) & (peaks.places < len(strip.x) - edge)
    return TrainingSet.of(peaks.inputs, is_beat, is_clear)


def gather(strips: Iterator[Strip]) -> TrainingSet:
    return TrainingSet.joined(map(examples_of, strips))


def examples_from(record: Record, rng: np.random.Generator) -> TrainingSet:
    leads = [strip_of(record, lead) for lead in (0, 1)]
    changing = alter.joined(alter.random_cut(leads[1], 400, rng), alter.random_cut(leads[0], 200, rng))
    return gather(chain(*(variants(lead, rng) for lead in leads), [changing]))


def training_sets(chosen: Sequence[Record], synthetic: int = 2000) -> tuple[list[TrainingSet], TrainingSet]:
    """One for each record, and one of synthetic strips."""
    rng = np.random.default_rng(SEED)
    return [examples_from(record, rng) for record in chosen], gather(invented(synthetic, rng))


def fit(examples: Sequence[TrainingSet]) -> Arrays:
    rates = [4e-3] * 10 + [1e-3] * 6 + [2e-4] * 3
    return fit_networks(TrainingSet.joined(examples), (48, 24), rates, [0], SEED, batch=1024)


def train(folder: Path = MODELS, most_records: int | None = None) -> None:
    chosen = [record for _, record in training_records()][:most_records]
    real, synthetic = training_sets(chosen, 45 * most_records if most_records else 2000)
    save_arrays(folder / "detector.npz", fit([*real, synthetic]), CREDIT)
