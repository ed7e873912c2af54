"""How well the LWM model fits, and whether its waves are the real ones.

python -m benchmarks.lwm ds1|ds2      R² on a half of mitdb, and how often P is found
python -m benchmarks.lwm odd|even     peaks and intervals against the marks of a half of ludb
python -m benchmarks.lwm intervals    QRS and QT in qtdb and ludb, in folds by patient
python -m benchmarks.lwm constants    equation 2's a and b, from DS1
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import data_folder
from ece_core.beats.lwm.boundaries import find_boundaries, interval_leads
from ece_core.beats.lwm.fit import FittedBlock, fit_beats, fit_block, r_squared
from ece_core.beats.lwm.model import P_WAVE, T_WAVE, TIMES, index_at
from ece_core.beats.lwm.network import BoundaryNetwork
from ece_core.beats.lwm.solver import Problems, Shape, solve
from ece_core.beats.source import DEFAULT_DETECTOR, find_beats
from ece_core.records.lookup import find_lead, rhythm_episodes
from ece_core.records.model import Annotations, Beats, Record
from ece_core.records.opening import open_record
from ece_core.support.arrays import Floats
from training.beats.data import DS1, DS2
from training.waves.fitting import fit_marked, fit_synthetic
from training.waves.marked import MarkedRecord, open_marked, read_patient
from training.waves.records import ANNOTATORS, RECORDS

PEAK_TOLERANCE = 20.0  # ms
_SAME_BEAT = 150.0  # ms
_FOLDS = 3


def _blocks(record: Record, beats: Beats) -> Iterator[FittedBlock]:
    for start in range(0, len(beats), 200):
        yield fit_block(record, 0, beats, start, min(start + 200, len(beats)))


def score_fits(names: Iterable[str]) -> None:
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    for name in names:
        record = open_record(data_folder() / "mitdb" / name)
        beats = find_beats(record, 0)
        rhythms = np.full(len(beats), "", dtype=object)
        for episode in rhythm_episodes(record):
            rhythms[(beats.times >= episode.start) & (beats.times < episode.end)] = episode.rhythm
        parts["label"].append(beats.labels)
        parts["rhythm"].append(rhythms)
        for block in _blocks(record, beats):
            waves, values = block.waves, block.fits().values
            model = waves.curves()
            parts["recorded"].append(
                r_squared(block.segments.raw - waves.baseline, model, block.segments)[block.rows]
            )
            parts["wandering"].append(
                r_squared(
                    block.segments.raw, model + waves.baseline.mean(axis=1, keepdims=True), block.segments
                )[block.rows]
            )
            parts["samples"].append((block.segments.stop - block.segments.first)[block.rows])
            parts["r2"].append(values["r2"])
            parts["has_p"].append(np.isfinite(values["p_peak_ms"]))
    got = {name: np.concatenate(arrays) for name, arrays in parts.items()}
    fitted, normal = np.isfinite(got["r2"]), np.isin(got["label"], list("NLR"))
    print(f"{len(fitted)} beats, {np.sum(~fitted)} not fitted, which count as R² 0")
    print(f"span: median {np.median(got['samples']):.0f} of {len(TIMES)} samples")
    groups = {
        "all": ("r2", np.ones_like(fitted)),
        "all, not denoised": ("recorded", np.ones_like(fitted)),
        "all, not denoised, level baseline": ("wandering", np.ones_like(fitted)),
        "N L R in sinus rhythm": ("r2", normal & (got["rhythm"] == "N")),
        "N L R in atrial fibrillation": ("r2", normal & (got["rhythm"] == "AFIB")),
        "A a J S": ("r2", np.isin(got["label"], list("AaJS"))),
        "V E": ("r2", np.isin(got["label"], list("VE"))),
    }
    for title, (column, chosen) in groups.items():
        tenth, median = np.percentile(np.where(fitted, got[column], 0)[chosen], [10, 50])
        found = f"P found in {got['has_p'][chosen].mean():.1%} of {chosen.sum()}"
        print(f"{title:34} R² median {median:.3f}, tenth percentile {tenth:.3f}; {found}")


def _marked_intervals(marks: Annotations) -> Iterator[tuple[float, dict[str, float]]]:
    """Each marked beat's time and intervals in ms. A wave is marked as its onset, its peak and its end."""
    text, times = "".join(marks.symbols), marks.samples * 1000 / marks.fs
    for i in np.flatnonzero(marks.symbols == "N"):
        if i and text[i - 1 : i + 2] == "(N)":
            intervals = {"qrs_ms": times[i + 1] - times[i - 1]}
            if text[: i - 1].endswith("(p)"):
                intervals["pq_ms"] = times[i - 1] - times[i - 4]
            if text[i + 2 :].startswith("(t)"):
                intervals |= {"st_ms": times[i + 4] - times[i + 1], "qt_ms": times[i + 4] - times[i - 1]}
            yield times[i], intervals


def wave_errors(paths: Iterable[Path], detector: str | None = None) -> dict[str, Floats]:
    """Ours less the mark in ms, for each mark of lead II. It is NaN where we give no value."""
    errors = defaultdict(list)
    for path in paths:
        record = open_record(path)
        lead, marks = find_lead(record, "ii"), record.annotations("ii")
        beats = find_beats(record, lead, None if detector else "ii", detector)
        values, times = fit_beats(record, lead, beats).values, beats.times * 1000
        for wave in "pt":
            for marked in marks.samples[marks.symbols == wave] * 1000 / marks.fs:
                distances = times + values[f"{wave}_peak_ms"] - marked
                nearest = distances[np.nan_to_num(np.abs(distances), nan=np.inf).argmin()]
                errors[f"{wave}_peak_ms"].append(nearest if abs(nearest) <= 2 * _SAME_BEAT else np.nan)
        for time, intervals in _marked_intervals(marks):
            beat = np.abs(times - time).argmin()
            for name, marked in intervals.items():
                errors[name].append(
                    values[name][beat] - marked if abs(times[beat] - time) <= _SAME_BEAT else np.nan
                )
    return {name: np.array(found) for name, found in errors.items()}


def score_waves(parity: int) -> None:
    paths = [path for path in (data_folder() / "ludb").glob("*.hea") if int(path.stem) % 2 == parity]
    for detector in (None, DEFAULT_DETECTOR):
        errors = wave_errors(paths, detector)
        errors["both peaks"] = np.concatenate([errors["p_peak_ms"], errors["t_peak_ms"]])
        print(f"{len(paths)} records, {'detected' if detector else 'marked'} beats")
        for name, found in errors.items():
            print(
                f"  {name:10} {len(found):3} marked, {np.isnan(found).sum():2} without a value, "
                f"{np.mean(np.abs(found) <= PEAK_TOLERANCE):.1%} within {PEAK_TOLERANCE:.0f} ms; error "
                f"{np.nanmean(found):+.0f} ± {np.nanstd(found, ddof=1):.0f}, "
                f"median size {np.nanmedian(np.abs(found)):.0f}"
            )


def interval_errors(
    marked: MarkedRecord, lead_alone: bool = False, network: BoundaryNetwork | None = None
) -> Floats:
    """For each marked beat of a record: its QT, and the errors of QT and QRS, NaN where we give none.

    The beats are detected. The leads are those that `ece` takes by default, or for the first or marked one.
    """
    leads = interval_leads(marked.record, marked.lead or 0, lead_alone)
    first, last = marked.indices[[0, -1]]
    found = np.array(find_boundaries(marked.record, leads, marked.beats, first, last + 1, network))
    ours = np.where(marked.is_found, found[:, marked.indices - first], np.nan)
    (qrs, qt), (marked_qrs, marked_qt) = (times[1:] - times[0] for times in (ours, marked.boundaries.T))
    return np.column_stack([marked_qt, qt - marked_qt, qrs - marked_qrs])


def _print_errors(errors: dict[str, Floats]) -> None:
    marked, qt, qrs = np.vstack(list(errors.values())).T
    given = {title: own for title, rows in errors.items() if len(own := rows[np.isfinite(rows[:, 1]), 1])}
    worst = sorted(given, key=lambda title: -np.sum(given[title] ** 2))[:3]
    print(
        f"  {len(errors)} patients; the worst are",
        ", ".join(f"{title} {given[title].mean():+.0f} in {len(given[title])} beats" for title in worst),
    )
    scatter = np.concatenate([np.diff(rows[:, 0]) for rows in errors.values()]).std() / np.sqrt(2)
    print(f"  from one beat to the next the marks scatter by {scatter:.0f}")
    for name, found in {
        "QT": qt,
        "QT marked over 480 ms": qt[marked > 480],
        "QT, each patient's median": np.array(
            [
                np.nanmedian(rows[:, 1]) if 2 * len(given.get(title, ())) >= len(rows) else np.nan
                for title, rows in errors.items()
            ]
        ),
        "QT without the worst patient": np.concatenate([errors[t][:, 1] for t in errors if t != worst[0]]),
        "QRS": qrs,
    }.items():
        print(
            f"  {name:29} {len(found):4}, {np.isnan(found).mean():5.1%} declined; "
            f"error {np.nanmean(found):+.0f} ± {np.nanstd(found, ddof=1):.0f}, "
            f"median size {np.nanmedian(np.abs(found)):.0f}"
        )


def score_intervals() -> None:
    records = {title: marked for title in RECORDS if len((marked := open_marked(title)).indices)}
    patients, start = [read_patient(marked) for marked in records.values()], fit_synthetic()
    networks = [
        fit_marked(start, [patient for index, patient in enumerate(patients) if index % _FOLDS != fold])
        for fold in range(_FOLDS)
    ]
    for database in ANNOTATORS:
        for lead_alone in (False, True):
            print(f"{database}, {'one lead' if lead_alone else 'two leads'}")
            _print_errors(
                {
                    title: interval_errors(marked, lead_alone, networks[index % _FOLDS])
                    for index, (title, marked) in enumerate(records.items())
                    if title.startswith(database)
                }
            )


def estimate_constants() -> None:
    """Fit equation 1, in which Q and S lie where they like, to the beats that have both."""
    free = Shape(TIMES, np.eye(3, 9, 3), np.eye(3, 9, 6), np.repeat([0.1, 0.0], [3, 6]))
    low = np.array([-1.5, 0.3, -1.5, -120, -90, -60, 4, 4, 4])
    high = np.array([0, 2, 0, 60, 90, 150, 45, 70, 45.0])
    first, stop = index_at(np.array([-80.0, 120.0]))
    ratios = []
    for name in DS1.split():
        record = open_record(data_folder() / "mitdb" / name)
        block = fit_block(record, 0, find_beats(record, 0), 100, 400)
        waves = block.waves
        rest = block.denoised - waves.baseline - P_WAVE.curves(waves.p) - T_WAVE.curves(waves.t)
        chosen = (waves.qrs[:, 1] > 0) & (waves.qrs[:, [0, 2]].max(axis=1) < -0.05 * waves.qrs[:, 1])
        qrs, rows = waves.qrs[chosen], np.ones(chosen.sum(), dtype=np.int64)
        # Starting at a = b = 1 keeps the constants in use from suggesting themselves.
        centres = qrs[:, 3:4] + np.array([-1, 0, 1]) * (qrs[:, 4:] + qrs[:, 5:6])
        start = np.hstack([qrs[:, :3] / qrs[:, 1:2], centres, qrs[:, 4:]])
        bounds = np.outer(rows, low), np.outer(rows, high)
        fitted, _ = solve(
            Problems(
                free, rest[chosen] / qrs[:, 1:2], first * rows, stop * rows, start, *bounds, first + rows
            )
        )
        ratios.append(np.diff(fitted[:, 3:6]) / (fitted[:, 6:8] + fitted[:, 7:9]))
    for name, found in zip("ab", np.concatenate(ratios).T, strict=True):
        lower, median, upper = np.percentile(found, [25, 50, 75])
        print(f"{name}: median {median:.2f}, quartiles {lower:.2f} and {upper:.2f}, of {len(found)} beats")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("ds1", "ds2", "odd", "even", "intervals", "constants"))
    match parser.parse_args().part:
        case "constants":
            estimate_constants()
        case "intervals":
            score_intervals()
        case "odd" | "even" as half:
            score_waves(parity=half == "odd")
        case half:
            score_fits((DS1 if half == "ds1" else DS2).split())
