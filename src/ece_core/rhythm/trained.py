"""The trained method: a network and boosted trees score each second, and the best path joins them.

`python -m training rhythm` makes the model.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ece_core.beats.filters import likeliest_states
from ece_core.learn.store import load_arrays, save_arrays
from ece_core.learn.trees import TreeEnsemble
from ece_core.rhythm.context import Description
from ece_core.rhythm.network import WINDOW, WaveNetwork
from ece_core.rhythm.published import in_batches
from ece_core.rhythm.trace import BAND_RATE, Trace, centred_windows
from ece_core.support.arrays import Bools, Floats, Ints
from ece_core.support.tasks import report_progress

MODEL_PATH = Path(__file__).parent / "models" / "ventricular.npz"

# All in log-odds.
_BIAS = 1.0
_MOST_EVIDENCE = 5.0  # from one second, as neighbouring windows share most of their samples
_SWITCH_COST = 10.0
_DISCORD_COST = 0.15  # for each unit by which two leads differ


@dataclass(frozen=True, eq=False)
class RhythmModel:
    network: WaveNetwork
    trees: TreeEnsemble

    def save(self, path: Path, credit: str) -> None:
        arrays = self.trees.to_arrays("trees_")
        for index, (weights, biases) in enumerate(
            zip(self.network.weights, self.network.biases, strict=True)
        ):
            arrays |= {f"weights_{index}": weights, f"biases_{index}": biases}
        save_arrays(path, arrays, credit)


@cache
def load_model(path: Path = MODEL_PATH) -> RhythmModel:
    arrays = load_arrays(path)
    layers = range(sum(name.startswith("weights_") for name in arrays))
    return RhythmModel(
        WaveNetwork([arrays[f"weights_{i}"] for i in layers], [arrays[f"biases_{i}"] for i in layers]),
        TreeEnsemble.from_arrays(arrays, "trees_"),
    )


def score_seconds(model: RhythmModel, trace: Trace, description: Description) -> Floats:
    """The log-odds that each second is ventricular."""

    def score(seconds: Ints) -> Floats:
        report_progress(0.65 + 0.3 * seconds[0] / trace.duration, "Classifying")
        by_network = model.network.log_odds(centred_windows(trace.band, BAND_RATE, seconds, WINDOW))
        return (by_network + model.trees.log_odds(description.inputs(seconds))) / 2

    return in_batches(score, trace.seconds) + _BIAS


def ventricular_seconds(scores: Floats, readable: Floats) -> Bools:
    """The best path through the scores of one or more leads, which are rows, as is their readable share."""
    votes = np.clip(scores, -_MOST_EVIDENCE, _MOST_EVIDENCE) * readable
    mean = votes.sum(axis=0) / np.maximum(readable.sum(axis=0), 1)
    # A ventricular rhythm shows in every lead, and noise often in one.
    return likeliest_states(mean - _DISCORD_COST * np.ptp(votes, axis=0) * readable.min(axis=0), _SWITCH_COST)
