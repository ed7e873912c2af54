"""Tachycardia, flutter or fibrillation, within an episode that is known to be ventricular."""

from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ece_core.beats.filters import runs
from ece_core.beats.source import DetectedBeats
from ece_core.rhythm.context import Description
from ece_core.rhythm.episodes import OTHER, UNSURE
from ece_core.rhythm.logistic import Logistic
from ece_core.support.arrays import Bools, Floats, Labels

# Of VF against VT. So few patients have VF that a larger model learns them by heart.
MODEL_PATH = Path(__file__).parent / "models" / "kinds.npz"
_MEASURES = {
    "log_height": "long_size",  # against the usual rhythm
    "log_rate": "long_peak",
    "repeat": "long_wave_repeat",
    "purity": "long_near_peak",
}
_SMOOTHING_S = 21
_USUAL_EVERY_S = 300
_BEAT_REACH_S = 0.7
_NO_BEAT = np.array([[-2.0], [0.0]])  # the confidence and irregularity of a second without one
_SURE = 6.0  # log odds
_UNSURE_WITHIN = 0.12  # log odds, or 0.03 from an even chance
_SHORTEST_KIND_S = 8
_FASTEST_VT = 270  # a minute
# Flutter goes by its definition, a regular sine at 250 a minute or more: the databases' marks fit no model.
_FLUTTER = {"log_rate": np.log(250 / 60), "repeat": 0.75, "purity": 0.85}


def kind_inputs(description: Description, beats: DetectedBeats, is_ventricular: Bools) -> dict[str, Floats]:
    """For each second, the wave's `_MEASURES`, and how distinct and how regular its beats are."""
    rows = np.vstack([description.columns(tuple(_MEASURES.values())).T, _of_beats(beats, len(description))])
    for first in range(0, len(description), _USUAL_EVERY_S):
        block = slice(first, first + _USUAL_EVERY_S)
        if is_ventricular[block].any():
            rows[0, block] -= description.usual(first + _USUAL_EVERY_S // 2, ("long_size",))
    for start, stop in runs(is_ventricular):
        # A median leaves a change of kind where it is.
        padded = np.pad(rows[:, start:stop], ((0, 0), (_SMOOTHING_S // 2,) * 2), "symmetric")
        rows[:, start:stop] = np.median(sliding_window_view(padded, _SMOOTHING_S, axis=1), axis=2)
    return dict(zip((*_MEASURES, "beat_confidence", "beat_irregularity"), rows, strict=True))


def _of_beats(beats: DetectedBeats, seconds: int) -> Floats:
    if len(beats) < 3:
        return np.repeat(_NO_BEAT, seconds, axis=1)
    times, middles = beats.times, np.arange(seconds) + 0.5
    changes = np.pad(np.abs(np.diff(np.log(np.diff(times)))), 1, "edge")
    values = np.array([np.minimum(beats.confidence, _SURE), np.log(np.minimum(changes, 1) + 0.02)])
    found = [np.interp(middles, times, row) for row in values]
    first, last = (np.searchsorted(times, middles + reach) for reach in (-_BEAT_REACH_S, _BEAT_REACH_S))
    return np.where(last > first, found, _NO_BEAT)


def name_seconds(model: Logistic, inputs: dict[str, Floats], is_ventricular: Bools) -> Labels:
    """The rhythm of each second, from its `kind_inputs`."""
    towards_vf = model.log_odds(inputs)
    towards_vf[inputs["log_rate"] > np.log(_FASTEST_VT / 60)] = np.inf
    is_flutter = np.all([inputs[name] > least for name, least in _FLUTTER.items()], axis=0)
    cases = [~is_ventricular, is_flutter, np.abs(towards_vf) < _UNSURE_WITHIN, towards_vf > 0]
    names = np.select(cases, [OTHER, "VFL", UNSURE, "VF"], "VT")
    for start, stop in runs(is_ventricular):
        names[start:stop] = _without_brief_kinds(names[start:stop])
    return names


def _without_brief_kinds(names: Labels) -> Labels:
    """A kind that holds only briefly joins its longer neighbour."""
    while True:
        starts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
        lengths = np.diff(starts, append=len(names))
        brief = int(lengths.argmin())
        if len(starts) == 1 or lengths[brief] >= _SHORTEST_KIND_S:
            return names
        before, _, after = np.pad(lengths, 1)[brief : brief + 3]
        neighbour = brief - 1 if before >= after else brief + 1
        names[starts[brief] : starts[brief] + lengths[brief]] = names[starts[neighbour]]
