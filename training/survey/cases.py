"""Signals with their detected beats, as they are and altered, for the models that look at the ECG."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal

from benchmarks.common import data_folder
from ece_core.beats.blocks import beat_grid
from ece_core.beats.source import find_beats
from ece_core.records.lookup import duration
from ece_core.records.memory import MemoryRecord
from ece_core.records.model import Lead, Record
from ece_core.support.arrays import Bools, Floats
from ece_core.survey.detection import Evidence
from ece_core.survey.models import Models, shipped
from training.beats import altered_ecg
from training.beats.data import nearest
from training.survey.data import fold_of, records

_SAME_BEAT_S = 0.15


def record_of(signals: Sequence[Floats], fs: float, title: str = "altered") -> Record:
    leads = tuple(Lead(f"ECG{index}", "mV", fs, len(x)) for index, x in enumerate(signals))
    return MemoryRecord(signals, name=title, title=title, source=title, format="memory", leads=leads)


def evidence_of(record: Record, lead: int | None = None, models: Models = shipped) -> Evidence:
    grid = beat_grid(record, lead)
    segments = grid.segments(record, 0)  # these records are shorter than a block
    beats = grid.with_margins(record, 0, segments)
    return Evidence(segments, beats, (0.0, duration(record)), models=models)


@dataclass(frozen=True, eq=False)
class Strip:
    """One of cinc2017."""

    name: str
    label: str  # N, A (AF), O (other) or ~ (noisy)
    fold: int
    evidence: Evidence


@cache
def challenge_strips() -> list[Strip]:
    lines = (data_folder() / "cinc2017" / "REFERENCE-v3.csv").read_text(encoding="utf-8").split()
    labels = dict(line.split(",") for line in lines)
    return [
        Strip(item.name, labels[item.name], fold_of(item), evidence_of(item)) for item in records("cinc2017")
    ]


@dataclass(frozen=True, eq=False)
class Excerpt:
    signals: list[Floats]
    fs: float
    beats: Floats  # the reference, in seconds
    start: float = 0.0  # in its record
    speed: float = 1.0

    def height(self, x: Floats) -> float:
        places, reach = np.rint(self.beats[1:40] * self.fs).astype(int), round(0.06 * self.fs)
        return float(np.median([np.ptp(x[max(at - reach, 0) : at + reach]) for at in places]))


def excerpts(record: Record, count: int, seconds: float, random: np.random.Generator) -> Iterator[Excerpt]:
    """Of one lead or of both. Some are played faster, as a stand-in for a child's ECG."""
    fs, times = record.leads[0].rate, find_beats(record, None).times
    for start in np.linspace(0, duration(record) - seconds, count).round().tolist():
        leads = [[0], [0], [1], [0, 1], [0, 1]][random.integers(5)]
        inside = times[(times >= start) & (times < start + seconds)] - start
        if len(inside) < 20 or np.diff(inside).max() > 8:  # ventricular flutter has no beats
            continue
        fastest = max(float(np.median(np.diff(inside))) / 0.36, 1)
        speed = random.uniform(1, min(fastest, 2.2)) if random.random() < 0.25 else 1.0
        signals = [record.read(lead, round(start * fs), round((start + seconds) * fs)) for lead in leads]
        yield Excerpt(signals, fs * speed, inside / speed, start, speed)


def with_bursts(excerpt: Excerpt, random: np.random.Generator) -> list[Floats]:
    """The signals with bursts of noise, from harmless to overwhelming, in one lead or in all."""
    fs, signals = excerpt.fs, [x.copy() for x in excerpt.signals]
    band = signal.butter(2, (5, 30), "bandpass", fs=fs, output="sos")
    heights, start = [excerpt.height(x) for x in signals], round(random.uniform(0, 20) * fs)
    while start < len(signals[0]) - 2 * fs:
        length = min(round(altered_ecg.log_uniform(random, 3, 70) * fs), len(signals[0]) - start)
        level, is_loose = altered_ecg.log_uniform(random, 0.04, 0.8), random.random() < 0.08
        for x, height in zip(signals, heights, strict=True):
            if len(signals) == 1 or random.random() < 0.9:
                noise = altered_ecg.noise(length, fs, random)
                noise *= (
                    level * height * random.uniform(0.7, 1.4) / max(signal.sosfilt(band, noise).std(), 0.15)
                )
                x[start : start + length] = (
                    noise * random.random() if is_loose else x[start : start + length] + noise
                )
        start += length + round(random.uniform(5, 50) * fs)
    return signals


def wrong_intervals(found: Floats, reference: Floats) -> Bools:
    """For each interval of `found`: whether one of its beats is false, or a beat is missed in it."""
    if not len(reference):
        return np.ones(len(found) - 1, bool)
    partner = nearest(found, reference)
    is_false = np.abs(reference[partner] - found) > _SAME_BEAT_S
    return is_false[:-1] | is_false[1:] | (np.diff(partner) != 1)


def with_spikes(excerpt: Excerpt, random: np.random.Generator) -> list[Floats]:
    """The signals with a pacemaker's spike before each complex, before each P wave, or both."""
    fs, leads_s = excerpt.fs, [[0.07], [0.07], [0.22], [0.07, 0.23]][random.integers(4)]
    times = (excerpt.beats[:, None] - np.array(leads_s) * random.uniform(0.8, 1.2)).ravel()
    width = max(altered_ecg.log_uniform(random, 0.0007, 0.003) * fs, 0.45)  # in samples
    places = np.rint(times * fs).astype(int)[:, None] + np.arange(-8, 9)
    shapes = np.exp(-0.5 * ((places - times[:, None] * fs) / width) ** 2)
    signals = [x.copy() for x in excerpt.signals]
    for x in signals:
        size = random.choice([-1, 1]) * excerpt.height(x) * altered_ecg.log_uniform(random, 0.25, 1.2)
        x[np.clip(places, 0, len(x) - 1)] += size * shapes
    return signals
