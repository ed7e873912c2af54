"""Beats to learn from, and the recorder's faults that are laid on them."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ece_core.beats.lwm.network import RATE, TIMES, network_inputs
from ece_core.support.arrays import Float32s, Floats

LATEST_T_END = TIMES[-1] - 30


class Examples(NamedTuple):
    signals: Floats  # by beat, each of two leads and the network's `TIMES`
    rr_before: Floats  # ms
    rr_after: Floats
    boundaries: Floats  # by beat and `BOUNDARIES`, in ms from the mark


def _noise(count: int, rng: np.random.Generator) -> Floats:
    """Wander, muscle noise, electrode motion, hum and fibrillatory waves, for a lead whose deviation is 1."""
    shape = (count, 2, 1)

    def size(largest: float, share: float) -> Floats:
        return largest * rng.random(shape) ** 3 * (rng.random(shape) < share)

    def sine(lowest_hz: float, highest_hz: float) -> Float32s:
        angles = rng.uniform(lowest_hz, highest_hz, shape) * (2 * np.pi / 1000) * TIMES + rng.uniform(
            0, 7, shape
        )
        return np.sin(angles.astype(np.float32))

    white = rng.standard_normal((count, 2, len(TIMES)), np.float32)
    return (
        size(1.0, 0.6) * sine(0.15, 0.9)
        + size(0.2, 0.7) * white
        + size(0.04, 0.5) * lfilter([1], [1, -1.3, 0.36], white[::-1])
        + size(0.3, 0.08) * sine(15, 62)
        + size(0.25, 0.12) * sine(4, 8)
    )


def recorded(examples: Examples, rng: np.random.Generator) -> Float32s:
    """The network's inputs for the beats as a poor recorder gives them, some with one lead or a dead one."""
    signals = np.array(examples.signals, np.float64)
    count, fate = len(signals), rng.random(len(signals))
    # A high-pass filter leaves a slow tail behind each wave.
    corner = rng.uniform(0, 0.6, (count, 1, 1)) * (rng.random((count, 1, 1)) < 0.3) * 2 * np.pi / RATE
    signals -= corner * lfilter([1], [1, -0.992], signals - signals.mean(axis=2, keepdims=True))
    low_rate = rng.random(count) < 0.25
    signals[low_rate, :, 1:-1] = lfilter([0.3, 0.4, 0.3], [1], signals[low_rate])[..., 2:]
    noise = signals.std(axis=2, keepdims=True) * _noise(count, rng)
    signals[fate > 0.97, 1] = 0
    signals += noise
    signals[fate < 0.25, 1] = signals[fate < 0.25, 0]
    return network_inputs(signals, examples.rr_before, examples.rr_after)
