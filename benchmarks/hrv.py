"""Score five-minute HRV from an untouched ECG, or from a bare list, against the experts' labels.

python -m benchmarks.hrv DS2       the shipped models, beside NeuroKit2
python -m benchmarks.hrv folds     DS1 and svdb, each record with a classifier that has not seen it
python -m benchmarks.hrv lists     the young Fantasia subjects, with their labels hidden
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.beat_classes import unseen
from ece_core.beats.classify import class_probabilities, labels_from
from ece_core.beats.clean import SINUS_SYMBOLS
from ece_core.beats.detect.leads import read_segment
from ece_core.beats.network import Arrays
from ece_core.beats.source import DEFAULT_DETECTOR, find_beats
from ece_core.features.catalogue import FEATURES, resolve_parameters
from ece_core.features.evaluate import evaluate
from ece_core.records.lookup import duration
from ece_core.records.model import Beats, Hints, Record
from ece_core.records.opening import array_record
from ece_core.series.by_beat import beat_series
from ece_core.series.model import Series
from ece_core.series.selection import Selection
from ece_core.support.arrays import Bools, Floats
from ece_core.survey.findings import survey_of
from training.beats.data import pair_up

WINDOW = 300.0  # s
MEASURES = {"hrv_rmssd_ms": "hrv_time", "hrv_hf_ms2": "hrv_freq", "sampen": "sampen", "dfa_alpha1": "dfa"}
_FEWEST_PAIRS = 50  # of successive normal intervals in a window
Intervals = tuple[Floats, Floats]  # the times of the closing beats, and the values


def measured(record: Record, intervals: Intervals, start: float) -> Floats:
    """Every method's intervals go through the same features, so that only the intervals differ."""
    times, values = intervals
    inside = (times >= start) & (times < start + WINDOW)
    series = Series(record, Selection(), "nn", None, 0, values[inside], times[inside], "s", None, 2, 1)
    found = []
    for column, name in MEASURES.items():
        defaults = resolve_parameters(FEATURES[name], {}, None)
        found.append(evaluate(FEATURES[name], series, defaults).values.get(column, np.nan))
    return np.array(found)


def expert_normal(record: Record, times: Floats) -> Bools:
    """For each interval of a detector, whether the experts call its beats normal and successive."""
    marked = record.annotations("atr").beats()
    real, found = pair_up(marked.samples, np.rint(times * marked.fs).astype(np.int64), marked.fs)
    index = np.full(len(times), np.nan)
    index[found] = np.where(np.isin(marked.labels[real], SINUS_SYMBOLS), real, np.nan)
    return np.diff(index) == 1


def scored_starts(times: Floats, normal: Bools, step: float) -> Iterator[float]:
    """The windows in which no two normal intervals differ by a fifth, as they do where a label is wrong."""
    rr, pairs = np.diff(times), normal[1:] & normal[:-1]
    for start in np.arange(0, times[-1] - WINDOW + 10, step).tolist():
        inside = pairs & (times[1:-1] >= start) & (times[2:] < start + WINDOW)
        if inside.sum() >= _FEWEST_PAIRS and (np.abs(np.diff(rr)) / rr[:-1])[inside].max() <= 0.2:
            yield start


def our_intervals(record: Record, beats: Beats, detector: str | None) -> Intervals:
    series = beat_series(record, None, beats, "nn", findings=survey_of(record, None, None, detector).whole())
    return series.times, series.values


def neurokit_times(peaks: Floats, fs: float) -> Floats:
    """After its default correction, that of Lipponen and Tarvainen."""
    import neurokit2  # type: ignore[import-untyped]

    with warnings.catch_warnings(action="ignore"):
        return np.unique(neurokit2.signal_fixpeaks(peaks, sampling_rate=fs, method="Kubios")[1]) / fs


def ecg_errors(record: Record, model: Arrays | None, step: float) -> dict[str, list[Floats]]:
    """For each method and window, the relative errors against its own beats with the experts' labels."""
    from benchmarks.detection import neurokit_peaks

    beats, fs = find_beats(record, None, detector=DEFAULT_DETECTOR), record.leads[0].rate
    if model is not None:
        segments = [read_segment(record, lead, 0, duration(record)) for lead in (0, 1)]
        beats = replace(
            beats, labels=labels_from(class_probabilities(segments, beats.times, model), beats.times)
        )
    peaks = neurokit_peaks(record.read(0), fs)
    corrected = neurokit_times(peaks, fs)
    methods = {
        "ours": (beats.times, our_intervals(record, beats, DEFAULT_DETECTOR)),
        "NeuroKit2": (peaks / fs, (corrected[1:], np.diff(corrected))),
    }
    starts, errors = list(scored_starts(beats.times, expert_normal(record, beats.times), step)), {}
    for name, (times, intervals) in methods.items():
        normal = expert_normal(record, times)
        truth = times[1:][normal], np.diff(times)[normal]
        errors[name] = [_error(measured(record, intervals, at), measured(record, truth, at)) for at in starts]
    return errors


def list_errors(record: Record, with_peer: bool = True) -> dict[str, list[Floats]]:
    """The same for a record's intervals as a bare list."""
    marked = find_beats(record, None)
    rr, times = np.diff(marked.times), marked.times - marked.times[0]
    bare = array_record(rr, Hints("rr", units="s"))
    methods = {"ours": our_intervals(bare, find_beats(bare, None), None)}
    if with_peer:
        corrected = neurokit_times(marked.samples - marked.samples[0], marked.fs)
        methods["NeuroKit2"] = corrected[1:], np.diff(corrected)
    sinus = np.isin(marked.labels, SINUS_SYMBOLS)
    normal = sinus[1:] & sinus[:-1]
    errors = defaultdict(list)
    for start in np.arange(0, times[-1] - WINDOW, WINDOW).tolist():
        truth = measured(record, (times[1:][normal], rr[normal]), start)
        is_pure = normal[(times[1:] >= start) & (times[1:] < start + WINDOW)].all()
        for name, intervals in methods.items():
            error = _error(measured(record, intervals, start), truth)
            errors[f"{name}, all windows"].append(error)
            errors[f"{name}, only normal beats"] += [error] * bool(is_pure)
    return errors


def _error(values: Floats, truth: Floats) -> Floats:
    """A missing value counts as wrong, unless the reference has none either."""
    return np.where(np.isnan(truth), np.nan, np.nan_to_num(np.abs(values / truth - 1), nan=np.inf))


def print_scores(errors: dict[str, list[Floats]]) -> None:
    print(f"Within 10%, and off by over 25%.\n| records | method | windows | {' | '.join(MEASURES)} |")
    for title, rows in sorted(errors.items()):
        columns = [column[~np.isnan(column)] for column in np.array(rows).T]
        cells = [f"{np.mean(column <= 0.1):.1%}, {np.mean(column > 0.25):.1%}" for column in columns]
        print(f"| {title} | {len(rows)} | {' | '.join(cells)} |")


def score(chosen: Iterator[tuple[str, Record, Arrays | None]], step: float) -> None:
    errors = defaultdict(list)
    for group, record, model in chosen:
        found = list_errors(record) if group == "fantasia-young" else ecg_errors(record, model, step)
        for name, rows in found.items():
            errors[f"{group} | {name}"] += rows
    print_scores(errors)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("group", choices=("DS2", "folds", "lists"))
    parser.add_argument("--step", type=float, default=100.0, help="seconds between the windows of an ECG")
    args = parser.parse_args()
    score(unseen("fantasia-young" if args.group == "lists" else args.group), args.step)
