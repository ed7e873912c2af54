"""Finding noise, AF and pacing in one stretch of a record."""

from collections.abc import Collection, Sequence

import numpy as np

from ece_core.beats.blocks import in_gaps
from ece_core.beats.detect.leads import Segment
from ece_core.beats.filters import likeliest_states, running_mean
from ece_core.beats.source import DetectedBeats
from ece_core.records.model import Beats
from ece_core.support.arrays import Bools, Floats
from ece_core.support.blas import one_blas_thread
from ece_core.support.lazy import lazy
from ece_core.survey.lead_signs import lead_signs, onset_signs
from ece_core.survey.model import AF, NOISE, PACED, Stretch, stretches_where
from ece_core.survey.models import Models, shipped
from ece_core.survey.signal_inputs import Signs, af_inputs, noise_inputs, pacing_inputs, stacked
from ece_core.survey.timing import LONGEST_PAUSE_S, IntervalCells, are_gaps

LONGEST_ASYSTOLE_S = 15.0  # a longer silence is far more often a loose electrode
LONGEST_LEAD_IN_S = 3.0  # before the first beat and after the last
_LOWEST_SPIKE_RATE = 200.0  # Hz; at a lower rate any complex bends as abruptly as a pacemaker's spike
_CERTAIN = 20.0  # log odds
_PACING_SCREEN = 2.0  # log odds; all beats are searched for spikes where a sample comes this near to pacing
# For each model, in log odds: what is added to each cell, and what a change of state costs.
DECISIONS = {
    "noise-timing": (-1.0, 1.0),
    "noise-signal": (-0.6, 5.0),
    "af-timing": (0.0, 7.0),
    "af-signal": (0.0, 6.0),
    "pacing": (0.0, 5.0),
}
_CLEAR_AF = (-2.0, 4.0)  # a stricter decision of that kind
_NEARBY_CELLS = 150  # on either side
_AMPLE_SHARE = 0.15  # of those cells
_MOST_SUPPORT = 1.5  # log odds


def _with_support(log_odds: Floats) -> Floats:
    """AF recurs, so a short or fairly regular stretch is likelier to be AF where clear AF is near."""
    bias, penalty = _CLEAR_AF
    share = running_mean(likeliest_states(log_odds + bias, penalty).astype(np.float64), _NEARBY_CELLS)
    return log_odds + _MOST_SUPPORT * np.minimum(share / _AMPLE_SHARE, 1)


class Evidence:
    """The beats of a stretch, and what the leads show of them. Without leads there is only their timing."""

    def __init__(
        self,
        segments: Sequence[Segment],
        beats: Beats,
        around: Stretch,
        slowing: float = 1.0,
        models: Models = shipped,
    ) -> None:
        """The segments are played `slowing` times as slowly, and the beats are in true time."""
        self.segments, self.beats, self.around = segments, beats, around
        self._slowing, self._models = slowing, models

    def with_models(self, models: Models) -> "Evidence":
        """The same evidence, to be judged by other models."""
        other = Evidence(self.segments, self.beats, self.around, self._slowing, models)
        if self.segments and len(self.beats) > 1:
            other._signs = self._signs
        return other

    @one_blas_thread
    def stretches(self, states: Collection[str]) -> dict[str, list[Stretch]]:
        finders = {NOISE: self._noise, AF: self._af, PACED: self._pacing}
        return {state: finders[state]() for state in states}

    @lazy
    def _signs(self) -> Signs:
        return stacked([lead_signs(segment, self.beats.times * self._slowing) for segment in self.segments])

    @lazy
    def gaps(self) -> Bools:
        if not self.segments:
            return are_gaps(self.beats, LONGEST_PAUSE_S / self._slowing)
        found = are_gaps(self.beats, LONGEST_ASYSTOLE_S / self._slowing)
        if isinstance(self.beats, DetectedBeats):  # these know their gaps
            return found
        return found | in_gaps(self.segments, self.beats.times * self._slowing)

    def noise_inputs(self) -> dict[str, Floats]:
        return noise_inputs(self._signs, self.beats, self._slowing)

    @lazy
    def _all_cells(self) -> IntervalCells | None:
        return IntervalCells.of(self.beats, ~self.gaps, self._slowing)

    @lazy
    def untrusted(self) -> Bools:
        """For each interval."""
        found = self.gaps.copy()
        if self.segments:
            bias, penalty = DECISIONS["noise-signal"]
            log_odds = self._models("noise-signal").log_odds(self.noise_inputs())
            found |= likeliest_states(log_odds + bias, penalty)
        elif not self.beats.labelled and (cells := self._all_cells):  # whoever labelled beats also saw them
            bias, penalty = DECISIONS["noise-timing"]
            chosen = likeliest_states(cells.log_odds(self._models("noise-timing")) + bias, penalty)
            found[cells.intervals_in(chosen)] = True
        return found

    @lazy
    def cells(self) -> IntervalCells | None:
        """Those in which the rhythm is judged."""
        if len(self.beats) < 2:
            return None
        if not self.segments:
            return self._all_cells
        return IntervalCells.of(self.beats, ~self.untrusted, self._slowing)

    def af_inputs(self, cells: IntervalCells) -> dict[str, Floats]:
        return af_inputs(self._signs, self.beats, cells, cells.log_odds(self._models("af-timing")))

    def pacing_inputs(self, cells: IntervalCells) -> dict[str, Floats]:
        onsets = stacked(
            [onset_signs(segment, self.beats.times * self._slowing) for segment in self.segments]
        )
        return pacing_inputs(self._signs | onsets, self.beats, cells)

    def _noise(self) -> list[Stretch]:
        if len(self.beats) < 2:
            return [self.around]
        times, (start, end) = self.beats.times, self.around
        longest = (LONGEST_LEAD_IN_S if self.segments else LONGEST_PAUSE_S) / self._slowing
        first = self.untrusted[0] or times[0] - start > longest
        last = self.untrusted[-1] or end - times[-1] > longest
        edges = np.r_[min(start, times[0]), times, max(end, times[-1])]
        return stretches_where(np.r_[first, self.untrusted, last], edges)

    def _af(self) -> list[Stretch]:
        if not (cells := self.cells):
            return []
        if not self.segments:
            return self._decided("af-timing", cells, _with_support(cells.log_odds(self._models("af-timing"))))
        return self._decided("af-signal", cells, self._models("af-signal").log_odds(self.af_inputs(cells)))

    def _pacing(self) -> list[Stretch]:
        if not (cells := self.cells):
            return []
        log_odds = np.where(cells.at_a_fixed_rate(), _CERTAIN, -_CERTAIN)
        if any(segment.fs >= _LOWEST_SPIKE_RATE for segment in self.segments) and self._slowing == 1:
            model = self._models("pacing")
            roughly = model.log_odds(pacing_inputs(self._signs, self.beats, cells))
            if likeliest_states(roughly + _PACING_SCREEN, DECISIONS["pacing"][1]).any():
                log_odds = np.maximum(log_odds, model.log_odds(self.pacing_inputs(cells)))
        return self._decided("pacing", cells, log_odds)

    def _decided(self, name: str, cells: IntervalCells, log_odds: Floats) -> list[Stretch]:
        """The first and the last cell speak also for the time beyond them."""
        bias, penalty = DECISIONS[name]
        edges = np.r_[
            min(self.around[0], cells.edges[0]), cells.edges[1:-1], max(self.around[1], cells.edges[-1])
        ]
        return stretches_where(likeliest_states((log_odds + bias) * cells.fullness, penalty), edges)
