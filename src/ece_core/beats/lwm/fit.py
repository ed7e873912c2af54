"""The LWM fit of a record's beats. A beat's values are the same whichever range it is asked for in."""

from dataclasses import dataclass

import numpy as np

from ece_core.beats.lwm.boundaries import Boundaries, find_boundaries, interval_leads
from ece_core.beats.lwm.landmarks import NEIGHBOURS
from ece_core.beats.lwm.model import COLUMNS, INTERVALS, P_COLUMNS, QRS_COLUMNS, T_COLUMNS
from ece_core.beats.lwm.phases import Solver, Waves, fit_waves
from ece_core.beats.lwm.segments import Segments, cut_beats, denoise, within
from ece_core.beats.lwm.solver import solve
from ece_core.records.model import Beats, Record
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError
from ece_core.support.tasks import parallel_map, report_progress

NO_P = "no P wave was found"
NO_T = "no T wave was found"
NO_T_END = "the end of T is unclear"
_NO_PQ = "P does not begin before the QRS"
_NEED_P = (*P_COLUMNS, "pq_ms", "p_peak_ms")
_NEED_T = (*T_COLUMNS, "t_peak_ms")
_NEED_T_END = ("st_ms", "qt_ms")
BEATS_A_BLOCK = 384
_LEAST_PQ_MS = 1.0


@dataclass(frozen=True, eq=False)
class Fits:
    """The fits of beats in a row."""

    values: dict[str, Floats]  # by each of COLUMNS, perhaps without the intervals; NaN where there is none
    failures: list[str]  # why a beat has no fit at all, or ""

    def reasons(self, beat: int) -> dict[str, str]:
        """Why each of a beat's missing values is missing."""
        if self.failures[beat]:
            return dict.fromkeys(COLUMNS, self.failures[beat])
        reasons: dict[str, str] = {}
        causes = ((("pq_ms",), _NO_PQ), (_NEED_P, NO_P), (_NEED_T, NO_T), (_NEED_T_END, NO_T_END))
        for columns, reason in causes:
            if columns[0] in self.values and np.isnan(self.values[columns[0]][beat]):
                reasons |= dict.fromkeys(columns, reason)
        return reasons


@dataclass(frozen=True, eq=False)
class FittedBlock:
    """Beats with all that their fit was made of. `rows` picks those asked for from their neighbours."""

    segments: Segments
    denoised: Floats
    waves: Waves
    rows: slice

    def fits(self, boundaries: Boundaries | None = None) -> Fits:
        """With the intervals, given the boundaries of the beats that were asked for."""
        waves, usable = self.waves, np.array(self.segments.reasons) == ""
        r2 = r_squared(self.denoised - waves.baseline, waves.curves(), self.segments)
        values = {**waves.timings, "r2": r2}
        for columns, parameters in ((P_COLUMNS, waves.p), (QRS_COLUMNS, waves.qrs), (T_COLUMNS, waves.t)):
            values |= dict(zip(columns, parameters.T, strict=True))
        present = dict.fromkeys(_NEED_P, waves.has_p) | dict.fromkeys(_NEED_T, waves.has_t)
        values = {
            name: np.where(usable & present.get(name, True), column, np.nan)[self.rows]
            for name, column in values.items()
        }
        if boundaries is not None:
            onset, end, t_end = np.where(usable[self.rows], boundaries, np.nan)
            pq = onset - values["p_onset"]
            values["pq_ms"] = np.where(waves.has_p[self.rows] & (pq > _LEAST_PQ_MS), pq, np.nan)
            values |= {"qrs_ms": end - onset, "st_ms": t_end - end, "qt_ms": t_end - onset}
        rounded = {
            name: values[name].round(3 if unit == "ms" else 6) + 0.0  # adding 0 turns −0 into 0
            for name, (_, unit) in COLUMNS.items()
            if name in values
        }
        return Fits(rounded, self.segments.reasons[self.rows])


def r_squared(signals: Floats, models: Floats, segments: Segments) -> Floats:
    """The share of each signal's variance, over its span, that its model explains."""
    span = within(segments.first, segments.stop)
    mean = (signals * span).sum(axis=1) / (segments.stop - segments.first)
    variation = ((signals - mean[:, None]) ** 2 * span).sum(axis=1)
    misfit = ((signals - models) ** 2 * span).sum(axis=1)
    return 1 - np.divide(misfit, variation, out=np.ones(len(span)), where=variation > 0)


def check_lead(record: Record, lead: int) -> None:
    """Refuse a lead that holds no beats to fit."""
    chosen = record.leads[lead]
    if chosen.fs is None or not chosen.is_ecg:
        ecgs = [other.name for other in record.leads if other.is_ecg and other.fs]
        choices = f"; choose from {', '.join(ecgs)}" if ecgs else ""
        raise EceError(
            f"Lead {chosen.name} of {record.title} is not an ECG, so its beats have no shape{choices}."
        )


def fit_block(
    record: Record, lead: int, beats: Beats, start: int, stop: int, solver: Solver = solve
) -> FittedBlock:
    """Fit beats `start:stop` in one piece."""
    check_lead(record, lead)
    low, high = max(start - NEIGHBOURS, 0), min(stop + NEIGHBOURS, len(beats))
    segments = cut_beats(record, lead, beats, low, high)
    denoised = denoise(segments.raw)
    waves = fit_waves(denoised, segments.first, segments.stop, segments.irregularity, solver)
    return FittedBlock(segments, denoised, waves, slice(start - low, stop - low))


def fit_beats(
    record: Record,
    lead: int,
    beats: Beats,
    start: int = 0,
    stop: int | None = None,
    task: str = "",
    intervals: bool = True,
    lead_alone: bool = True,
) -> Fits:
    """Fit beats `start:stop` on all cores, a block at a time. Progress is reported if `task` names it.

    Unless `lead_alone`, a second lead helps with the intervals.
    """
    leads = interval_leads(record, lead, lead_alone)
    stop = len(beats) if stop is None else min(stop, len(beats))
    values = {name: np.empty(stop - start) for name in COLUMNS if intervals or name not in INTERVALS}
    failures = [""] * (stop - start)

    def fill(low: int) -> None:
        if task:
            report_progress((low - start) / (stop - start), task)
        high = min(low + BEATS_A_BLOCK, stop)
        block = fit_block(record, lead, beats, low, high)
        part = block.fits(find_boundaries(record, leads, beats, low, high) if intervals else None)
        failures[low - start : high - start] = part.failures
        for name, column in part.values.items():
            values[name][low - start : high - start] = column

    parallel_map(fill, range(start, stop, BEATS_A_BLOCK))
    return Fits(values, failures)
