"""A small convolutional network that scores 4 s of the band-passed trace."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ece_core.beats.network import rectified
from ece_core.support.arrays import Float32s

WINDOW = 512  # samples at 125 Hz
CONVOLUTIONS = ((16, 4), (6, 2), (6, 2), (6, 2))  # taps and stride; a mean over time and dense layers follow
_WINDOWS_AT_ONCE = 64  # stays in the cache


@dataclass(frozen=True, eq=False)
class WaveNetwork:
    weights: list[Float32s]  # of each layer, as (inputs, outputs)
    biases: list[Float32s]

    def forward(self, windows: Float32s) -> tuple[Float32s, list[tuple[Float32s, Float32s]]]:
        """The log-odds of each window, and each layer's input and output rows, which training needs."""
        scaled = windows / (2 * np.abs(windows).mean(axis=1, keepdims=True) + np.float32(1e-30))
        values = 2 * np.arcsinh(scaled)  # keeps one artefact from drowning the rest
        channels, passes = 1, []
        for index, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            if index < len(CONVOLUTIONS):
                taps, stride = CONVOLUTIONS[index]
                patches = sliding_window_view(values.reshape(len(windows), -1), taps * channels, axis=1)
                values = patches[:, :: stride * channels].reshape(-1, taps * channels)
            elif index == len(CONVOLUTIONS):
                values = values.reshape(len(windows), -1, channels).mean(axis=1)
            output = values @ weights
            output += biases
            if index < len(self.weights) - 1:
                rectified(output)
            passes.append((values, output))
            values, channels = output, len(biases)
        return values[:, 0], passes

    def log_odds(self, windows: Float32s) -> Float32s:
        """The mean over both polarities, so that turning a lead over changes nothing."""
        parts = np.split(windows, range(_WINDOWS_AT_ONCE, len(windows), _WINDOWS_AT_ONCE))
        return np.concatenate([(self.forward(part)[0] + self.forward(-part)[0]) / 2 for part in parts])
