"""The shipped neural networks: a few small layers of rectified units, kept as plain arrays.

A model holds `inputs`, the names of what it takes, and the layers of one network or of several.
"""

from collections.abc import Mapping
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ece_core.learn.store import load_arrays
from ece_core.support.arrays import Floats

MODELS = Path(__file__).parent / "models"
_IN_CACHE = 768  # cases
Array = NDArray[Any]  # often in single precision, for speed
Arrays = Mapping[str, Array]
Inputs = dict[str, Array]  # by name, a value for each case


@cache
def shipped(name: str) -> Arrays:
    return load_arrays(MODELS / f"{name}.npz")


def log_odds(model: Arrays, inputs: Inputs) -> Floats:
    """The outputs, a row for each class and a column for each case: the mean over the model's networks."""
    columns = np.array([inputs[name] for name in model["inputs"].tolist()], np.float32)
    names = sorted(name for name in model if "layer" in name)
    members = [
        [model[name] for name in group]
        for _, group in groupby(names, lambda name: name.partition("layer")[0])
    ]
    total = np.zeros((members[0][-1].shape[1], columns.shape[1]))
    for first in range(0, columns.shape[1], _IN_CACHE):
        for layers in members:
            values = columns[:, first : first + _IN_CACHE]
            for index, layer in enumerate(layers):
                values = layer[:-1].T @ (rectified(values) if index else values)
                values += layer[-1][:, None]  # a layer's last row holds its biases
            total[:, first : first + _IN_CACHE] += values
    return total / len(members)


def rectified(values: Array) -> Array:
    """In place. With a number for one side, `np.maximum` takes five times as long."""
    return values.clip(0, np.inf, out=values)


def probabilities_of(model: Arrays, inputs: Inputs) -> Floats:
    """A row for each case, with the probability of each class."""
    scores = log_odds(model, inputs)
    powers = np.exp(scores - scores.max(axis=0))
    return (powers / powers.sum(axis=0)).T
