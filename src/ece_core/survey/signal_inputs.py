"""The inputs of the models that look at the ECG. Each question is put to the lead that answers it best."""

from collections.abc import Sequence

import numpy as np

from ece_core.beats.filters import running_quantile
from ece_core.beats.source import DetectedBeats
from ece_core.records.model import Beats, among_symbols
from ece_core.rhythm.short_runs import V_SYMBOLS
from ece_core.support.arrays import Floats
from ece_core.survey.cells import Pooled
from ece_core.survey.interval_inputs import CELL
from ece_core.survey.timing import IntervalCells

Signs = dict[str, Floats]  # a row for each lead and a column for each interval, of the beat that ends it

DETECTOR_SIGNS = ("confidence", "agreement", "correlation", "ambiguity")
_CLARITY = (
    "height",
    "peak_between",
    "between",
    "swing",
    "qrs_nearest",
    "qrs_usual",
    "cycle_nearest",
    "cycle_usual",
)
_ATRIAL = ("p_nearest", "p_usual", "p_size", "late_p_nearest", "late_p_usual", "late_p_size")
_SPIKE = ("spike_abruptness", "spike_size", "spike_to_qrs", "spike_lead", "spike_steady")
_TIMING: tuple[str, ...] = (
    "log_interval_56",
    "step_56",
    "calm_pair_56",
    "least_step_of_3_56",
    "short_56",
    "compensated_56",
)
_TIMING += ("entropy_56", "correlation1_56", "nearest_pattern_56", "free_of_v_56")


def stacked(leads: Sequence[dict[str, Floats]]) -> Signs:
    return {name: np.array([lead[name][1:] for lead in leads]) for name in leads[0]}


def _means(values: Floats, reach: int) -> Floats:
    """Of each row, over `reach` columns on either side."""
    count, *sums = Pooled(np.vstack([np.ones(values.shape[1]), values])).sums(reach, reach)
    return np.array(sums) / count


def _of_best_lead(signs: Signs, names: Sequence[str], merit: Floats) -> Signs:
    best = merit.argmax(axis=0) * merit.shape[1] + np.arange(merit.shape[1])
    return {name: signs[name].take(best) for name in names}


def noise_inputs(signs: Signs, beats: Beats, slowing: float) -> dict[str, Floats]:
    """For each interval."""
    merit = signs["cycle_nearest"] + signs["qrs_nearest"] - 0.15 * np.maximum(signs["between"], -3.5)
    own = _of_best_lead(signs, _CLARITY, _means(merit, 3))
    logs = np.log(np.diff(beats.times) * slowing)
    own["interval"] = logs
    own["deviation"] = logs - running_quantile(logs, 7)
    own["unlike"] = (own["qrs_nearest"] < 0.9).astype(float)
    own["uneven"] = np.abs(own["height"])
    own["irregular"] = np.minimum(np.abs(own["deviation"]), 1)
    is_detected = isinstance(beats, DetectedBeats)
    if is_detected:
        own |= {name: getattr(beats, name)[1:] for name in DETECTOR_SIGNS}
    pooled = Pooled(np.array([np.ones(len(logs)), *own.values()]))
    inputs = dict(own)
    for reach in (2, 8, 24):
        count, *sums = pooled.sums(reach, reach)
        inputs |= {f"{name}_{2 * reach + 1}": total / count for name, total in zip(own, sums, strict=True)}
    if not is_detected:
        unknown = np.full(len(logs), np.nan)
        inputs |= {name + width: unknown for name in DETECTOR_SIGNS for width in ("", "_5", "_17", "_49")}
    return inputs


def _pooled_cells(cells: IntervalCells, values: Signs, weights: Floats, widths: Sequence[int]) -> Signs:
    """Weighted means over so many intervals around each cell."""
    pooled = Pooled(
        cells.means(np.array([np.ones(len(weights)), *values.values()]) * weights) * cells.fullness
    )
    found: Signs = {}
    for width in widths:
        count, *sums = pooled.sums(width // CELL // 2, width // CELL // 2)
        found |= {f"{name}_{width}": total / count for name, total in zip(values, sums, strict=True)}
    return found


def _best_by_cell(signs: Signs, names: Sequence[str], merit: Floats, cells: IntervalCells) -> Signs:
    cell_of = np.searchsorted(cells.intervals[CELL::CELL], np.arange(merit.shape[1]), "right")
    return _of_best_lead(signs, names, _means(cells.means(merit), 2)[:, cell_of])


def af_inputs(signs: Signs, beats: Beats, cells: IntervalCells, by_timing: Floats) -> dict[str, Floats]:
    """For each cell. `by_timing` is the log odds from the intervals alone."""
    rr = np.diff(beats.times)
    conducted = np.where(among_symbols(beats.labels[1:], V_SYMBOLS), 0.01, 1.01)
    merit = (signs["p_usual"] + signs["late_p_usual"]) * conducted
    own = _best_by_cell(signs, (*_ATRIAL, "between", "qrs_width"), merit, cells)
    own |= {f"{name}_clear": (own[f"{name}_usual"] > 0.8).astype(float) for name in ("p", "late_p")}
    # After a long interval the T wave is over, and a P wave stands clear.
    after_long = {f"{name}_after_long": own[name] for name in _ATRIAL if "size" not in name}
    return {
        "timing": by_timing,
        "timing_56": _means(by_timing[None], 3)[0],
        **{name: cells.inputs[name] for name in _TIMING},
        **_pooled_cells(cells, own, conducted, (8, 24, 56)),
        **_pooled_cells(cells, after_long, conducted * (rr >= running_quantile(rr, 7)) + 0.001, (24, 56)),
    }


def pacing_inputs(signs: Signs, beats: Beats, cells: IntervalCells) -> dict[str, Floats]:
    """For each cell."""
    merit = (signs["spike_abruptness"] + signs["spike_to_qrs"]) * signs["spike_steady"]
    own = _best_by_cell(signs, _SPIKE, merit, cells)
    own["qrs_width"] = signs["qrs_width"].mean(axis=0)
    own["sharpness"] = signs["sharpness"].mean(axis=0)
    own["p_usual"] = signs["p_usual"].max(axis=0)
    logs = np.log(np.diff(beats.times))
    own["fixed_rate"] = (np.abs(logs - running_quantile(logs, 15, 0.6)) < 0.02).astype(float)
    return _pooled_cells(cells, own, np.ones(len(logs)), (8, 40)) | {
        "log_interval_24": cells.inputs["log_interval_24"]
    }
