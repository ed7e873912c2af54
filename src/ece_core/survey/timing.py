"""The trusted intervals of some beats, in the cells that the rhythm is judged in."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ece_core.learn.trees import TreeEnsemble
from ece_core.records.model import Beats, among_symbols
from ece_core.rhythm.short_runs import V_SYMBOLS
from ece_core.support.arrays import Bools, Floats, Ints
from ece_core.support.lazy import lazy
from ece_core.survey.interval_inputs import CELL, interval_inputs

LONGEST_PAUSE_S = 6.0  # without an ECG to show otherwise, a longer interval is a gap in the recording
FEWEST_INTERVALS = 5
_FASTEST_HUMAN_S, _HUMAN_INTERVAL_S = 0.25, 0.7
_FIXED_CELLS, _MOST_FIXED_STEP, _MOST_FIXED_DRIFT, _SHORTEST_PACED_S = 15, 0.012, 0.002, 0.5
_CALM_STEP, _CALM_LOG_ODDS = 0.03, -5.0


def slowing_of_beats(beats: Beats) -> float:
    """How many times as slowly a small animal's beats must be played to look human."""
    usual = float(np.median(np.diff(beats.samples[:5000]))) / beats.fs if len(beats) > 1 else 1.0
    return _HUMAN_INTERVAL_S / usual if 0 < usual < _FASTEST_HUMAN_S else 1.0


@dataclass(frozen=True, eq=False)
class IntervalCells:
    """The trusted intervals of some beats, eight to a cell."""

    intervals: Ints  # their numbers: interval i lies between beats i and i + 1
    edges: Floats  # s
    inputs: dict[str, Floats]

    @classmethod
    def of(cls, beats: Beats, trusted: Bools, slowing: float = 1.0) -> Self | None:
        """None if there are too few to judge."""
        times = beats.times
        rr = np.diff(times) * slowing
        intervals = np.flatnonzero(trusted & (rr > 0))
        if len(intervals) < FEWEST_INTERVALS:
            return None
        is_v = among_symbols(beats.labels, V_SYMBOLS)
        beside_v = (is_v[:-1] | is_v[1:])[intervals] if beats.labelled else None
        edges = np.append(times[intervals[::CELL]], times[intervals[-1] + 1])
        return cls(intervals, edges, interval_inputs(rr[intervals], beside_v))

    @lazy
    def fullness(self) -> Floats:
        """1 for each cell but the last, which may hold fewer intervals."""
        return np.diff(np.arange(0, len(self.intervals), CELL), append=len(self.intervals)) / CELL

    def means(self, values: np.ndarray) -> Floats:
        """For each cell, of a value that each interval has."""
        firsts = np.arange(0, len(self.intervals), CELL)
        sums = np.add.reduceat(values.take(self.intervals, axis=-1), firsts, axis=-1, dtype=float)
        return sums / (CELL * self.fullness)

    def log_odds(self, model: TreeEnsemble) -> Floats:
        """Of AF or of noise. Calm cells are neither, and most of a day is calm, so they are not scored."""
        variable = np.flatnonzero(self.inputs["step_24"] > _CALM_STEP)
        found = np.full(len(self.edges) - 1, _CALM_LOG_ODDS)
        found[variable] = model.log_odds(
            {name: self.inputs[name][variable] for name in model.inputs.tolist()}
        )
        return found

    def at_a_fixed_rate(self) -> Bools:
        """For each cell, whether it is among 120 beats that keep time as only a pacemaker does."""
        level, step = self.inputs["log_interval_8"], self.inputs["step_8"]
        if len(level) < _FIXED_CELLS or not step.any():  # no recorder times all beats exactly alike
            return np.zeros(len(level), bool)
        can_be = (step < _MOST_FIXED_STEP) & (level > np.log(_SHORTEST_PACED_S))
        runs = sliding_window_view(np.where(can_be, level, np.nan), _FIXED_CELLS)
        return np.convolve(np.ptp(runs, axis=1) < _MOST_FIXED_DRIFT, np.ones(_FIXED_CELLS)) > 0

    def intervals_in(self, chosen: Bools) -> Ints:
        return self.intervals[np.repeat(chosen, CELL)[: len(self.intervals)]]


def are_gaps(beats: Beats, longest: float = LONGEST_PAUSE_S) -> Bools:
    """For each interval, whether beats are missing in it, as its source or its length shows."""
    too_long = np.diff(beats.samples) > longest * beats.fs
    return too_long if beats.gaps is None else too_long | beats.gaps
