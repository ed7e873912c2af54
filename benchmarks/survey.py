"""The survey's figures.

python -m benchmarks.survey intervals signal motion    the shipped models, on records that they never saw
python -m benchmarks.survey folds                      the training records, each with a model that lacks it
python -m benchmarks.survey speed
"""

import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

import ece_core
from benchmarks.common import data_folder
from ece_core.beats.source import DEFAULT_DETECTOR, find_beats
from ece_core.learn.trees import TreeEnsemble
from ece_core.records.lookup import beat_annotator, duration
from ece_core.records.model import Record
from ece_core.records.opening import open_record
from ece_core.support.arrays import Bools, Floats
from ece_core.survey.detection import Evidence
from ece_core.survey.findings import survey_of
from ece_core.survey.model import AF, NOISE, PACED, VENTRICULAR, Stretch, shares, touches
from ece_core.survey.models import shipped
from training.beats.data import records
from training.survey import FITS, cases, data, rhythms, timing

_WITH_TRUE_SHARES = "A01500"  # the strips of cinc2017 up to this one


def _counts(found: Bools, truth: Bools) -> Floats:
    return np.array(
        [(found & truth).sum(), (~found & truth).sum(), (found & ~truth).sum(), (~found & ~truth).sum()],
        float,
    )


def _print_scores(title: str, counts: Iterable[Floats]) -> None:
    hits, misses, false, rest = np.sum(list(counts), axis=0)
    with np.errstate(invalid="ignore"):
        figures = (
            hits / (hits + misses),
            rest / (rest + false),
            hits / (hits + false),
            2 * hits / (2 * hits + misses + false),
        )
    print("{:<44} Se {:.2%}  Sp {:.2%}  PPV {:.1%}  F1 {:.3f}".format(title, *figures), flush=True)


def _score_af(title: str, group: Sequence[Record]) -> None:
    """By the reference beats. A beat in noise or in another finding counts as not AF."""
    counts, without_flutter, found_shares = [], [], {}
    for record in group:
        findings, times = survey_of(record, detector=DEFAULT_DETECTOR).whole(), find_beats(record, None).times
        found = touches(findings, [AF], times - 0.01, times - 0.01)
        fibrillation, flutter = (data.in_rhythms(record, [name], times - 0.01) for name in ("AFIB", "AFL"))
        counts.append(_counts(found, fibrillation | flutter))
        without_flutter.append(_counts(found[~flutter], fibrillation[~flutter]))
        found_shares[record.name] = shares(
            item for item in findings if times[0] < item.end and item.start < times[-1]
        )
    _print_scores(f"AF or flutter, {title}", counts)
    _print_scores("  flutter left out", without_flutter)
    for state in (NOISE, PACED, VENTRICULAR):
        values = {name: found[state] for name, found in found_shares.items()}
        most = max(values, key=values.__getitem__)
        print(
            f"  {state}: {np.mean(list(values.values())):.2%} of the time; most in {most}, {values[most]:.1%}"
        )


def intervals() -> None:
    for name in ("afdb", "nsrdb"):
        group = [open_record(path) for path in sorted((data_folder() / name).glob("*.hea"))]
        _score_af(name, [record for record in group if beat_annotator(record)])


def signal() -> None:
    _score_af("DS2", records("DS2"))


def motion(groups: Sequence[str] = ("DS2",)) -> None:
    """The third of five minutes gets the electrode motion of 118e00, at its own size."""
    noisy, clean = (open_record(data_folder() / name) for name in ("nstdb/118e00", "mitdb/118"))
    added = [
        np.subtract(*(item.read(lead, 330 * 360, 390 * 360) for item in (noisy, clean))) for lead in (0, 1)
    ]

    def rmssd(signals: list[Floats], fs: float) -> float:
        values = ece_core.read_series(
            np.column_stack(signals), series="nn", kind="signal", fs=fs, units="mV", points="all"
        )
        return float(np.sqrt(np.mean(np.diff(values) ** 2))) if len(values) > 2 else np.nan

    errors = defaultdict(dict)
    for record in (record for group in groups for record in records(group)):
        fs = record.leads[0].rate
        before = [record.read(lead, round(300 * fs), round(600 * fs)) for lead in (0, 1)]
        after = [x.copy() for x in before]
        for x, noise in zip(after, added, strict=True):
            places = np.arange(round(60 * fs))
            x[round(120 * fs) + places] += np.interp(
                places / fs, np.arange(len(noise)) / 360, noise - np.median(noise)
            )
        for leads in (1, 2):
            errors[leads][record.name] = abs(rmssd(after[:leads], fs) / rmssd(before[:leads], fs) - 1)
    for leads, found in errors.items():
        off = {name: f"{error:.0%}" for name, error in found.items() if not error <= 0.2}
        print(f"RMSSD, {leads} leads: within 20% in {len(found) - len(off)} of {len(found)}; not in {off}")


@cache
def _without_fold(fold: int, name: str) -> TreeEnsemble:
    return FITS[name]((fold,))


def _inside(stretches: list[Stretch], times: Floats) -> Bools:
    return np.searchsorted(np.ravel(stretches), times - 0.01, "right") % 2 == 1


def _folds_by_timing() -> None:
    counts = defaultdict(list)
    for record in data.records(*timing.FOLDERS):
        rhythm = replace(timing.rhythm_of(record), labelled=False)
        models = partial(_without_fold, data.fold_of(record))
        found = Evidence((), rhythm.beats(), (0, duration(record)), models=models).stretches([AF, NOISE])
        is_af = _inside(found[AF], rhythm.times) & ~_inside(found[NOISE], rhythm.times)
        for group in ("", " as labelled")[record.title in data.MISLABELLED :]:
            counts[data.database_of(record) + group].append(_counts(is_af, rhythm.af))
    for group in sorted(counts):
        _print_scores(f"AF by timing, {group}", counts[group])


def _shares_in_fold(evidence: Evidence, fold: int) -> dict[str, Bools]:
    """For each of a thousand moments, whether it is in each state."""
    again = evidence.with_models(
        lambda name: shipped(name) if "timing" in name else _without_fold(fold, name)
    )
    found, moments = again.stretches([NOISE, PACED, AF]), np.linspace(*evidence.around, 1002)[1:-1]
    noise, paced, af = (_inside(found[state], moments) for state in (NOISE, PACED, AF))
    return {NOISE: noise, PACED: paced & ~noise, AF: af & ~paced & ~noise}


def _folds_by_signal() -> None:
    strips = [strip for strip in cases.challenge_strips() if strip.name <= _WITH_TRUE_SHARES]
    labels, found = (
        np.array([strip.label for strip in strips]),
        [_shares_in_fold(s.evidence, s.fold) for s in strips],
    )
    share = {state: np.array([item[state].mean() for item in found]) for state in (NOISE, PACED, AF)}
    for state, label in ((AF, "A"), (NOISE, "~")):
        _print_scores(
            f"{state} over half of a strip, cinc2017", [_counts(share[state] > 0.5, labels == label)]
        )
    for state, values in share.items():
        print(f"  {state}: {values[labels == 'N'].mean():.2%} of the time of normal strips")
    counts = defaultdict(list)
    for case in rhythms.holter_cases():
        evidence, found_in_case = case.evidence, _shares_in_fold(case.evidence, case.fold)
        intervals_at = np.searchsorted(evidence.beats.times[1:-1], np.linspace(*evidence.around, 1002)[1:-1])
        group = case.title.partition("/")[0] + " with spikes" * case.title.endswith("spikes")
        for state, truth in ((AF, case.af), (PACED, case.paced)):
            if truth is not None and len(evidence.beats) > 1:
                truths, usable = (
                    np.broadcast_to(truth, len(evidence.beats) - 1)[intervals_at],
                    ~found_in_case[NOISE],
                )
                is_patient = state == PACED and truths.any() and "spikes" not in group
                for name in [group, case.title] if is_patient else [group]:
                    counts[f"{state}, {name}"].append(_counts(found_in_case[state][usable], truths[usable]))
    for group in sorted(counts):
        _print_scores(group, counts[group])


def folds() -> None:
    _folds_by_timing()
    _folds_by_signal()


def speed() -> None:
    """Seconds of processor time for a day, from half hours of each kind. Each is the best of three."""
    kinds = {
        "clean": ("mitdb/112", "mitdb/115", "mitdb/122"),
        "a noisy second lead": ("mitdb/101",),
        "AF and ectopy": ("mitdb/201", "mitdb/119", "svdb/801"),
        "runs, flutter and noise": ("mitdb/203", "mitdb/207", "mitdb/208"),
        "beats without a signal": ("ltafdb/00",),
    }
    for kind, names in kinds.items():
        costs = []
        for name in names * 3:
            record = open_record(data_folder() / name)
            survey, started = survey_of(record, detector=DEFAULT_DETECTOR), time.process_time()
            survey.whole()
            costs.append((time.process_time() - started) * 86400 / survey.duration)
        print(f"{kind}: {np.reshape(costs, (3, -1)).min(axis=0).mean():.2f} s for beats and survey")


if __name__ == "__main__":
    for part in sys.argv[1:] or sys.exit(__doc__):
        {work.__name__: work for work in (intervals, signal, motion, folds, speed)}[part]()
