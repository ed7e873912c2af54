"""A small convolutional network that says where a beat's QRS begins and ends, and where its T ends.

It reads the leads themselves, since a Gaussian has no end and a long T outlasts the model's time axis.
`python -m training waves` makes it.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from ece_core.learn.store import load_arrays, save_arrays
from ece_core.support.arrays import Float32s, Floats

MODEL_PATH = Path(__file__).parent / "models" / "boundaries.npz"
RATE = 250.0
TIMES: Floats = np.arange(-64, 224, dtype=np.float64) * (1000 / RATE)  # ms from the mark
INPUTS = ("voltage", "slope", "time", "side_of_mark", "time_by_rate", "side_of_next_mark")
BOUNDARIES = ("qrs_onset", "qrs_end", "t_end")
PATCH = 4  # samples that share a place in the network
CHANNELS = 2 * PATCH + 4

# Each layer has three taps, and all but the first add to their input. The first layers read each lead alone.
# The others read the larger of the leads' values, so the leads' order does not count.
DILATIONS = (1, 1, 3, 6, 12, 1, 4, 16, 2, 1)
LEAD_LAYERS = 4

_PLACES = len(TIMES) // PATCH
_RAMP = ((TIMES - TIMES.mean()) / np.linalg.norm(TIMES - TIMES.mean())).astype(np.float32)
_USUAL_T = (TIMES > 120) & (TIMES < 400)


def network_inputs(signals: Floats, rr_before: Floats, rr_after: Floats) -> Float32s:
    """`INPUTS` by beat, lead and place, from signals by beat, lead and time, and from intervals in ms.

    They do not depend on a lead's gain, polarity, offset or steady drift.
    """
    voltages = (signals - signals.mean(axis=2, keepdims=True)).astype(np.float32)
    voltages -= (voltages * _RAMP).sum(axis=2, keepdims=True) * _RAMP
    voltages -= np.sort(voltages, axis=2)[..., len(TIMES) // 2 - 1 : len(TIMES) // 2 + 1].mean(
        2, keepdims=True
    )
    voltages *= np.where(
        voltages[..., _USUAL_T].sum(axis=2, keepdims=True) < 0, np.float32(-1), np.float32(1)
    )
    slopes = np.zeros_like(voltages)
    slopes[..., 2:-2] = voltages[..., 4:] + voltages[..., 3:-1] - voltages[..., 1:-3] - voltages[..., :-4]
    inputs = np.empty((*signals.shape[:2], _PLACES, CHANNELS), np.float32)
    for first, values in ((0, voltages), (PATCH, slopes)):
        scaled = 2 * values / (np.abs(values).mean(axis=2, keepdims=True) + np.float32(1e-30))
        inputs[..., first : first + PATCH] = np.arcsinh(scaled).reshape(*inputs.shape[:3], PATCH)
    times = TIMES[::PATCH]
    inputs[..., -4], inputs[..., -3] = times / 400 - 1, np.tanh(times / 80)
    inputs[..., -2] = np.tanh(times / (36 * np.cbrt(rr_before[:, None, None])) - 1)
    inputs[..., -1] = np.tanh((times - rr_after[:, None, None]) / 250) + 1
    return inputs


def _taps(values: Float32s, dilation: int) -> Float32s:
    """Each place's values between those `dilation` places before and after it."""
    width = values.shape[-1]
    taps = np.empty((*values.shape[:-1], 3 * width), values.dtype)
    taps[..., :dilation, :width] = taps[..., -dilation:, 2 * width :] = 0
    taps[..., dilation:, :width] = values[..., :-dilation, :]
    taps[..., width : 2 * width] = values
    taps[..., :-dilation, 2 * width :] = values[..., dilation:, :]
    return taps


@dataclass(frozen=True, eq=False)
class Activations:
    """What training needs of a pass through the network."""

    inputs: list[Float32s]  # of each layer
    outputs: list[Float32s]
    by_lead: list[Float32s]  # the values before and after the leads were joined


@dataclass(frozen=True, eq=False)
class BoundaryNetwork:
    weights: list[Float32s]  # of each layer, as (inputs, outputs)
    biases: list[Float32s]

    def scores(self, inputs: Float32s, trace: Activations | None = None) -> Float32s:
        """By beat, boundary and time. Each beat has its own matrix products, so any batch gives the same."""
        values = inputs
        for index, dilation in enumerate(DILATIONS):
            if index == LEAD_LAYERS:
                apart, values = values, values.max(axis=1)
                if trace:
                    trace.by_lead.extend((apart, values))
            taps = _taps(values, dilation)
            output = taps @ self.weights[index]
            output += self.biases[index]
            np.maximum(output, 0, out=output)
            if trace:
                trace.inputs.append(taps)
                trace.outputs.append(output)
            values = values + output if index else output
        if trace:
            trace.inputs.append(values)
        scores = values @ self.weights[-1] + self.biases[-1]
        return scores.reshape(len(inputs), len(TIMES), len(BOUNDARIES)).transpose(0, 2, 1)

    def save(self, path: Path, credit: str) -> None:
        arrays = {"inputs": np.array(INPUTS), "outputs": np.array(BOUNDARIES)}
        for index, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            arrays |= {f"weights_{index}": weights, f"biases_{index}": biases}
        save_arrays(path, arrays, credit)

    @classmethod
    def load(cls, path: Path) -> Self:
        arrays, layers = load_arrays(path), range(len(DILATIONS) + 1)
        return cls([arrays[f"weights_{i}"] for i in layers], [arrays[f"biases_{i}"] for i in layers])


@cache
def shipped_network() -> BoundaryNetwork:
    return BoundaryNetwork.load(MODEL_PATH)
