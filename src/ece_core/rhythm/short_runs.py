"""Runs of three or more fast ventricular beats, from the beats' classes, rate and regularity.

Annotated labels are believed. Noise also gives three detected V in a row, so a logistic model weighs those.
`python -m training runs` makes it.
"""

from pathlib import Path

import numpy as np

from ece_core.beats.source import DetectedBeats
from ece_core.records.model import Beats, among_symbols
from ece_core.rhythm.logistic import Logistic, load_logistic
from ece_core.rhythm.trace import joined
from ece_core.support.arrays import Floats, Ints

MODEL_PATH = Path(__file__).parent / "models" / "short_runs.npz"
V_SYMBOLS = ("V", "r", "E")
_SLOWEST_RATE = 100  # a minute
_BEFORE_S, _AFTER_S = 0.1, 0.25  # a run holds its first and last complex whole
_NEAR_S = 8
_SURE = 6.0  # log odds; beyond this, more says nothing
_VOUCHES_FOR = 4  # triplets on either side, within one run


def fast_triplets(beats: Beats) -> Ints:
    """The first of each three ventricular beats in a row that come fast enough."""
    is_ventricular = among_symbols(beats.labels, V_SYMBOLS)
    is_fast = (beats.samples[2:] - beats.samples[:-2]) * _SLOWEST_RATE <= 2 * 60 * beats.fs
    return np.flatnonzero(is_ventricular[:-2] & is_ventricular[1:-1] & is_ventricular[2:] & is_fast)


def triplet_inputs(beats: DetectedBeats, firsts: Ints) -> dict[str, Floats]:
    """How sure each triplet's beats and classes are, its rate and regularity, and the noise around it."""
    times, members = beats.times, firsts[:, None] + np.arange(3)
    lows, highs = (np.searchsorted(times, times[firsts + 1] + reach) for reach in (-_NEAR_S, _NEAR_S))
    first, second = np.diff(times[members]).T
    least = np.clip(beats.probabilities[members, 2].min(axis=1).astype(float), 0.01, 0.99)
    confidence = np.minimum(beats.confidence, _SURE)

    def nearby(values: Floats) -> Floats:
        return np.array([values[low:high].mean() for low, high in zip(lows, highs, strict=True)], float)

    return {
        "least_v_log_odds": np.log(least / (1 - least)),
        "least_confidence": confidence[members].min(axis=1),
        "log_rate": np.log(2 * 60 / (first + second)),
        "irregularity": np.abs(np.log(first / second)),
        "confidence_nearby": nearby(confidence),
        "ambiguity_nearby": np.sqrt(nearby(beats.ambiguity)),
    }


def short_runs_of(beats: Beats, model: Logistic | None = None) -> Floats:
    """Rows of start and end, in order and apart."""
    firsts = fast_triplets(beats)
    if isinstance(beats, DetectedBeats) and len(firsts):
        accepted = (model or load_logistic(MODEL_PATH)).log_odds(triplet_inputs(beats, firsts)) > 0
        is_linked = np.diff(firsts) == 1
        for _ in range(_VOUCHES_FOR):
            accepted = (
                accepted | np.r_[False, accepted[:-1] & is_linked] | np.r_[accepted[1:] & is_linked, False]
            )
        firsts = firsts[accepted]
    starts, ends = (
        beats.samples[firsts] / beats.fs - _BEFORE_S,
        beats.samples[firsts + 2] / beats.fs + _AFTER_S,
    )
    return joined(np.column_stack([starts, ends]).round(3))
