"""Fitting the network by AdamW, on windows that are distorted anew each time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ece_core.rhythm.network import CONVOLUTIONS, WINDOW, WaveNetwork
from ece_core.rhythm.trace import BAND_RATE
from ece_core.support.arrays import Float32s, Floats, Ints
from training.rhythm.distortion import random_response

_WIDTHS = (24, 32, 48, 48, 32, 1)
_BATCH = 64
_STEP_SIZE = 4e-3
_DECAY = 0.02
_MOTION_SHARE = 0.12
_MARGIN = 64  # samples that the circular filter spoils


@dataclass(frozen=True, eq=False)
class Examples:
    """The seconds of one lead that the network may learn from."""

    band: Float32s
    seconds: Ints
    targets: Floats  # the ventricular share of the 3 s around each
    weights: Floats


class Noises(NamedTuple):
    """Band-passed, for a lead whose deviation is 1."""

    made: Float32s
    motion: Float32s


class AdamW:
    """Changes `parameters` in place, by steps that grow for a moment and then shrink to nothing."""

    def __init__(self, parameters: list[Float32s], steps: int, step_size: float, decay: float) -> None:
        self._state = [(values, np.zeros_like(values), np.zeros_like(values)) for values in parameters]
        self._sizes = (step_size * min(step / 100, 1.01 - step / steps) for step in range(1, steps + 1))
        self._decay = decay

    def step(self, gradients: list[Float32s]) -> None:
        size = next(self._sizes)
        for (values, mean, square), gradient in zip(self._state, gradients, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 + 1e-20 - square)  # the floor keeps slow subnormal numbers away
            values -= size * (mean / (np.sqrt(square) + 1e-7) + self._decay * values)


def new_network(rng: np.random.Generator) -> WaveNetwork:
    taps = [taps for taps, _ in CONVOLUTIONS] + [1] * (len(_WIDTHS) - len(CONVOLUTIONS))
    shapes = zip(np.multiply(taps, (1, *_WIDTHS[:-1])), _WIDTHS, strict=True)
    weights = [rng.normal(0, np.sqrt(2 / shape[0]), shape).astype(np.float32) for shape in shapes]
    weights[-1] *= 0.1
    return WaveNetwork(weights, [np.zeros(width, np.float32) for width in _WIDTHS])


def gradients(
    network: WaveNetwork, passes: list[tuple[Float32s, Float32s]], errors: Float32s
) -> list[Float32s]:
    """Of the weights and then the biases, given the loss's gradient in each window's log-odds."""
    count, delta = len(errors), errors[:, None]
    of_weights: list[Float32s] = []
    of_biases: list[Float32s] = []
    for index in reversed(range(len(passes))):
        of_weights.insert(0, passes[index][0].T @ delta)
        of_biases.insert(0, np.ones(len(delta), delta.dtype) @ delta)
        if index == 0:
            break
        below = passes[index - 1][1]
        delta = delta @ network.weights[index].T
        if index == len(CONVOLUTIONS):
            delta = np.repeat(delta * (count / len(below)), len(below) // count, axis=0)
        elif index < len(CONVOLUTIONS):
            taps, stride = CONVOLUTIONS[index]
            hop = stride * below.shape[1]
            parts = delta.reshape(count, -1, taps // stride, hop)
            delta = np.zeros_like(below).reshape(count, -1)
            for part in range(taps // stride):
                delta[:, part * hop :][:, : parts.shape[1] * hop] += parts[:, :, part].reshape(count, -1)
        delta = delta.reshape(below.shape) * (below > 0)
    return of_weights + of_biases


class _Windows:
    """Draws batches at a random pace, shape, noise and polarity."""

    def __init__(self, examples: Sequence[Examples], noises: Noises, rng: np.random.Generator) -> None:
        self._rng, self._noises = rng, noises
        self._signal = np.concatenate([item.band for item in examples])
        origins = np.cumsum([0, *(len(item.band) for item in examples)])
        self._starts = np.concatenate(
            [at + item.seconds * BAND_RATE for at, item in zip(origins, examples, strict=False)]
        )
        self._targets = np.concatenate([item.targets for item in examples]).astype(np.float32)
        self._chances = np.cumsum(np.concatenate([item.weights for item in examples]))
        hertz = np.fft.rfftfreq(WINDOW + 2 * _MARGIN, 1 / BAND_RATE)
        self._responses = np.array([random_response(rng, hertz) for _ in range(2000)], np.complex64)

    def draw(self) -> tuple[Float32s, Float32s]:
        rng = self._rng
        chosen = np.searchsorted(self._chances, rng.uniform(0, self._chances[-1], _BATCH))
        targets = self._targets[chosen]
        paces = np.exp(
            np.where(targets > 0.5, rng.uniform(-0.15, 0.4, _BATCH), rng.uniform(-0.25, 0.25, _BATCH))
        )
        offsets = np.outer(paces, np.arange(WINDOW + 2 * _MARGIN) - WINDOW // 2 - _MARGIN).astype(np.float32)
        whole = np.floor(offsets)
        places = whole.astype(int) + (self._starts[chosen] + rng.integers(BAND_RATE, size=_BATCH))[:, None]
        left, right = (self._signal.take(places + step, mode="clip") for step in (0, 1))
        spectra = np.fft.rfft(left + (right - left) * (offsets - whole))
        windows = np.fft.irfft(spectra * rng.choice(self._responses, _BATCH))[:, _MARGIN:-_MARGIN]
        windows /= windows.std(axis=1, keepdims=True) + 1e-9
        made, motion = (
            noise[rng.integers(len(noise) - WINDOW, size=(_BATCH, 1)) + np.arange(WINDOW)]
            for noise in self._noises
        )
        # Motion that drowns the trace must not raise an alarm, whatever lies under it.
        loudness = rng.random(_BATCH) * np.where(targets > 0, 0.7, 3) * (rng.random(_BATCH) < _MOTION_SHARE)
        windows += made + motion * loudness[:, None].astype(np.float32)
        return windows * rng.choice(np.float32([-1, 1]), (_BATCH, 1)), targets


def fit_network(
    examples: Sequence[Examples], noises: Noises, steps: int, rng: np.random.Generator
) -> WaveNetwork:
    network, source = new_network(rng), _Windows(examples, noises, rng)
    optimiser = AdamW(network.weights + network.biases, steps, _STEP_SIZE, _DECAY)
    for _ in range(steps):
        windows, targets = source.draw()
        log_odds, passes = network.forward(windows)
        errors = (1 + np.tanh(log_odds / 2)) / 2 - targets
        # The grossest errors count less: cudb leaves the tachycardia before its episodes unmarked.
        errors *= (1.01 - np.abs(errors)) ** 0.3 / _BATCH
        optimiser.step(gradients(network, passes, errors))
    return network
