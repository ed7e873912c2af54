"""More patients from few: other rates, other wave shapes, noise, and the artefacts of resuscitation."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ece_core.records.model import Beats, Episode
from ece_core.rhythm.episodes import OTHER
from ece_core.rhythm.quality import moving_mean
from ece_core.rhythm.trace import BAND_RATE, RATE, filter_by_gain
from ece_core.support.arrays import Floats
from training.rhythm.corpus import Case, derive_case

_BURST_S = 8
_RUN_S = 25
_FEWEST_BEATS = 20
_MOTION_S = 300


def _log_frequency(hertz: Floats) -> Floats:
    """In natural logarithms, from 5 Hz, where fibrillation lies."""
    return np.log(np.maximum(hertz, 0.5) / 5)


def random_response(rng: np.random.Generator, hertz: Floats) -> NDArray[np.complex128]:
    """A tilt of the spectrum and of its phase, which makes one lead look like another."""
    tilt, turn, twist = rng.normal(0, [0.3, 0.35, 0.25])
    return np.exp(tilt * _log_frequency(hertz) + 1j * (turn + twist * _log_frequency(hertz)))


def _noise_burst(rng: np.random.Generator, times: Floats) -> Floats:
    centre, width = rng.uniform(-1.8, 1.8), rng.uniform(0.3, 1.2)
    noise = filter_by_gain(
        rng.normal(size=len(times)),
        RATE,
        lambda hertz: np.exp(-0.5 * ((_log_frequency(hertz) - centre) / width) ** 2),
    )
    noise *= np.exp(
        np.interp(times, np.arange(_BURST_S + 1), rng.normal(0, rng.uniform(0, 0.8), _BURST_S + 1))
    )
    loudest = 0.6 if abs(centre) < 0.8 else 1.3  # noise in fibrillation's band would soon change the truth
    return noise * (loudest * rng.random() ** 2 / noise.std())


def _artefact(rng: np.random.Generator, times: Floats) -> Floats:
    phase = (times * rng.uniform(0.7, 1.7) + rng.random()) % 1
    compressions = np.maximum(np.sin(2 * np.pi * phase), 0) ** 2
    since_jolt = times - rng.uniform(0, _BURST_S - 2)
    jolt = (since_jolt > 0) * np.exp(-np.abs(since_jolt) / rng.uniform(0.05, 1))
    pacing = 2.0 * (phase < 0.01)
    return (compressions, jolt, pacing)[rng.integers(3)] * rng.uniform(1.5, 9) * rng.choice([-1, 1])


def interference(rng: np.random.Generator, size: int) -> Floats:
    """Samples at 250 Hz to add to a lead whose deviation is 1. Their kind changes every few seconds."""
    times = np.arange(_BURST_S * RATE) / RATE
    fade = np.minimum(1, 4 * np.minimum(times, times[::-1]))
    bursts = np.zeros((size // len(times) + 1, len(times)))
    for burst in bursts:
        if rng.random() < 0.6:
            burst += _noise_burst(rng, times)
        if rng.random() < 0.12:
            burst += _artefact(rng, times)
    return (bursts * fade).ravel()[:size]


def distorted(case: Case, rng: np.random.Generator, noise: Floats) -> Case:
    """The whole lead at another pace, in another shape, with a stretch of `noise` added."""
    pace = float(np.exp(rng.uniform(-0.2, 0.3)))
    wide = case.trace.wide
    places = np.arange(0, len(wide) - 1, pace)
    samples = np.interp(places, np.arange(len(wide)), wide)
    samples = filter_by_gain(samples, RATE, lambda hertz: random_response(rng, hertz))
    heights = np.sqrt(moving_mean(case.trace.band.astype(float) ** 2, 10 * RATE))
    first = rng.integers(len(noise) - len(samples))
    samples += rng.random() * noise[first : first + len(samples)] * heights[(places // 2).astype(int)]
    for start, end in (case.trace.unreadable * RATE / pace).astype(int):
        samples[start:end] = np.nan
    truth = [Episode(item.start / pace, item.end / pace, item.rhythm) for item in case.truth]
    return derive_case(case, samples, truth)


def with_motion(case: Case, motion: Floats, rng: np.random.Generator) -> Case | None:
    """Five minutes of the lead without a ventricular rhythm, with spells of electrode motion."""
    calm = [item for item in case.truth if item.rhythm == OTHER and item.end - item.start > _MOTION_S + 2]
    if not calm:
        return None
    chosen = calm[rng.integers(len(calm))]
    first = int(rng.uniform(chosen.start + 1, chosen.end - _MOTION_S))
    samples = case.trace.wide[first * RATE : (first + _MOTION_S) * RATE].astype(float)
    height = case.trace.band[first * BAND_RATE : (first + _MOTION_S) * BAND_RATE].std()
    for start in range(30 * RATE, len(samples), 100 * RATE):
        size = int(rng.uniform(8, 60) * RATE)
        places = rng.integers(len(motion) - 2 * size) + np.arange(size) * np.exp(rng.uniform(-0.2, 0.4))
        fade = np.minimum(1, np.minimum(np.arange(size), np.arange(size)[::-1]) / RATE)
        spell = np.interp(places, np.arange(len(motion)), motion) * fade
        samples[start : start + size] += spell * height * rng.uniform(0.5, 3) * rng.choice([-1, 1])
    return derive_case(case, samples, [Episode(0, _MOTION_S, OTHER)])


def with_tachycardia(case: Case, beats: Beats, label: str, rng: np.random.Generator) -> Case | None:
    """A minute of the lead, and then a fast run spliced from its beats with this label, N or V.

    The databases hold few fast supraventricular rhythms, and few patients with a monomorphic VT.
    """
    wide = case.trace.wide.astype(float)
    peaks = beats.samples_at(RATE)[beats.labels == label]
    peaks = peaks[(peaks > RATE) & (peaks < len(wide) - RATE)][:300]
    if len(peaks) < _FEWEST_BEATS:
        return None
    times = np.arange(-0.12, 0.34, 1 / RATE)
    # At such rates the T wave comes early, while the QRS complex keeps its width.
    sources = (times + 0.35 * np.maximum(times - 0.06, 0)) * RATE
    shapes = wide[peaks[:, None] + np.rint(sources).astype(int)]
    shapes -= np.linspace(shapes[:, 0], shapes[:, -1], len(times), axis=1)
    shapes *= np.minimum(1, np.minimum(times - times[0], times[-1] - times) / 0.04)
    typical = shapes[np.argsort(np.abs(shapes - np.median(shapes, axis=0)).sum(axis=1))[: len(shapes) // 2]]
    cycle = 60 / (rng.uniform(120, 200) if label == "N" else rng.uniform(140, 220))
    jitter = rng.choice([0.01, 0.15 if label == "N" else 0.04])
    starts = (np.cumsum(cycle * np.exp(rng.normal(0, jitter, round(_RUN_S / cycle)))) * RATE).astype(int)
    run = np.zeros(starts[-1] + len(times))
    for start, shape in zip(starts, rng.choice(typical, len(starts)), strict=True):
        run[start : start + len(times)] += shape
    before = wide[: 60 * RATE]
    samples = np.concatenate([before - before[-1], run])
    truth = [item for item in case.truth if item.start < 60]
    truth[-1] = replace(truth[-1], end=60)
    return derive_case(
        case, samples, [*truth, Episode(60, len(samples) / RATE, OTHER if label == "N" else "VT")]
    )
